"""Products of matrices as small as a montage, for which a call to BLAS costs more than the work."""

import numpy as np

from brainnet.compiled import kernel
from brainnet.signal.lanes import WIDTH, load, spread, store

# Unsigned indices spare the check for a negative one.
_ONE, _TWO, _THREE = np.arange(1, 4, dtype=np.uint64)


@kernel
def multiply(left: np.ndarray, right: np.ndarray, size: int, into: np.ndarray) -> None:
    """``into = left @ right``. All are float32, and zero-padded from ``size`` to whole vectors."""
    for quad in range((size + 3) // 4):
        row = np.uint64(4 * quad)
        for lane in range(0, right.shape[1], WIDTH):
            a = b = c = d = spread(0)
            for inner in range(np.uint64(size)):
                values = load(right, (inner, lane))
                a += left[row, inner] * values
                b += left[row + _ONE, inner] * values
                c += left[row + _TWO, inner] * values
                d += left[row + _THREE, inner] * values
            store(into, (row, lane), a)
            store(into, (row + _ONE, lane), b)
            store(into, (row + _TWO, lane), c)
            store(into, (row + _THREE, lane), d)
