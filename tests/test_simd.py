"""Vector operations whose code depends on the processor."""

import numba
import numpy as np
import pytest

from seisops._core import around, lanes, load, register, store


@numba.njit
def look_around(samples, places, out, width):
    for n, vector in enumerate(around(samples, 20, load(places, 0, width))):
        store(out, n * len(width), vector)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("size", [16, 32])
def test_narrow_and_wide_vectors_find_the_same_samples(dtype, size):
    count = size // np.dtype(dtype).itemsize
    samples, out = np.arange(60, dtype=dtype) ** 2, np.empty((3, count), dtype)
    for first, slope in ((0, 1), (2.75, 1), (5.5, 0.25), (3.25, 0), (-2, 1)):
        places = (first + slope * np.arange(count)).astype(dtype)
        look_around(samples, places, out, lanes(count))
        index = 20 + np.floor(places).astype(int)
        assert np.array_equal(out, [samples[index], samples[index + 1], places % 1])


@pytest.mark.parametrize(
    ("features", "count"), [("", 4), ("+neon", 4), ("+avx2,-avx512f", 8), ("+avx2,+avx512f", 16)]
)
def test_the_width_is_that_of_the_processor_compiled_for(features, count, monkeypatch):
    monkeypatch.setattr(numba.core.config, "CPU_FEATURES", features)
    assert len(register.__wrapped__(np.dtype("f4"))) == count
