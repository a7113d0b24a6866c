import numpy as np
import pytest
from scipy import signal

from seisops import Wavelet, wavelets
from seisops import operators as ops
from tests.analytic import db, noise, ricker, ser

DT = 0.004
T = DT * np.arange(500)


@pytest.mark.parametrize(("nt", "taps", "origin"), [(200, 41, 20), (10, 41, 7), (130, 1, 0)])
def test_convolve_is_numpy_convolve(nt, taps, origin):
    x, w = noise(nt), noise(taps, 1)
    result = ops.Convolve(nt, Wavelet(w, DT, -origin * DT)) @ x
    assert np.allclose(result, np.convolve(x, w)[origin : origin + nt])


def test_convolve_honours_a_fractional_start():
    pulse = wavelets.ricker(30, DT)
    late = Wavelet(pulse.samples, DT, pulse.t0 + 0.0013)
    assert ser(ops.Convolve(500, late) @ np.eye(500)[100], ricker(T - 0.4013, 30)) > 60


def test_trace_filter_is_lfilter_for_each_trace():
    data, filters = noise((3, 150)), noise((3, 12), 1)
    expected = [signal.lfilter(f, 1, x) for f, x in zip(filters, data, strict=True)]
    assert np.allclose(ops.TraceFilter(data.shape, filters) @ data, expected)


@pytest.mark.filterwarnings("ignore:delay is in seconds")
def test_shift_is_fractional_and_does_not_wrap():
    delays = np.array([0.0137, -0.0521, 0.008, 5.0, -5.0])
    shifted = ops.Shift((5, 500), DT, delays) @ np.tile(ricker(T - 1, 35), (5, 1))
    assert ser(shifted, ricker(T - 1 - delays[:, None], 35)) > 60
    assert np.array_equal(ops.Shift(4, DT, 0.008) @ np.arange(1.0, 5), [0, 0, 1, 2])


def test_ghost_is_a_delayed_pulse():
    depths, pulse = np.array([3.3, 7.5, 10.0]), np.tile(ricker(T - 1, 35), (3, 1))
    exact = pulse - 0.9 * ricker(T - 1 - 2 * depths[:, None] / 1520, 35)
    assert ser(ops.Ghost.from_depth((3, 500), DT, depths, -0.9, velocity=1520) @ pulse, exact) > 45


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("period", [0.0658, 0.3013, 0.0183])
def test_reverberation_is_a_train_of_pulses_that_does_not_wrap(order, period):
    exact = sum(
        (n + 1) ** (order - 1) * (-0.7) ** n * ricker(T - 1 - n * period, 35) for n in range(99)
    )
    operator = ops.Reverberation(500, DT, period, 0.7, order=order)
    result = operator @ ricker(T - 1, 35)
    assert ser(result, exact) > 35
    assert np.abs(result[:200]).max() < 1e-9
    assert np.allclose(operator.inverse @ (operator @ noise(500)), noise(500))


def test_bandpass_has_the_trapezoid_gain_and_zero_phase():
    t = DT * np.arange(2000)
    waves = np.cos(2 * np.pi * np.array([2, 7.5, 25, 55, 90])[:, None] * t + 1)
    result = ops.Bandpass(waves.shape, DT, (5, 10, 40, 60)) @ waves
    expected = np.array([0, 0.5, 1, 0.25, 0])[:, None] * waves
    assert np.allclose(result[:, 700:1300], expected[:, 700:1300], atol=2e-3)
    assert np.abs((ops.Bandpass(500, DT, (5, 10, 40, 60)) @ np.eye(500)[-1])[:50]).max() < 1e-4


def test_gain_and_mute():
    ones = np.ones((2, 500))
    gained = ops.Gain(ones.shape, T, power=2, rate=0.5, scale=[1, 3]) @ ones
    assert np.allclose(gained, np.outer([1, 3], T**2 * np.exp(0.5 * T)))
    mute = ops.Mute(ones.shape, T, before=[0.1, 0.2], after=1.0)
    assert np.array_equal(mute @ ones, mute.live)
    assert [np.flatnonzero(row)[[0, -1]].tolist() for row in mute.live] == [[25, 250], [50, 250]]
    assert np.allclose(
        (ops.Mute(500, T, before=0.1, taper=0.04) @ ones[0])[[25, 30, 35]], [0, 0.5, 1]
    )


def test_fk_mask_puts_positive_dip_at_positive_wavenumber():
    x = 10.0 * np.arange(64)[:, None]
    down = ricker(T - 0.5 - x / 2000) * np.hanning(64)[:, None]
    keep_positive = ops.FKMask(down.shape, DT, 10, lambda f, k: k > 0)
    assert ser(keep_positive @ down, down) > 30
    assert db(keep_positive @ down[::-1], down) < -30


def test_fk_mask_shapes_set_the_padding():
    data = noise((9, 31))
    f, k = ops.FKMask.grid(data.shape, DT, 10)
    by_array = ops.FKMask(data.shape, DT, 10, np.cos(f + 99 * k[:, None]))
    assert np.allclose(
        by_array @ data, ops.FKMask(data.shape, DT, 10, lambda f, k: np.cos(f + 99 * k)) @ data
    )
    assert np.allclose(ops.FKMask(data.shape, DT, 10, np.ones((9, 16))) @ data, data)
    with pytest.raises(ValueError, match=r"got shape \(4, 4\)"):
        ops.FKMask(data.shape, DT, 10, np.ones((4, 4)))


def test_a_short_period_on_one_trace_affects_no_other_and_never_grows():
    data = noise((2, 200))
    together = ops.Reverberation(data.shape, DT, [0.0531, 0.009], 0.6) @ data
    assert np.allclose(together[0], ops.Reverberation(200, DT, 0.0531, 0.6) @ data[0])
    with pytest.raises(ValueError, match="would grow"):
        ops.Reverberation(200, DT, 0.01, 0.97)


def test_a_negative_power_gives_no_gain_at_a_zero_that_rounding_missed():
    t = -0.036 + 0.004 * np.arange(20)
    assert t[9] != 0
    gain = ops.Gain(20, t, power=-1) @ np.ones(20)
    assert gain[8:11] == pytest.approx([250, 0, 250])
