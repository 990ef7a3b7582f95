"""Recordings of autoregressive networks whose edges are known."""

import edfio
import numpy as np
import pytest
from scipy.signal import lfilter

SITES = ("Fz", "C3", "C4", "T7", "T8", "Oz")


@pytest.fixture
def driven():
    """(samples, 6) µV of independent rhythms, but that each link's source drives its target."""

    def make(links=((0, 1),), seconds=30, seed=0, rate=100):
        noise = np.random.default_rng(seed).normal(0, 10, (seconds * rate, len(SITES)))
        for source, target in links:
            noise[2:, target] += 0.6 * lfilter([1], [1, -0.9, 0.5], noise[:, source])[:-2]
        return lfilter([1], [1, -0.9, 0.5], noise, axis=0)

    return make


@pytest.fixture
def edf(tmp_path):
    def write(samples, name="eeg.edf", labels=SITES, rate=100, events=()):
        signals = [
            edfio.EdfSignal(x, rate, label=label, physical_dimension="uV")
            for x, label in zip(samples.T, labels, strict=False)
        ]
        annotations = [edfio.EdfAnnotation(time, None, text) for time, text in events]
        edfio.Edf(signals, annotations=annotations or None).write(tmp_path / name)
        return tmp_path / name

    return write


@pytest.fixture
def trial(tmp_path, driven, edf):
    """A manifest of people in whom Fz drives C3 only in the second condition."""

    def write(people=6, paired=True, labels=("before", "after"), seconds=(20, 20)):
        rows = ["file,subject,label"]
        for person in range(people):
            for which, label in enumerate(labels):
                samples = driven([(0, 1)] * which, seconds[which], seed=2 * person + which)
                name = edf(samples, f"{person}-{which}.edf").name
                rows.append(f"{name},p{person if paired else name},{label}")
        (tmp_path / "trial.csv").write_text("\n".join(rows), encoding="utf-8")
        return tmp_path / "trial.csv"

    return write
