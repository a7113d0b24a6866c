import pickle

import numpy as np
import pytest

import seisops
from seisops import VelocityFunction
from seisops import operators as ops
from seisops.testing import dot_test
from tests.analytic import db, noise, ricker, ser
from tests.imaging import plane, point, shots

T, X, V = 0.004 * np.arange(250), 10.0 * np.arange(161), 2000.0
SOURCES, RECEIVERS = np.random.default_rng(0).uniform(-50, 350, (2, 40))
ENDS = {"sources": SOURCES, "receivers": RECEIVERS}
FIELD = 1500 + 1500 * T[:90] + X[:30, None] + 30 * noise((30, 90))


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"max_dip": 90, "antialias": 0},
        {**ENDS, "antialias": 30, "max_stretch": None},
        {**ENDS, "live": np.arange(40) % 3 > 0, "normalize": False, "spacing": 25},
        {**ENDS, "offset_bins": [20, 100, 101, 300], "max_dip": 20},
    ],
)
@pytest.mark.parametrize("start", [0, -0.05, 0.1])
def test_the_adjoint_is_exact(options, dtype, start):
    migrate = ops.TimeMigration(start + T[:90], X[:30], FIELD, dtype=dtype, **options)
    assert dot_test(migrate) < (1e-4 if dtype == "f4" else 1e-10)
    assert (migrate @ noise(migrate.dims)).any()


@pytest.mark.parametrize("max_dip", [25, 60, 90])
def test_it_is_the_sum_in_its_docstring(max_dip):
    t, x, dt = 0.02 + T[:90], X[:30], 0.004
    middle, half = np.repeat(20.0 * np.arange(-2, 18), 2), np.tile([15.0, -140.0], 20)
    data = noise((40, 90))
    f = np.fft.rfftfreq(180)
    filtered = np.fft.irfft(
        np.fft.rfft(data, 180) * np.sqrt(-2j * np.pi * f / dt) / np.sinc(f) ** 2
    )
    edges, expected = t[0] + dt * (np.arange(91) - 0.5), np.zeros((30, 90))
    for trace, m, h in zip(filtered[:, :90], middle, half, strict=True):
        a, b = (m - h - x[:, None]) / FIELD, (m + h - x[:, None]) / FIELD
        down, up = np.hypot(t / 2, a), np.hypot(t / 2, b)
        width = np.maximum(20 * np.abs(a / down + b / up) / FIELD, dt)
        sums = np.r_[0, np.cumsum(trace)] * dt
        late, early = (np.interp(down + up + side * width / 2, edges, sums) for side in (1, -1))
        slope = np.abs(np.tan((np.arctan(2 * a / t) + np.arctan(2 * b / t)) / 2))
        full, limit = np.tan(np.radians([0.75 * max_dip, min(max_dip, 89.99)]))
        keep = np.clip((limit - slope) / (limit - full), 0, 1)
        weight = 20 * t / (2 * FIELD) * np.sqrt((down**-3 + up**-3) / (2 * np.pi)) / 2
        expected += (
            weight * keep**2 * (3 - 2 * keep) * (down + up <= t[-1]) * (late - early) / width
        )
    ends = {"sources": middle - half, "receivers": middle + half}
    migrate = ops.TimeMigration(t, x, FIELD, max_dip=max_dip, max_stretch=None, **ends)
    assert ser(migrate @ data, expected) > 150


@pytest.mark.parametrize("prestack", [False, True])
def test_a_diffractor_collapses_to_its_place(prestack):
    s, r = shots(X[::8], 40.0 * np.arange(-8, 9)) if prestack else (X, X)
    ends = {"sources": s, "receivers": r} if prestack else {}
    image = ops.TimeMigration(T, X, V, **ends) @ point(T, s, r, 700, 0.5, V)
    assert np.unravel_index(image.argmax(), image.shape) == (70, 125)
    assert (image[66:75, 113:138] ** 2).sum() > 0.9 * (image**2).sum()


@pytest.mark.parametrize("offset", [0, 300])
@pytest.mark.parametrize("dip", [0, 40, -40])
def test_a_plane_lands_in_its_place_with_its_phase_and_amplitude(dip, offset):
    t, x, angle = 0.002 * np.arange(600), 5.0 * np.arange(-240, 241), np.radians(dip)
    s, r = x - offset / 2, x + offset / 2
    near = x[230:251]
    image = ops.TimeMigration(t, near, V, sources=s, receivers=r) @ plane(t, s, r, 500, dip, V)
    depth = 500 + near[:, None] * np.tan(angle)
    # The wavelet is stretched by the dip and by the angle of incidence.
    incidence = np.arctan(offset * np.cos(angle) ** 2 / (2 * depth))
    expected = ricker((t - 2 * depth / V) * np.cos(angle) * np.cos(incidence))
    assert ser(image, expected) > 22


def test_antialiasing_removes_the_noise_above_a_coarsely_sampled_reflector():
    x = 50.0 * np.arange(61)
    data = plane(T, x, x, 700, 0, V)
    plain, smooth = ((ops.TimeMigration(T, x, V, antialias=a) @ data)[20:41] for a in (0, 1))
    assert db(smooth[:, :155], plain[:, :155]) < -15
    assert smooth[:, 175] == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("scatter", [0, 2, 20])
