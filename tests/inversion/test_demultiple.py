import numpy as np
import pytest

import seisops
from seisops import design, inversion, modelling
from seisops import operators as ops
from seisops.testing import dot_test
from tests import sea
from tests.analytic import db, lines, noise, noisy, reflections, ricker, ser

T, X = sea.T, sea.OFFSETS


@pytest.mark.parametrize("scale", [1, 0.1])
def test_the_sea_floor_is_found_at_any_scale(scale):
    floor = design.find_sea_floor(1e-9 * noisy(sea.shot()[0], 0.2), T, scale * X)
    assert floor.times == pytest.approx([0.26], abs=0.004)
    assert floor.velocity == pytest.approx(1500 * scale, rel=0.02)


def test_a_sloping_sea_floor_is_followed():
    line = modelling.marine_line(48)
    floor = design.find_sea_floor(line, midpoints=25.0 * line.headers["cdp"], places=5)
    assert floor.times.size == 5
    assert floor([25, 1200]) == pytest.approx([0.34, 0.38], abs=0.004)


def test_traces_bring_their_midpoints_and_their_dead_flags():
    line = modelling.marine_line(48)
    assert np.ptp(design.find_sea_floor(line, places=5).times) > 0.03
    assert design.find_sea_floor(line.replace(trid=2)) is None


def test_a_strong_direct_wave_is_not_the_sea_floor():
    direct = 3 * sea.shot()[0].max() * lines(T, X, [(0, 1500, 1)])
    assert design.find_sea_floor(sea.shot()[0] + direct, T, X).times == pytest.approx(
        0.26, abs=5e-3
    )


@pytest.mark.parametrize(
    "data",
    [
        sea.shot()[1],
        reflections(T, X, [(0.3, 1500, 1), (0.6, 1500, 0.5)]),  # an echo of the wrong polarity
        lines(T, X, [(0, 400, 1), (0.05, 1800, 0.3)]),
        noise((X.size, T.size)),
        np.zeros((X.size, T.size)),
    ],
)
def test_data_without_a_sea_floor_multiple_are_left_alone(data):
    split = inversion.surface_demultiple(data, T, X)
    assert split.sea_floor is None
    assert np.array_equal(split.primaries, data)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("options", [{}, {"highest": 60, "aperture": 0, "velocity": 1200}])
def test_surface_multiples_pass_the_dot_test_on_a_ragged_line(dtype, options):
    random = np.random.default_rng(0)
    offsets, midpoints = random.uniform(-300, 300, 30), random.uniform(0, 200, 30)
    data = noise((30, 70)) * (np.arange(30) != 4)[:, None]
    dot_test(ops.SurfaceMultiples(data, T[5:75], offsets, midpoints, 25, dtype=dtype, **options))


def test_surface_multiples_are_the_sum_over_bounce_points():
    stations, t = 9, T[:40]
    data, primaries = (a + a.swapaxes(0, 1) for a in noise((2, stations, stations, 40)))
    s, r = np.triu_indices(stations)
    kept = r - s < 7  # too few offsets for the farthest to be tapered
    s, r = s[kept], r[kept]
    predict = ops.SurfaceMultiples(data[s, r], t, 10 * (r - s), 5 * (s + r), 10, aperture=0)
    expected = [
        sum(np.convolve(data[i, x], primaries[x, j])[:40] for x in range(i, j + 1))
        for i, j in zip(s, r, strict=True)
    ]
    assert ser(predict @ primaries[s, r], np.array(expected)) > 150


def test_a_late_start_delays_the_prediction():
    data = np.tile(np.eye(100)[15], (3, 1))  # at 0.1 s
    predict = ops.SurfaceMultiples(data, T[10:110], [0, 25, 50], 0, 25)
    assert T[10:110][(predict @ data)[0].argmax()] == pytest.approx(0.2)


def test_surface_multiples_go_whatever_the_order_and_scale():
    data, primaries, h = sea.line(4)
    order = np.random.default_rng(0).permutation(len(data))
    data = data.copy()
    data[7], data[:, -20:] = 0, 0
    live = data != 0
    split = inversion.surface_demultiple(
        1e12 * data[order], T, h["offset"][order], 12.5 * h["cdp"][order]
    )
    result = 1e-12 * split.primaries[np.argsort(order)]
    assert result.dtype == np.float32
    assert not result[~live].any()
    assert db((result - primaries)[live], (data - primaries)[live]) < -15
    assert np.array_equal(split.multiples[:, :80], np.zeros((len(data), 80)))


def test_each_round_of_prediction_improves_on_the_first():
    data, primaries = sea.shot()
    one, four = (inversion.surface_demultiple(data, T, X, iterations=n).primaries for n in (1, 4))
    assert ser(four, primaries) > ser(one, primaries) + 2


