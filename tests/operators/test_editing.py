import numpy as np
import pytest
import scipy.signal

from seisops import operators as ops
from seisops.testing import dot_test
from tests.analytic import db, noise, ricker, ser

T = -0.02 + 0.002 * np.arange(700)
DIMS = (2, 3, T.size)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize(
    ("kind", "args", "options"),
    [
        (ops.Notch, (0.002, 50), {"width": 0}),
        (ops.Notch, (0.002, [60, 60.1, 180]), {"width": 2}),
        (ops.TimeWindow, (T, 0.1, 0.9), {}),
        (ops.TimeWindow, (T,), {}),
        (ops.Resample, (T, 0.005), {}),
        (ops.Resample, (T, 0.002), {}),
        (ops.Resample, (T, 0.0007), {}),
    ],
)
def test_adjoints(kind, args, options, dtype):
    operator = kind(DIMS, *args, **options, dtype=dtype)
    dot_test(operator)
    assert (operator @ noise(DIMS)).dtype == dtype


def test_a_notch_is_the_residual_of_a_least_squares_fit():
    data = noise(T.size)
    tones = np.column_stack([f(2 * np.pi * hz * T) for hz in (50, 150) for f in (np.sin, np.cos)])
    expected = data - tones @ np.linalg.lstsq(tones, data)[0]
    assert ser(ops.Notch(T.size, 0.002, [50, 150], width=0) @ data, expected) > 150


def test_a_notch_takes_hum_that_is_off_its_frequency_and_spares_a_reflection():
    notch, hum = ops.Notch(T.size, 0.002, 50), np.sin(2 * np.pi * 50.15 * T + 1)
    assert db(notch @ hum, hum) < -35
    assert db(ops.Notch(T.size, 0.002, 50, width=0) @ hum, hum) > -12
    assert ser(notch @ ricker(T - 0.6), ricker(T - 0.6)) > 18


def test_a_window_includes_both_its_ends():
    window = ops.TimeWindow(T.size, T, 0.1, 0.2)
    assert np.array_equal(window @ T, T[60:111])
    assert np.array_equal(window.t, T[60:111])


@pytest.mark.parametrize("dt", [0.0005, 0.002, 0.003, 0.004])
def test_resampling_gives_the_wavelet_at_the_new_times(dt):
    resample = ops.Resample(T.size, T, dt)
    assert resample.t[0] == T[0]
    assert T[-1] - dt < resample.t[-1] <= T[-1] + 1e-9
    assert ser(resample @ ricker(T - 0.6), ricker(resample.t - 0.6)) > 55


def test_resampling_keeps_its_band_and_aliases_nothing():
    resample, taper = ops.Resample(T.size, T, 0.004), scipy.signal.windows.hann(T.size)
    kept, folded = (taper * np.cos(2 * np.pi * hz * T) for hz in (93, 127))
    assert ser(resample @ kept, kept[::2]) > 40
    assert db(resample @ folded, folded[::2]) < -55


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ops.Notch(700, 0.002, 250), "Nyquist"),
        (lambda: ops.Notch(700, 0.002, 50, width=500), "remove everything"),
        (lambda: ops.TimeWindow(700, T, 3, 4), "at least two samples"),
        (lambda: ops.Resample(700, T, 2), "dt must be under"),
    ],
)
def test_bad_arguments(make, message):
    with pytest.raises(ValueError, match=message):
        make()
