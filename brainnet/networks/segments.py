"""The input of the connectivity measures: one array of samples, or several separate ones."""

from collections.abc import Iterable, Iterator

import numpy as np

Segments = np.ndarray | Iterable[np.ndarray]
"""One (samples, channels) array, or several that need not follow each other in time.

A row that holds a NaN is missing. Measures go through the segments more than once, so a generator
will not do; an object that reads them anew each time it is iterated keeps memory bounded.
"""


def each_segment(segments: Segments) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield each segment that holds samples, with a mask of its complete rows."""
    if isinstance(segments, Iterator):
        raise ValueError("Segments are read more than once: give a list, not an iterator.")
    single = isinstance(segments, np.ndarray) and segments.ndim < 3
    n_channels = None
    for segment in map(np.asarray, [segments] if single else segments):
        if segment.ndim != 2 or segment.shape[1] < 2 or n_channels not in (None, segment.shape[1]):
            raise ValueError(
                "Segments must be (samples, channels), with the same two or more channels in "
                f"each, not {segment.shape}."
            )
        complete = np.isfinite(segment).all(axis=1)
        if complete.any():
            n_channels = segment.shape[1]
            yield segment, complete
    if n_channels is None:
        raise ValueError("There is no moment at which every channel has a sample.")


def runs(mask: np.ndarray) -> np.ndarray:
    """The start and stop index of each unbroken run of True, (runs, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
