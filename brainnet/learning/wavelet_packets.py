"""Frequency bands rebuilt from a wavelet-packet decomposition."""

import math
from collections.abc import Sequence

import numpy as np
import pywt


def packet_bands(
    signals: np.ndarray,
    rate: float,
    bands_hz: Sequence[tuple[float, float]],
    packet_hz: float,
    wavelet: str = "db4",
) -> np.ndarray:
    """(bands, ..., samples): ``signals``, (..., samples), rebuilt from the packets of each band.

    The number of levels makes a packet as near ``packet_hz`` wide as the rate allows. A packet
    belongs to the band that holds its centre.
    """
    levels = max(1, round(math.log2(rate / 2 / packet_hz)))
    tree = pywt.WaveletPacket(signals, wavelet, maxlevel=levels)
    paths = [""]
    for _ in range(levels):
        # Decimating a detail mirrors its spectrum, so frequency order is the Gray code.
        paths = [f"a{path}" for path in paths] + [f"d{path}" for path in reversed(paths)]
    centres_hz = (np.arange(len(paths)) + 0.5) * rate / 2 / len(paths)

    def rebuild(path: str, wanted: list[str]) -> np.ndarray | None:
        leaves = [leaf for leaf in wanted if leaf.startswith(path)]
        if not leaves:
            return None
        node = tree[path].data
        if len(leaves) == 2 ** (levels - len(path)):
            return node
        halves = rebuild(f"{path}a", leaves), rebuild(f"{path}d", leaves)
        return pywt.idwt(*halves, wavelet)[..., : node.shape[-1]]

    bands = []
    for low, high in bands_hz:
        inside = np.flatnonzero((centres_hz >= low) & (centres_hz < high))
        if not inside.size:
            raise ValueError(f"At {rate:g} Hz no wavelet packet lies in {low:g}–{high:g} Hz.")
        bands.append(rebuild("", [paths[i] for i in inside]))
    return np.array(bands)
