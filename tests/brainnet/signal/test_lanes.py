import numba
import numpy as np
import pytest

from brainnet.signal.lanes import multiply, padded, zeros

MULTIPLY = numba.njit(multiply.py_func)


@pytest.mark.parametrize("size", [1, 2, 5, 16, 19, 64])
def test_a_product_is_numpys_and_leaves_its_padding_zero(size):
    left, right, product = zeros(3, padded(size), padded(size))
    left[:size, :size], right[:size, :size] = np.random.default_rng(size).random((2, size, size))
    MULTIPLY(left, right, size, product)
    np.testing.assert_allclose(product, left @ right, rtol=1e-5)
