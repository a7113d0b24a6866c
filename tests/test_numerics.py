"""The NumPy idioms that several layers share."""

import numpy as np
import pytest

from seisops._core import divide


@pytest.mark.parametrize(
    ("numerator", "denominator", "expected"),
    [
        (1, 0, np.float64(0)),
        (np.int16([1, 1]), np.int16([4, 0]), np.float32([0.25, 0])),
        (np.complex64([[2j], [1]]), np.float32([0, 2]), np.complex64([[0, 1j], [0, 0.5]])),
        ([np.nan, np.nan, 1], [0, 1, np.nan], np.array([0, np.nan, np.nan])),
    ],
)
def test_a_quotient_is_zero_only_where_the_denominator_is(numerator, denominator, expected):
    np.testing.assert_array_equal(divide(numerator, denominator), expected, strict=True)


def test_a_quotient_is_laid_out_as_kernels_need_it():
    turned = np.ones((2, 3)).T
    assert divide(turned, turned).flags.c_contiguous
