import numpy as np

from phasewatch.studies.recordings import load_eeg


def test_a_real_files_padding_is_no_signal(data):
    eeg = load_eeg(data / "eegmat" / "Subject00_2.edf")
    assert eeg.samples.shape == (31000, 19)
    assert np.isfinite(eeg.samples[:30000]).all() and np.isnan(eeg.samples[30020:]).all()
    assert "padding" in eeg.notes[-1]


def test_dead_channels_are_dropped_and_named(data):
    eeg = load_eeg(data / "formats" / "openbci-seven-dead.txt")
    assert len(eeg.channels) == eeg.samples.shape[1] == 1
    assert any("flat" in note for note in eeg.notes)
