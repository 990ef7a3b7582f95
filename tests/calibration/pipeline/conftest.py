import mne
import numpy as np
import pytest

from calibration.pipeline import Pipeline
from calibration.plan import Band, SignalPlan
from devices.electrodes.labels import standard_name

BANDS = (
    Band("theta", (4, 5, 6, 7, 8), power=True, covariance=True),
    Band("beta", (14, 20, 26), edges=((0, 1), (1, 3))),
)


@pytest.fixture
def new_pipeline():
    """A pipeline with the average reference, and a dense and a sparse band."""

    def build(channels, rate):
        average = np.eye(len(channels)) - 1 / len(channels)
        return Pipeline(SignalPlan(tuple(channels), BANDS, average), channels, rate)

    return build


@pytest.fixture
def eeg(data):
    """40 s of clean real EEG at 500 Hz, and its 19 channels."""
    raw = mne.io.read_raw_edf(data / "eegmat/Subject04_2.edf", verbose="error")
    samples = raw.get_data(stop=40 * 500)[:19].T * 1e6
    return samples, tuple(standard_name(label) for label in raw.ch_names[:19])
