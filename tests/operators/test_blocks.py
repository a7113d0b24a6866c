"""Prediction filters, ops.AVO, the angle-dependent ghost and the filters, against other answers."""

import numpy as np
import pytest
import scipy.fft
import scipy.signal
from scipy.special import hankel2

import seisops
from seisops import design, modelling, transforms, wavelets
from seisops import operators as ops
from seisops._core.mutes import first_live
from seisops.testing import dot_test
from tests.analytic import noise, ricker, ser

DT = 0.004


def complex_noise(shape, seed=0):
    return noise(shape, seed) + 1j * noise(shape, seed + 1)


@pytest.mark.parametrize("dtype", ["complex64", "complex128"])
@pytest.mark.parametrize(("nx", "order"), [(9, 3), (2, 5), (1, 1)])
def test_a_prediction_filter_is_a_delayed_convolution_along_the_line(nx, order, dtype):
    c, d = complex_noise((4, order)), complex_noise((2, nx, 4), 5)
    operator = ops.PredictionFilter(d.shape, c, dtype=dtype)
    expected = [scipy.signal.lfilter([0, *c[f]], 1, d[..., f]) for f in range(4)]
    assert np.allclose(operator @ d, np.stack(expected, -1), atol=1e-5)
    dot_test(operator)
    dot_test(operator.H @ operator * 2j)
    assert np.allclose(operator.T.todense(), operator.todense().T)


def test_a_designed_prediction_filter_predicts_as_many_dips_as_it_has_coefficients():
    phases = np.array([[0.3, -1.1, 2.0], [0.6, -2.2, 4.0]])
    spectra = np.exp(1j * np.arange(20)[:, None, None] * phases).sum(axis=-1)
    exact, short = (design.prediction_filter(spectra, order, prewhitening=0) for order in (3, 2))
    assert np.allclose((exact @ spectra)[3:], spectra[3:])
    assert np.allclose(exact.coefficients, [-np.poly(np.exp(1j * p))[1:] for p in phases])
    assert not np.allclose((short @ spectra)[3:], spectra[3:], atol=0.1)
    for options in ({"formulation": "gulunay", "prewhitening": 0}, {"prewhitening": 0.1}):
        other = design.prediction_filter(spectra, 3, **options)
        assert not np.allclose(other.coefficients, exact.coefficients, atol=0.01)


def test_avo_follows_exact_reflection_coefficients():
    t, degrees = 1 + DT * np.arange(2), np.arange(0, 41, 5)
    upper, lower = np.array([2500, 1200, 2.2]), np.array([2560, 1290, 2.18])
    dvp, dvs, drho = 2 * (lower - upper) / (lower + upper)
    ratio = ((upper + lower)[1] / (upper + lower)[0]) ** 2
    model = np.outer([(dvp + drho) / 2, dvp / 2 - 2 * ratio * (drho + 2 * dvs), dvp / 2], [1, 0])
    avo = ops.AVO(t, 2500 * np.tan(np.radians(degrees)), 2500, terms=3)
    exact = modelling.reflection_coefficient(upper, lower, np.radians(degrees)).real
    assert np.allclose(avo.angles[:, 0], degrees)
    assert np.abs((avo @ model)[:, 0] - exact).max() < 0.03 * np.ptp(exact)


def test_avo_angles_follow_rays_that_bend():
    t, v0, k = DT * np.arange(1, 400), 1600, 0.8  # v = v0 + k z
    local = v0 * np.exp(k * t / 2)
    rms = np.sqrt((local**2 - v0**2) / (k * t))
    true = np.radians([10, 20, 30])
    p = np.sin(true) / local[300]
    x = 2 * (np.sqrt(1 - (p * v0) ** 2) - np.cos(true)) / (p * k)
    assert np.allclose(ops.AVO(t, x, rms).angles[:, 300], [10, 20, 30], rtol=0.02)
    straight = np.degrees(np.arctan(x / (rms[300] * t[300])))
    assert np.allclose(ops.AVO(t, x, rms, rays="straight").angles[:, 300], straight)
    assert ops.AVO(t, x, rms, max_angle=25).live[:, 300].tolist() == [True, True, False]


def test_avo_of_a_line_is_that_of_its_gathers():
    t, cdp, x = DT * np.arange(50), np.array([7, 3, 7, 7, 3]), np.array([0, 90, -40, 300, 10])
    velocity, model = np.array([[1500], [2100]]) + 900 * t, noise((2, 2, 50))
    line = ops.AVO(t, x, velocity, groups=cdp) @ model
    for g, rows in enumerate((cdp == 3, cdp == 7)):
        assert np.allclose(line[rows], ops.AVO(t, x[rows], velocity[g]) @ model[g])


def test_the_angle_ghost_is_the_wave_of_the_mirrored_receiver():
    t, x, f = 0.002 * np.arange(500), 5.0 * np.arange(-120, 121), np.fft.rfftfreq(2048, 0.002)
    source = np.fft.rfft(ricker(t - 0.06, 30), 2048)

    def wave(height):
        """A line source's field, at a height above it."""
        green = hankel2(0, 2 * np.pi * np.maximum(f, 1e-3) * np.hypot(x, height)[:, None] / 1480)
        return np.fft.irfft(source * green)[:, :500]

    upgoing, middle = wave(400 - 12), np.s_[20:-20]
    recorded = (upgoing - 0.9 * wave(400 + 12))[middle]
    ghost = ops.AngleGhost(upgoing.shape, 0.002, 5, 12, -0.9, velocity=1480)
    vertical = ops.Ghost.from_depth(upgoing.shape, 0.002, 12, -0.9, velocity=1480)
    assert ser((ghost @ upgoing)[middle], recorded) > 35
    assert ser((vertical @ upgoing)[middle], recorded) < 12


