"""Autoregressive networks whose edges are known."""

import numpy as np
from scipy.signal import lfilter

SITES = ("Fz", "C3", "C4", "T7", "T8", "Oz")


def driven(links=((0, 1),), seconds=30, seed=0, rate=100):
    """(samples, 6) µV of independent rhythms, but that each link's source drives its target."""
    noise = np.random.default_rng(seed).normal(0, 10, (seconds * rate, len(SITES)))
    for source, target in links:
        noise[2:, target] += 0.6 * lfilter([1], [1, -0.9, 0.5], noise[:, source])[:-2]
    return lfilter([1], [1, -0.9, 0.5], noise, axis=0)
