"""The live spectrum, against SciPy's, and what it points out."""

import threading

import numpy as np
import pytest
from PyQt5.QtCore import QEvent, Qt
from PyQt5.QtGui import QMouseEvent
from scipy.signal import welch

from brainnet.signal.faults import Fault
from monitor.engine.snapshots import EegSnapshot
from monitor.ui.widgets.spectrum import SpectrumChart, measure_spectra


def noise(n_channels, rate=250, seconds=5.0):
    samples = np.random.default_rng(n_channels).normal(0, 10, (round(seconds * rate), n_channels))
    return EegSnapshot(tuple(f"E{n}" for n in range(n_channels)), rate, samples, 0.0)


def hum(eeg, freq_hz):
    return 30 * np.sin(2 * np.pi * freq_hz * np.arange(len(eeg.samples)) / eeg.rate)


@pytest.mark.parametrize("rate", [128, 250, 1000])
def test_it_equals_scipys_whatever_the_offset_and_the_drift(rate):
    eeg = noise(4, rate)
    freqs, power = welch(eeg.samples.T, rate, nperseg=rate, nfft=2 * rate, detrend="linear")
    eeg.samples[:] += np.linspace(60_000, 62_000, len(eeg.samples))[:, None]
    spectra = measure_spectra(eeg)
    shown = (freqs >= 1) & (freqs <= 70) & (freqs < rate / 2)
    assert spectra.freqs_hz == pytest.approx(freqs[shown])
    assert spectra.amplitudes == pytest.approx(np.sqrt(power[:, shown]), rel=1e-6)
    assert spectra.hum_hz is None and spectra.odd == ()


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_hum_on_one_electrode_names_the_mains(mains_hz):
    eeg = noise(8)
    eeg.samples[:, 3] += hum(eeg, mains_hz)
    assert measure_spectra(eeg).hum_hz == mains_hz


def test_missing_samples_spoil_only_their_own_seconds():
    eeg = noise(3)
    eeg.samples[100, 0] = np.inf
    eeg.samples[:, 1] = np.nan
    means = measure_spectra(eeg).amplitudes.mean(axis=1)
    assert means == pytest.approx([means[2], 0, 10 / 125**0.5], rel=0.1)
    assert measure_spectra(noise(3, seconds=0.9)) is None


@pytest.fixture
def chart(qapp, qtbot):
    shown = SpectrumChart()
    qtbot.addWidget(shown)
    shown.resize(400, 380)
    shown.show()
    return shown


def captions(chart, until, eeg):
    until(lambda: chart.follow(lambda: eeg) or chart.spectra)
    chart.grab()
    return [caption for caption, _ in chart.named().values()]


def test_few_electrodes_are_all_named(chart, until):
    chart.set_faults([0, Fault.FLAT, Fault.BLINK, 0])
    assert captions(chart, until, noise(4)) == ["E0", "× E1", "E2", "E3"]


def test_of_many_the_odd_and_the_faulty_are_named_and_the_pointer_names_any(chart, until):
    eeg = noise(64)
    eeg.samples[:, 7] *= 20
    eeg.samples[:, 40] += hum(eeg, 10)
    chart.set_faults([Fault.BRIDGED * (row == 30) for row in range(64)])
    assert captions(chart, until, eeg) == ["E7", "× E30"]
    peak = chart.point_of(10, chart.spectra.amplitudes[40].max())
    chart.event(QMouseEvent(QEvent.MouseMove, peak, Qt.NoButton, Qt.NoButton, Qt.NoModifier))
    assert chart.pointed == 40


def test_a_slow_measurement_holds_up_nothing_and_is_dropped_with_its_person(chart, until):
    asked, answer = threading.Event(), threading.Event()
    chart.follow(lambda: asked.set() or (answer.wait(60) and noise(2)))
    until(asked.is_set)
    chart.clear()
    answer.set()
    assert captions(chart, until, noise(3)) == ["E0", "E1", "E2"]
