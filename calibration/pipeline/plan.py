"""What a model asks of the signal path."""

from dataclasses import dataclass

import numpy as np

HOP_S = 0.1
WINDOW_S = 3.0
PIECE_S = 10.0
"""The most EEG to push at once, since a hop's features are far larger than its samples."""


@dataclass(frozen=True)
class Band:
    """The features of one frequency band."""

    name: str
    freqs: tuple[float, ...]
    """Centres of the Morlet wavelets, in Hz, up to 40."""
    edges: tuple[tuple[int, int], ...] | None = None
    """Pairs of indices into the plan's sites; None is every pair, in np.triu_indices order."""
    n_cycles: float = 5.0
    power: bool = False
    covariance: bool = False


@dataclass(frozen=True, eq=False)
class SignalPlan:
    """The sites, the cleaning and the bands that a model was trained with."""

    sites: tuple[str, ...]
    bands: tuple[Band, ...]
    spatial: np.ndarray | None = None
    """(sites, sites): reference and artifact projection, applied as ``spatial @ sample``."""
