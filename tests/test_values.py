import numpy as np
import pytest

from seisops import Arrivals, Spectrum, Traces, VelocityField, VelocityFunction, velocity, wavelets
from tests.analytic import ricker, ser

T = 0.004 * np.arange(5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Traces(np.ones((2, 4)), T), "one value for each of the 4 samples, got 5"),
        (lambda: Traces(np.ones((2, 5)), T, {"cdp": [1, 2, 3]}), r"'cdp' must have shape \(2,\)"),
        (lambda: Traces(np.ones((2, 5)), T).offsets, "no 'offset' header"),
        (lambda: VelocityFunction([1, 1], [1500, 1600]), "strictly increasing, got 1 at index 1"),
        (lambda: VelocityFunction([1, 2], [1500, 0]), "greater than 0, got 0"),
        (
            lambda: velocity.interval_velocities([1, 1.1], [2000, 1800]),
            r"1 s .* 1.1 s .* exceed 1907 m/s",
        ),
        (lambda: wavelets.ricker(200, 0.004), "less than 125"),
    ],
)
def test_bad_values_name_the_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_dix_both_ways():
    times, layers = [0.2, 0.45, 0.85], [1500, 2000, 3000]
    rms = velocity.rms_velocities(times, layers)
    assert rms == pytest.approx([1500, 1795, 2437], abs=1)
    assert velocity.interval_velocities(times, rms) == pytest.approx(layers)


def test_refractor_depths():
    def delay(thickness, layer, refractor):
        return 2 * thickness * np.cos(np.arcsin(layer / refractor)) / layer

    intercepts = [delay(10, 500, 1500), delay(10, 500, 3000) + delay(25, 1500, 3000)]
    assert velocity.refractor_depth(intercepts, [500, 1500, 3000]) == pytest.approx([10, 35])


def test_a_field_interpolates_between_cmps_and_holds_beyond():
    field = VelocityField(
        {30: VelocityFunction([1], [3000]), 10: VelocityFunction([0, 2], [1000, 3000])}
    )
    assert np.allclose(field([0, 15, 99], [0, 1]), [[1000, 2000], [1500, 2250], [3000, 3000]])
    assert field(20, 1.0) == 2500


def test_smoothing_removes_an_outlier_and_keeps_the_trend():
    speeds = [2000, 2050, 2100, 3500, 2200, 2250, 2300]
    field = VelocityField(
        {i: VelocityFunction([0.5, 1.5], [v, v + 500]) for i, v in enumerate(speeds)}
    )
    assert np.allclose(field.smooth()(np.arange(7), 0.5), np.arange(2000, 2301, 50), atol=55)


def test_standard_wavelets():
    pulse = wavelets.ricker(30, 0.004)
    assert np.allclose(pulse.samples, ricker(pulse.t, 30))
    ormsby = wavelets.ormsby((5, 10, 40, 60), 0.004)
    terms = [f**2 * np.sinc(f * ormsby.t) ** 2 for f in (5, 10, 40, 60)]
    assert np.allclose(
        ormsby.samples, ((terms[3] - terms[2]) / 20 - (terms[1] - terms[0]) / 5) / 85, atol=1e-5
    )
    airgun = wavelets.damped_sine(40, 2000, 0.002, phase=0.3)
    assert airgun.samples[5] == pytest.approx(np.exp(-0.2) * np.sin(0.8 * np.pi + 0.3))


@pytest.mark.parametrize("dt", [0.001, 0.003, 0.005])
def test_resampling(dt):
    resampled = wavelets.ricker(25, 0.004).resample(dt)
    assert ser(resampled.samples, ricker(resampled.t)) > 55


def test_peaks_are_refined_between_grid_points():
    t, v = 0.02 * np.arange(50), np.arange(1500, 3000, 100.0)
    values = 9 - ((t - 0.4131) / 0.3) ** 2 - ((v[:, None] - 2137) / 500) ** 2
    (peak,) = Spectrum(values, t, v).peaks()
    assert peak[:2] == pytest.approx((0.4131, 2137))


def test_whole_headers_of_any_width_do_not_wrap():
    headers = {"fldr": np.uint16([1, 2]), "iline": np.int32([7, 8])}
    held = Traces(np.ones((2, 2)), [0, 0.004], headers).headers
    assert np.diff(held["fldr"][::-1]).tolist() == [-1]
    assert (held["iline"] * 2**32).tolist() == [7 * 2**32, 8 * 2**32]


def test_labels_may_be_an_array_or_one_word():
    assert Arrivals([1, 2], [1, 1], np.array(["direct", "ghost"])).labels == ("direct", "ghost")
    assert Arrivals(1, 1, "direct").labels == ("direct",)