def test_convolve_notices_a_wavelet_of_another_interval():
    wavelet, traces = wavelets.ricker(30, 0.002), seisops.Traces(noise((2, 9)), DT * np.arange(9))
    with pytest.raises(ValueError, match=r"0.002 s, but the data's is 0.004 s.*resample"):
        ops.Convolve((2, 9), wavelet, dt=DT)
    with pytest.raises(ValueError, match="resample"):
        ops.Convolve((2, 9), wavelet) @ traces
    assert (ops.Convolve((2, 9), wavelet.resample(DT), dt=DT) @ traces).any()


@pytest.mark.parametrize("nt", [1, 2, 3, 8, 9, 200, 257, 1024, 1501, 4100])
def test_the_band_pass_equals_a_padded_library_transform(nt):
    data, size = noise((11, nt)), scipy.fft.next_fast_len(2 * nt, real=True)
    data[3], data[4] = 0, 1e12 * data[4]
    response = np.interp(np.fft.rfftfreq(size, DT), [0, 10, 60, 90], [0, 1, 1, 0])
    expected = np.fft.irfft(np.fft.rfft(data, size) * response, size)[:, :nt]
    error = ops.Bandpass(data.shape, DT, (0, 10, 60, 90)) @ data - expected
    assert (np.abs(error) <= 1e-13 * np.abs(data).max(axis=1, keepdims=True)).all()


@pytest.mark.parametrize("period", [2, 7, 15, 16, 70, 71, 150, 400])
@pytest.mark.filterwarnings("ignore:period is in seconds")  # one is longer than the traces
def test_reverberations_of_every_period_equal_scipys_recursion(period):
    data, feedback = noise((2, 300)), np.r_[1, np.zeros(period - 1), 0.6]
    ringing = ops.Reverberation(data.shape, DT, period * DT, 0.6, order=2)
    assert np.allclose(ringing @ data, scipy.signal.lfilter(1, np.convolve(*[feedback] * 2), data))
    fractional = ops.Reverberation(data.shape, DT, (period + 0.4) * DT, 0.6)
    assert np.allclose(fractional.inverse @ fractional @ data, data)
    dot_test(fractional)


@pytest.mark.parametrize("taper", [0, 0.03, 5])
@pytest.mark.filterwarnings("ignore:taper is in seconds")  # one is longer than the traces
def test_mute_weights(taper):
    t, before, after = DT * np.arange(60), np.array([-1, 0.04, 0.101, 9]), 0.2
    inside = np.array([t - before[:, None], np.tile(after - t, (4, 1))])
    edges = np.sin(np.pi / 2 * np.clip(inside / taper, 0, 1)) ** 2 if taper else inside > -1e-9
    mute = ops.Mute((4, 60), t, before=before, after=after, taper=taper)
    assert np.allclose(mute @ np.ones((4, 60)), edges.prod(axis=0))
    assert np.array_equal(mute.live, edges.prod(axis=0) > 0)


@pytest.mark.parametrize("window", [0.02, 0.1, 9])
@pytest.mark.parametrize("scale", [1e-30, 1e30])
@pytest.mark.filterwarnings("ignore:window is in seconds")  # one is longer than the traces
def test_agc_against_a_loop(window, scale):
    data, half = noise((2, 80)), round(window / DT) // 2
    data[0, :20], data[1, 40] = 0, 0
    live = np.arange(80) >= np.array([[20], [0]])
    expected = np.zeros_like(data)
    for j, i in np.argwhere(live):
        near = np.s_[j, max(i - half, 0) : i + half + 1]
        expected[j, i] = data[j, i] / np.sqrt(np.mean(data[near][live[near]] ** 2))
    for mask in (None, live):
        result = transforms.agc((scale * data).astype("f"), DT, window, live=mask)
        assert np.allclose(result, expected, atol=1e-5)


def test_the_end_of_a_top_mute_is_found_wherever_it_is():
    starts = np.arange(202).reshape(2, -1)
    assert np.array_equal(first_live(1.0 * (np.arange(201) >= starts[..., None])), starts)


def test_the_iterative_stack_takes_another_divisor():
    gather = np.array([2.0] * 3 + [-1.0] * 2 + [0.0] * 5)[:, None]
    for m in (4, 10, 12.5):
        expected = [(3 / m) ** q * 2 - (2 / m) ** q for q in (1, 2, 3)]
        result = transforms.iterative_stack(gather, 3, divisor=m, history=True)
        assert result[:, 0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ops.PredictionFilter((5, 4), np.ones((3, 2))), r"must have shape \(4, 2\)"),
        (lambda: ops.PredictionFilter((5, 4), [complex(1, np.nan)]), "coefficients must be finite"),
        (lambda: ops.PredictionFilter((5, 4), [1], dtype="f"), "complex64 or complex128"),
        (lambda: ops.Stack((5, 4), dtype=complex), "float32 or float64"),
        (lambda: design.prediction_filter(np.ones((5, 4)), 3), "at most half of the 5 traces"),
        (lambda: ops.AVO([1, 2], [0], 2000, terms=4), "terms must be 1, 2 or 3"),
        (lambda: ops.AVO([1, 2], [0], [3000, 1000]), "falls too fast at 1 s"),
        (lambda: ops.AngleGhost((4, 9), DT, 10, -1), "depth must be at least 0"),
        (lambda: transforms.agc([[1, np.nan]], DT), r"finite, got nan at index \(0, 1\)"),
    ],
)
def test_bad_arguments_name_the_cause(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
