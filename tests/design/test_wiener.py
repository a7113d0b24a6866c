import numpy as np
import pytest
from scipy.linalg import solve_toeplitz

from seisops import Wavelet, design, modelling, transforms, wavelets
from seisops import operators as ops
from tests.analytic import db, noise, ser

DT = 0.004


def autocorrelation(x, lags):
    return np.correlate(np.pad(x, (0, lags - 1)), x, "valid")


def toeplitz(auto, right, prewhitening=0.001):
    return solve_toeplitz(
        auto[: right.size] * (1 + prewhitening * (np.arange(right.size) == 0)), right
    )


@pytest.fixture
def data():
    return np.array([np.convolve(row, [1, 0.9, -0.4, 0.2], "same") for row in noise((3, 400))])


@pytest.mark.parametrize(
    ("dtype", "scale"), [("float64", 1), ("float32", 1e-25), ("float32", 1e25)]
)
def test_spiking_filter_solves_the_toeplitz_system(data, dtype, scale):
    operator = design.spiking_deconvolution((data * scale).astype(dtype), DT, length=0.3)
    assert operator.dtype == dtype
    for trace, result in zip(data, operator.filters, strict=True):
        expected = toeplitz(autocorrelation(trace, 76), np.eye(76)[0])
        assert np.allclose(
            result, expected / expected[0], atol=1e-4 if dtype == "float32" else 1e-10
        )


def test_gapped_filter_with_windows_that_follow_offset(data):
    starts = np.array([0.3, 0.5, 0.7])
    operator = design.gapped_deconvolution(
        data, DT, gap=0.02, length=0.04, window=(starts, 1.5), t0=0.1
    )
    for trace, first, result in zip(data, (50, 100, 150), operator.filters, strict=True):
        auto = autocorrelation(trace[first:351], 15)
        assert np.allclose(result, [1, 0, 0, 0, 0, *-toeplitz(auto, auto[5:])])


def test_one_filter_for_a_gather(data):
    auto = sum(autocorrelation(trace, 11) for trace in data)
    operator = design.spiking_deconvolution(data, DT, length=0.04, per="gather")
    assert np.allclose(operator.filters, [1, *-toeplitz(auto, auto[1:])])


def test_shaping_filter(data):
    desired = noise((3, 400), 1)
    operator = design.shaping_filter(data, DT, desired, length=0.04, lead=0.012)
    for x, d, result in zip(data, desired, operator.filters, strict=True):
        assert np.allclose(
            result, toeplitz(autocorrelation(x, 11), np.correlate(d, x, "full")[396:407])
        )
    pulse, target = np.pad([1, -0.5], (50, 48)), wavelets.ricker(30, DT)
    placed = Wavelet(target.samples, DT, target.t0 + 0.2)
    shaped = design.shaping_filter(pulse, DT, placed, length=0.2, lead=0.06) @ pulse
    assert ser(shaped, ops.Convolve(100, target) @ np.eye(100)[50]) > 40


def test_dead_traces_stay_zero(data):
    data[1] = 0
    for operator in (
        design.spiking_deconvolution(data, DT),
        design.shaping_filter(data, DT, data[0]),
    ):
        result = operator @ data
        assert not result[1].any()
        assert result[[0, 2]].any(axis=1).all()


def test_lengths_and_windows_are_checked(data):
    with pytest.raises(ValueError, match="it is in seconds"):
        design.spiking_deconvolution(data, DT, length=160)
    with pytest.raises(ValueError, match="window must hold some"):
        design.spiking_deconvolution(data, DT, window=(5, 6))


def test_minimum_phase_reflects_zeros_inside_the_circle():
    mixed = Wavelet(np.convolve([0.5, 1], [1, -0.3]), DT, -0.1)
    assert np.allclose(
        design.minimum_phase(mixed).samples, np.convolve([1, 0.5], [1, -0.3]), atol=1e-4
    )
    inverse = design.wiener_transform(Wavelet([0.5, 1], DT), prewhitening=0)
    assert np.allclose(inverse.samples[:5], (-0.5) ** np.arange(5))


def test_compensator_is_all_pass_and_leaves_zero_phase():
    mixed, f = Wavelet([0.3, 1, -0.4, 0.1], DT, 0.008), np.linspace(0, 125, 50)
    compensator = design.phase_compensator(mixed, prewhitening=0)
    assert np.allclose(np.abs(compensator.spectrum(f)), 1, atol=1e-3)
    left = mixed.convolve(design.wiener_transform(mixed, prewhitening=0)).convolve(compensator)
    assert np.abs(np.angle(left.spectrum(f))).max() < 1e-9


def test_matched_filter_keeps_the_amplitude_spectrum():
    pulse, f = wavelets.damped_sine(40, 2000, 0.002, phase=0.5), np.arange(5, 200.0)
    assert ser(design.matched_filter(pulse).spectrum(f).real, np.abs(pulse.spectrum(f))) > 40
    assert np.abs(design.matched_filter(pulse).spectrum(f).imag).max() < 1e-9


def test_instrument_has_its_corners_and_slopes():
    response = design.instrument_response(0.001, low_cut=(8, 18), high_cut=(128, 72))
    gain = 20 * np.log10(np.abs(response.spectrum([1, 2, 8, 40, 128])))
    assert np.allclose(gain[2:], [-3, 0, -3], atol=0.05)
    assert gain[1] - gain[0] == pytest.approx(18, abs=0.2)


def test_estimated_wavelet_resembles_the_true_one():
    true = wavelets.ricker(25, DT, length=0.16)
    traces = ops.Convolve((30, 1000), true) @ noise((30, 1000))
    assert db(design.estimate_wavelet(traces, DT).samples - true.samples, true.samples) < -15


def test_wavelet_processing_reaches_zero_phase_where_deconvolution_leaves_a_delay():
    dt = 0.002
    instrument = design.instrument_response(dt, low_cut=(8, 18), high_cut=(128, 72))
    source = wavelets.damped_sine(45, 2500, dt, phase=0.3).convolve(instrument)
    reflectivity = np.pad(noise(1700) ** 3, (100, 200))
    trace = modelling.marine_traces(reflectivity, source, water_depth=50, reflection=0.25)
    band = ops.Convolve(2000, design.matched_filter(source))
    spiked = band @ design.spiking_deconvolution(trace, dt) @ trace
    processed = design.wavelet_processing(trace, dt, source) @ trace
    alone, full = (
        transforms.correlation_coefficient(y, band @ reflectivity, dt) for y in (spiked, processed)
    )
    assert alone.lag >= dt
    assert (full.lag, full.polarity) == (0, 1)
    assert full.value > 0.93
