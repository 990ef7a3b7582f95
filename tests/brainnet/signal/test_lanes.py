import numba
import numpy as np
import pytest

from brainnet.signal.lanes import multiply, padded, zeros

MULTIPLY = numba.njit(multiply.py_func)


@pytest.mark.parametrize("size", [1, 2, 5, 16, 19, 64])
def test_a_product_is_numpys_and_leaves_its_padding_zero(size):
    left, right, product = zeros(3, padded(size), padded(size))
    left[:size, :size], right[:size, :size] = np.random.default_rng(size).random((2, size, size))
    MULTIPLY(left, right, size, product, False)
    np.testing.assert_allclose(product, left @ right, rtol=1e-5)


@pytest.mark.parametrize("size", [2, 16, 17, 19, 33, 64])
def test_a_symmetric_square_is_the_same_with_half_of_it_copied(size):
    matrix, whole, copied = zeros(3, padded(size), padded(size))
    half = np.random.default_rng(size).random((size, size))
    matrix[:size, :size] = half + half.T
    MULTIPLY(matrix, matrix, size, whole, False)
    MULTIPLY(matrix, matrix, size, copied, True)
    np.testing.assert_array_equal(copied, whole)
