"""Whether the classes differ by muscle or mains noise more than by their brain rhythms."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from calibration.data.manifest import Span
from calibration.pipeline.plan import WINDOW_S
from calibration.training.corpus import Corpus
from calibration.training.learning.selection import known_mean
from calibration.training.windows import window_starts
from devices.files.recording import Recording

_RHYTHMS, _MUSCLE, _MAINS = range(3)
_LEAST_RATIO = 2.0
_WINDOWS_A_SPAN = 20


def confound_warnings(corpus: Corpus, subjects: Sequence[str], sites: Sequence[str]) -> list[str]:
    """Judged on the raw signal, since the signal path filters out most of the evidence."""
    levels: dict[tuple[str, str], list[np.ndarray]] = defaultdict(list)
    for span in (corpus.spans[index] for index in corpus.of(subjects)):
        recording = corpus.recordings[span.file]
        levels[span.subject, span.label] += _levels(
            recording, span, corpus.columns(recording, sites)
        )
    typical = {key: np.median(found, axis=0) for key, found in levels.items() if found}

    warnings = {}
    for first, second in combinations(corpus.classes, 2):
        both = [name for name in subjects if (name, first) in typical and (name, second) in typical]
        if not both:
            continue
        change = np.mean([typical[name, first] - typical[name, second] for name in both], axis=0)
        # Muscle and hum often show at a few electrodes only.
        largest = np.argsort(-np.abs(change), axis=1)[:, : max(1, len(sites) // 4)]
        change = np.take_along_axis(change, largest, axis=1)
        size = np.abs(change).mean(axis=1)
        for kind, what, remedy in (
            (_MUSCLE, "muscle activity", "Keep the jaw, forehead and neck relaxed in every block"),
            (_MAINS, "mains noise", "Keep cables and hands clear of mains-powered equipment"),
        ):
            if size[kind] > max(np.log(_LEAST_RATIO), size[_RHYTHMS]):
                more, less = (first, second) if change[kind].sum() > 0 else (second, first)
                warnings[kind] = (
                    f"The classes differ mainly by {what}: it is {np.exp(size[kind]):.1f} times "
                    f"stronger when {more} than when {less}. The model may follow that and not "
                    f"attention. {remedy}, and calibrate again."
                )
    return list(warnings.values())


def _levels(recording: Recording, span: Span, columns: Sequence[int]) -> list[np.ndarray]:
    """For some of a span's windows, (3, sites): the log power of rhythms, muscle and mains."""
    starts, length = window_starts(span, recording), int(WINDOW_S * recording.rate * 0.9)
    freqs = np.fft.rfftfreq(length, 1 / recording.rate)
    mains = np.minimum(np.abs(freqs - 50), np.abs(freqs - 60))
    bands = ((freqs >= 4) & (freqs <= 13), (freqs >= 30) & (freqs <= 95) & (mains > 4), mains <= 1)
    levels = []
    for start_s in starts[:: -(-len(starts) // _WINDOWS_A_SPAN)]:
        samples = (
            recording.read(start_s, start_s + WINDOW_S).samples[:length, columns].astype(float)
        )
        if len(samples) < length or not np.isfinite(samples).any():
            continue
        samples[~np.isfinite(samples)] = np.nan
        tapered = np.nan_to_num(samples - known_mean(samples)) * np.blackman(length)[:, None]
        power = np.abs(np.fft.rfft(tapered, axis=0)) ** 2
        rhythms, muscle, hum = (power[band].sum(axis=0) / max(band.sum(), 1) for band in bands)
        # Each counts only once it stands out: muscle against the rhythms, hum against both.
        floor = rhythms / 300 + 1e-9
        levels.append(np.log([rhythms + 1e-9, muscle + floor, 1 + hum / (muscle + floor) / 3]))
    return levels
