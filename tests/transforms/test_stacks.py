import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisops import VelocityFunction, transforms
from seisops import operators as ops
from tests.analytic import FourLayer, ThreeLayer, noise, yen_gather


def test_the_ten_number_table():
    values = np.array([0.19, 0.73, 0.61, 0.32, 0.11, 0.19, 0.06, 0.71, 0.64, 0.05])[:, None]
    expected = [0.36, 0.24, 0.18, 0.15, 0.12, 0.11, 0.10, 0.09, 0.08, 0.08]
    assert np.allclose(
        transforms.iterative_stack(values, 10, history=True)[:, 0], expected, atol=0.005
    )


def test_two_levels_shrink_geometrically():
    values = np.array([3.0] * 5 + [-2.0] * 2 + [0.0])[:, None]
    assert transforms.iterative_stack(values, 4) == pytest.approx(
        3 * (5 / 8) ** 4 - 2 * (2 / 8) ** 4
    )


def test_the_three_layer_model():
    m = ThreeLayer
    velocity = VelocityFunction(*np.transpose(m.primaries)[:2])
    corrected = ops.NMO(m.t, m.offsets, velocity, interpolation="linear") @ yen_gather(m)
    mean, *_, fifth = np.abs(transforms.iterative_stack(corrected, 5, history=True))
    near = [(m.t >= time - 0.002) & (m.t <= time + 0.05) for time in (0.45, 0.85)]
    multiples = (m.t > 0.33) & ~near[0] & ~near[1]
    assert mean[multiples].max() == pytest.approx(0.27, abs=0.01)
    assert fifth[multiples].max() == pytest.approx(0.027, abs=0.002)
    assert [fifth[window].max() for window in near] == pytest.approx([0.04, 0.095], abs=0.005)


@given(st.integers(0, 999), st.integers(1, 40), st.integers(1, 150), st.sampled_from("fd"))
def test_stacks_match_plain_numpy(seed, nx, nt, dtype):
    data, live = noise((2, nx, nt), seed).astype(dtype), noise((2, nx, nt), seed + 1) > -0.5
    offsets, fold = noise((2, nx), seed + 2), np.maximum(live.sum(1, keepdims=True), 1)
    clipped = data * live
    for _ in range(3):
        upper, lower = (
            clipped.clip(*side).sum(1, keepdims=True) / fold for side in ((0, None), (None, 0))
        )
        clipped = clipped.clip(lower, upper)
    nearest = np.where(live, np.abs(offsets)[..., None], np.inf).argmin(1, keepdims=True)
    expected = {
        "stack": (upper + lower)[:, 0],
        "gather": clipped,
        "near": np.take_along_axis(clipped, nearest, 1)[:, 0],
    }
    for output, values in expected.items():
        options = {"live": live, "output": output, "offsets": offsets}
        result = transforms.iterative_stack(data, 3, **options)
        assert result.dtype == data.dtype
        assert np.allclose(result, values, atol=1e-5)
        assert np.array_equal(
            transforms.iterative_stack(data, 4, history=True, **options)[2], result
        )
    median = np.ma.median(np.ma.array(data, mask=~live), axis=1).filled(0)
    assert np.allclose(transforms.median_stack(data, live=live), median, atol=1e-6)
    assert np.allclose(transforms.median_stack(data), np.median(data, axis=1), atol=1e-6)


def test_constant_velocity_stacks_sharpen_with_iterations():
    m, velocities = FourLayer, np.arange(1460, 2241, 20.0)
    panels = [
        transforms.constant_velocity_stacks(yen_gather(m), m.t, m.offsets, velocities, iterations=q)
        for q in (1, 4)
    ]
    nmo = ops.NMO(m.t, m.offsets, 1500)
    assert np.allclose(panels[0][2], ops.Stack(nmo.dims, live=nmo.live) @ (nmo @ yen_gather(m)))
    profiles = [np.abs(panel[:, 725:750]).max(axis=1) for panel in panels]
    assert velocities[profiles[1].argmax()] == pytest.approx(2142, abs=20)
    assert np.sum(profiles[1] > 0.5 * profiles[1].max()) < np.sum(
        profiles[0] > 0.5 * profiles[0].max()
    )


def test_agc_is_division_by_the_windowed_rms_of_live_samples():
    data = noise((2, 300)) * np.exp(-np.arange(300) / 60) * 1e-12
    data[0, :40] = data[1] = 0
    expected = [
        data[0, i] / np.sqrt(np.mean(data[0, max(i - 25, 40) : i + 26] ** 2))
        for i in range(40, 300)
    ]
    result = transforms.agc(data, 0.004, 0.2)
    assert np.allclose(result[0, 40:], expected)
    assert not result[data == 0].any()


@pytest.mark.parametrize("place", [(0, 0), (1, 70), (2, 149)])
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_the_stacks_refuse_any_sample_that_is_not_finite_even_a_dead_one(place, bad):
    data, live = np.ones((3, 150)), np.array([True, False, True])
    data[place] = bad
    with pytest.raises(ValueError, match="must be finite"):
        transforms.iterative_stack(data, 2, live=live)
    with pytest.raises(ValueError, match="must be finite"):
        transforms.median_stack(data, live=live)


def test_non_finite_samples_are_named():
    data = np.ones((3, 5))
    data[1, 2] = np.nan
    with pytest.raises(ValueError, match=r"gather must be finite, got nan at index \(1, 2\)"):
        transforms.median_stack(data)


@pytest.mark.parametrize("iterations", [1, 3])
def test_constant_velocity_stacks_leave_out_muted_samples(iterations):
    t, x = 0.004 * np.arange(250), 50.0 * np.arange(12)
    live = ~((x[:, None] > 250) & (t < 0.6))
    options = {"iterations": iterations, "live": live}
    stacks = transforms.constant_velocity_stacks(np.where(live, 1, 9.0), t, x, [2000], **options)
    assert stacks[0, 50:100] == pytest.approx(1, abs=0.02)