def test_peg_legs_that_the_data_lack_are_not_subtracted():
    events = [(0.3, 1500, 0.5), (0.45, 1700, 0.2), (0.6, 1500, -0.25), (0.9, 1500, 0.125)]
    split = inversion.surface_demultiple(reflections(T, X, events), T, X)
    assert split.sea_floor is not None
    assert not split.multiples.any()


def two_events(offsets=2 * X):
    return (reflections(T, offsets, [(0.7, v, a)]) for v, a in ((2200, 1), (1500, -2)))


def test_hyperbolic_demultiple_ignores_what_is_not_live():
    primary, multiple = two_events()
    live = np.ones(primary.shape, bool)
    live[5], live[:, 300:] = False, False
    data = np.where(live, primary + multiple, 1e3)
    split = inversion.hyperbolic_demultiple(data, T, 2 * X, 2200, live=live)
    assert ser(split.primaries[live], primary[live]) > 15
    assert not split.multiples[~live].any()
    assert split.result.converged
    assert split.result.history[-1] < 0.1
    assert db(split.result.residual[live], data[live]) < -20
    row, column = np.unravel_index(np.abs(split.result.model).argmax(), (split.axis.size, T.size))
    assert (split.axis[row], T[column]) == pytest.approx((1500, 0.7), rel=0.02)


def test_hyperbolic_demultiple_on_an_axis_that_starts_late():
    primary, multiple = (part[:, 100:] for part in two_events())
    split = inversion.hyperbolic_demultiple(primary + multiple, T[100:], 2 * X, 2200)
    assert ser(split.primaries, primary) > 15


def test_slow_events_before_start_or_on_a_short_spread_are_kept():
    early = inversion.hyperbolic_demultiple(sum(two_events()), T, 2 * X, 2200, start=0.9)
    assert db(early.multiples + 1e-9, early.primaries) < -30
    short = inversion.hyperbolic_demultiple(sum(two_events(X[:4])), T, X[:4], 2200)
    assert not short.multiples.any()


def test_other_options_reach_the_general_solver():
    seen, gather = [], sum(two_events(X[::4]))
    inversion.hyperbolic_demultiple(gather, T, X[::4], 2200, iterations=3, callback=seen.append)
    assert len(seen) == 3


def test_a_gather_of_zeros_has_no_multiples():
    assert not inversion.hyperbolic_demultiple(np.zeros((5, 350)), T, X[:5], 2000).multiples.any()


def test_parabolic_demultiple_spares_what_comes_before_the_first_multiple():
    x = np.linspace(0, 1, 20)[:, None]
    shallow = ricker(T - 0.4) - ricker(T - 0.47) + 0.5 * ricker(T - 0.39 - 0.09 * x**2)
    multiple = -ricker(T - 0.8 - 0.2 * x**2)
    options = {"moveout_range": (-0.05, 0.3), "iterations": 40}
    found, given = (
        inversion.parabolic_demultiple(shallow + multiple, T, x[:, 0], **options, **start).multiples
        for start in ({}, {"start": 0.1})
    )
    assert ser(found, multiple) > 12 > ser(given, multiple)


@pytest.mark.filterwarnings("ignore::seisops.SeisopsWarning")
class TestFieldData:
    def test_the_gulf_gather_needs_no_start(self, field):
        gather = seisops.read(field / "gom_cdp_nmo.su")
        removed = inversion.parabolic_demultiple(
            gather.data, gather.t, gather.offsets, iterations=30
        ).multiples
        above, below = gather.t < 3.6, gather.t > 3.8
        assert db(removed[:, above] + 1e-9, gather.data[:, above]) < -30
        assert db(removed[:, below], gather.data[:, below]) > -3

    def test_the_viking_shots_lose_their_multiples(self, field):
        line = seisops.read(field / "viking_small.segy")
        split = inversion.surface_demultiple(line, midpoints=12.5 * line.headers["cdp"])
        assert split.sea_floor.times == pytest.approx(0.49, abs=0.015)
        assert split.sea_floor.velocity == pytest.approx(1450, rel=0.03)
        window = np.ix_(np.abs(line.offsets) < 1200, line.t > 1.2)
        assert db(split.primaries[window], line.data[window]) < -5

    def test_land_lines_have_no_sea_floor(self, field):
        log = field / "servilleta" / "log.csv"
        for line in (
            seisops.read(field / "land_line.sgy"),
            seisops.read(field / "servilleta" / "seg2", geometry=log),
        ):
            assert design.find_sea_floor(line, midpoints=line.headers["cdp"]) is None


def test_a_gather_that_ends_before_the_shot_is_refused():
    with pytest.raises(ValueError, match="t must reach past the shot"):
        inversion.hyperbolic_demultiple(noise((X.size, T.size)), T - 9, X, 2000)
