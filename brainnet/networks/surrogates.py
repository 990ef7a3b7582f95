"""Significance for measures that have no test of their own, from time-shifted copies."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from brainnet.networks.segments import Segments, each_segment

N_SURROGATES = 50


def surrogate_p_values(
    measure: Callable[[Segments], np.ndarray],
    samples: Segments,
    seed: int = 0,
    progress: Callable[[int, int], None] | None = None,
) -> np.ndarray:
    """How likely each value of a non-negative ``measure`` is between unrelated channels.

    In a surrogate each channel is rotated in time by its own amount, which keeps its spectrum and
    histogram and breaks its ties to the others. Ranks among a few surrogates could never be small
    enough to survive a correction for many edges. So the cube roots, which are close to normal
    (Wilson–Hilferty), give a one-sided prediction interval instead.
    """
    observed = np.cbrt(measure(samples))
    null = np.empty((N_SURROGATES, *observed.shape))
    for index in range(N_SURROGATES):
        null[index] = np.cbrt(measure(_Shifted(samples, (seed, index))))
        if progress:
            progress(index + 1, N_SURROGATES)
    spread = np.maximum(null.std(axis=0, ddof=1), 1e-6) * np.sqrt(1 + 1 / N_SURROGATES)
    p_values = special.stdtr(N_SURROGATES - 1, (null.mean(axis=0) - observed) / spread)
    return np.where(observed > 0, p_values, 1.0)


@dataclass(frozen=True)
class _Shifted:
    samples: Segments
    seed: tuple[int, int]

    def __iter__(self) -> Iterator[np.ndarray]:
        rng = np.random.default_rng(self.seed)
        for segment, complete in each_segment(self.samples):
            n_channels = segment.shape[1]
            # A slot for each channel, so that no two stay aligned by chance.
            turns = (rng.permutation(n_channels) + rng.uniform(0, 0.5, n_channels)) / n_channels
            shifted = segment.copy()
            for channel, shift in enumerate((turns * complete.sum()).astype(int)):
                shifted[complete, channel] = np.roll(segment[complete, channel], shift)
            yield shifted