def test_uneven_fold_and_any_order_keep_the_amplitude(scatter):
    random = np.random.default_rng(1)
    middle = np.repeat(X, np.where(X < 800, 2, 9)) + random.uniform(-1, 1, 889) * scatter
    middle, half = random.permutation(middle), random.uniform(-60, 60, 889)
    s, r = middle - half, middle + half
    image = ops.TimeMigration(T, X, V, sources=s, receivers=r) @ plane(T, s, r, 500, 0, V)
    assert image[40:120, 125] == pytest.approx(1, abs=0.07)


def test_stretched_samples_are_muted_and_do_not_count_in_the_fold():
    s, r = np.r_[X - 20, X - 400], np.r_[X + 20, X + 400]
    data = plane(T, s, r, 200, 0, V) * np.repeat([1, 5], X.size)[:, None]
    muted, unmuted = (
        (ops.TimeMigration(T, X, V, sources=s, receivers=r, max_stretch=limit) @ data)[80, 50]
        for limit in (0.35, None)
    )
    assert (muted, unmuted) == pytest.approx((1, 3), rel=0.06)


def test_dead_traces_are_as_if_absent():
    live, data = np.arange(40) % 3 > 0, noise((40, 90))
    ends = {key: values[live] for key, values in ENDS.items()}
    image = ops.TimeMigration(T[:90], X[:30], FIELD, live=live, spacing=10, **ENDS) @ data
    assert np.allclose(
        image, ops.TimeMigration(T[:90], X[:30], FIELD, spacing=10, **ends) @ data[live]
    )


@pytest.mark.parametrize("velocity", [V, 0.9 * V])
def test_image_gathers_show_the_error_of_the_velocity(velocity):
    offsets = np.array([100.0, 300, 500])
    s, r = (np.add.outer(side * offsets / 2, X).ravel() for side in (1, -1))
    migrate = ops.TimeMigration(
        T, [800], velocity, sources=s, receivers=r, offset_bins=[0, 200, 400, 600]
    )
    gather = (migrate @ plane(T, s, r, 600, 0, V))[:, 0]
    expected = np.sqrt(0.6**2 + offsets**2 * (1 / V**2 - 1 / velocity**2))
    assert T[gather.argmax(axis=1)] == pytest.approx(expected, abs=0.0021)
    assert gather.max(axis=1) == pytest.approx(1, abs=0.15)


def test_the_unnormalised_adjoint_models_traces_at_the_images_amplitude():
    s, r = shots([700.0, 810], [-30.0, 0, 45])
    model = ops.TimeMigration(T, X, V, sources=s, receivers=r, normalize=False).H
    assert ser(model @ np.tile(ricker(T - 0.5), (X.size, 1)), plane(T, s, r, 500, 0, V)) > 25


def test_threads_and_pickling_change_nothing():
    migrate, data = ops.TimeMigration(T, X, V, dtype="f4"), noise((X.size, T.size))
    results = []
    for threads in (1, 3):
        seisops.set_threads(threads)
        try:
            copy = pickle.loads(pickle.dumps(migrate))
            results.append([copy @ data, copy.H @ data])
        finally:
            seisops.set_threads(None)
    assert np.array_equal(*results)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"sources": X}, "both sources and receivers"),
        ({"sources": X, "receivers": X[:3]}, "161 and 3"),
        ({"max_dip": 120}, "at most 90"),
        ({"max_stretch": 0}, "max_stretch"),
        ({"offset_bins": [10, 20]}, "none of the absolute offsets"),
        ({"offset_bins": [0]}, "two or more edges"),
        ({"live": [True]}, "each of 161"),
        ({"live": X < 0}, "no live traces"),
        ({"x": [5.0]}, "two or more places"),
        ({"velocity": np.full((3, 250), 2000)}, r"velocity must have shape \(161, 250\)"),
    ],
)
def test_mistakes_are_explained(options, words):
    with pytest.raises(ValueError, match=words):
        ops.TimeMigration(**{"t": T, "x": X, "velocity": V, **options})


LAYERS = VelocityFunction([0.4, 0.8], [1500, np.sqrt((1500**2 + 3000**2) / 2)])


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize(
    ("dims", "velocity", "z"),
    [
        (250, V, None),
        ((2, 3, 250), LAYERS, [-5, 1, 2.5, 700, 5000]),
        ((161, 250), V + X[:, None], None),
    ],
)
def test_depth_conversion_has_an_exact_adjoint(dims, velocity, z, dtype):
    assert dot_test(ops.TimeToDepth(dims, T - 0.01, velocity, z, dtype=dtype)) < 1e-4


@pytest.mark.parametrize("start", [0, -0.02, 0.1])
def test_layers_land_at_their_depths(start):
    t = start + T
    convert = ops.TimeToDepth(250, t, LAYERS)
    z = convert.z[convert.z < 900]
    time = np.where(z < 300, z / 750, 0.4 + (z - 300) / 1500)
    trace = convert @ (ricker(t - 0.25) + ricker(t - 0.42) + ricker(t - 0.7))
    assert z[1] == 2.5
    assert ser(trace[: z.size], ricker(time - 0.25) + ricker(time - 0.42) + ricker(time - 0.7)) > 45


def test_impossible_velocities_have_no_depth():
    with pytest.raises(ValueError, match="no interval velocity is possible at 0.496 s on trace 1"):
        ops.TimeToDepth((2, 250), T, np.where(T < 0.5, V, [[V], [1000]]))
