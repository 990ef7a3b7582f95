"""Real people's open and closed eyes, at the rate of the tests' outlets."""

from scipy.signal import resample_poly

from devices.files.opening import open_recording
from tests.devices.lsl.headset import RATE

_CAP = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
CAP = tuple(_CAP.split())
HEADBAND = ("Fp1", "Fp2", "T7", "T8")


def eyes_of(data, person, state, start_s, stop_s, sites=CAP):
    """(samples, sites) in µV."""
    recording = open_recording(data / "eyes" / f"{person}_{state}.edf")
    samples = recording.read(start_s, stop_s).samples
    samples = samples[:, [recording.channels.index(site) for site in sites]]
    return resample_poly(samples, RATE, round(recording.rate), padtype="mean").astype("f4")
