import numpy as np
import pytest

import seisops
from seisops import SeisopsWarning, Traces, flow, inversion
from tests.analytic import lines, noise, reflections, ricker, ser

DT = 0.004
T, INDEX = DT * np.arange(200), np.arange(49)
# From one recorded trace to the next the far offsets move by a period, so they are well aliased.
GATHER = reflections(T, 20.0 * INDEX, [(0.2, 1500, 1), (0.45, 2000, -0.7)])


@pytest.mark.parametrize(
    ("live", "least"),
    [
        (INDEX % 2 == 0, 20),
        (INDEX % 2 == 1, 15),
        (INDEX % 3 == 0, 10),
        (INDEX % 3 != 1, 20),
        ((INDEX % 2 == 0) ^ np.isin(INDEX, [10, 31]), 15),
    ],
)
def test_regular_gaps_are_filled_beyond_aliasing(live, least):
    holed = np.float32(1e-9 * GATHER * live[:, None])
    filled = inversion.fx_interpolation(holed, DT).model
    assert filled.dtype == np.float32
    assert np.array_equal(filled[live], holed[live])
    assert ser(1e9 * filled[~live], GATHER[~live]) > least


@pytest.mark.parametrize(
    "worse", [{"order": 1}, {"prewhitening": 1}, {"time_window": 0.03}, {"trace_window": 4}]
)
@pytest.mark.filterwarnings("ignore:.*could not be filled")
def test_the_options_of_prediction_reach_the_fill(worse):
    x, live = INDEX[:17], INDEX[:17] % 2 == 0
    crossing = lines(T[:100], x, [(0.1, 100, 1)]) + lines(T[:100], x[::-1], [(0.12, 150, 1)])
    usual, other = (
        inversion.fx_interpolation(crossing, DT, live=live, prediction=p, tolerance=1).model
        for p in (None, worse)  # at that tolerance the first fill is not improved on
    )
    assert ser(usual, crossing) > ser(other, crossing) + 3


def test_the_history_runs_through_every_pass():
    result = inversion.fx_interpolation(GATHER, DT, live=noise(49) > -0.5, passes=3, iterations=2)
    assert (result.history.size, result.stopped_by) == (6, "iterations")
    stopped = inversion.fx_interpolation(GATHER, DT, live=INDEX != 9, callback=lambda _: True)
    assert (stopped.history.size, stopped.stopped_by) == (1, "callback")


@pytest.mark.parametrize(
    ("fill", "live"),
    [
        (inversion.fk_interpolation, INDEX % 2 == 0),
        (inversion.fk_interpolation, (INDEX % 2 == 0) | (INDEX == 11)),
        (lambda d, live: inversion.fk_interpolation(d, live=live, window=(8, 64)), INDEX % 3 == 1),
        (lambda d, live: inversion.fk_interpolation(d, live=live, window=(8, 64)), INDEX < 30),
        (lambda d, live: inversion.fx_interpolation(d, DT, live=live, passes=1), INDEX < 8),
    ],
)
def test_what_could_not_be_filled_is_told(fill, live):
    with pytest.warns(SeisopsWarning, match="missing traces could not be filled"):
        result = fill(GATHER[:, :160].astype("f4"), live=live)
    assert (result.converged, result.stopped_by) == (False, "unfilled")
    assert not result.model[39].any()


def test_windows_follow_curved_events():
    gather = reflections(T, 20.0 * (INDEX - 24), [(0.1, 1500, 1), (0.3, 1500, 1), (0.5, 1500, 1)])
    live = noise(49, 2) > -0.3
    one, many = (
        inversion.fk_interpolation(gather, live=live, window=w, iterations=50).model
        for w in (None, (24, 32))
    )
    assert ser(many[~live], gather[~live]) > ser(one[~live], gather[~live]) + 3


@pytest.mark.parametrize(("shape", "window"), [((12, 10), (8, 10, 32)), ((5, 4, 5, 4), None)])
def test_fk_fills_arrays_of_three_to_five_axes(shape, window):
    delays = sum(0.003 * (-1) ** k * index for k, index in enumerate(np.indices(shape)))
    volume, live = ricker(T[:32] - 0.06 - delays[..., None]).astype("f4"), noise(shape) > 0
    filled = inversion.fk_interpolation(volume, live=live, window=window, iterations=50).model
    assert ser(filled[~live], volume[~live]) > 15
    with pytest.raises(ValueError, match="a size for each"):
        inversion.fk_interpolation(volume, window=(8, 32))


def shot():
    offsets = 25 * np.arange(24, -1, -1)
    headers = {"fldr": 1, "tracf": 1 + np.arange(25), "offset": offsets, "gx": 100 + offsets}
    return Traces(GATHER[::-2], T, headers)


def test_the_step_halves_the_spacing():
    halved = flow.Flow([flow.Interpolate(subdivide=2)]).apply(shot())
    assert np.array_equal(halved.offsets, 12.5 * INDEX)
    assert np.array_equal(halved.headers["gx"], 100 + 12.5 * INDEX)
    assert np.array_equal(halved.headers["tracf"], 49 - INDEX)
    assert halved.live.all()
    assert np.array_equal(halved.data[::2], GATHER[::2])
    assert ser(halved.data[1::2], GATHER[1::2]) > 20


@pytest.mark.parametrize("side", ["top", "bottom"])
def test_what_the_step_fills_is_muted_as_its_neighbours_are(side):
    ones = shot()[::-1][:9].replace(np.tile(1 + np.sin(100 * T) / 2, (9, 1)))
    steps = [flow.Mute(0.2, 1000, 0, side=side), flow.Interpolate(subdivide=3, iterations=1)]
    live = flow.Flow(steps).apply(ones).data != 0
    assert not live.all(axis=1).any()
    for filled in (live[1::3], live[2::3]):
        assert np.array_equal(filled, live[:-1:3] | live[3::3])


def test_the_step_is_tried_before_the_line_is_read(monkeypatch):
    monkeypatch.setattr("seisops.inversion.fx_interpolation", lambda *_, **__: 1 / 0)
    with pytest.raises(Exception, match="division by zero"):
        flow.Flow([flow.Interpolate()]).apply(shot())  # which has no gap to fill


def test_the_step_leaves_dead_what_it_could_not_fill():
    odd = np.arange(25) % 2
    with pytest.warns(SeisopsWarning, match="could not be filled"):
        result = flow.Flow([flow.Interpolate(method="fk")]).apply(shot().replace(trid=1 + odd))
    assert np.array_equal(result.live, odd == 0)
    ragged = shot()[np.r_[0:3, 23:25]]
    with pytest.warns(SeisopsWarning, match="could not be filled"):
        result = flow.Flow([flow.Interpolate(insert=True, iterations=1)]).apply(ragged)
    assert 5 <= result.live.sum() == result.data.any(axis=1).sum() < len(result)


def test_the_step_refuses_what_it_cannot_subdivide():
    with pytest.raises(ValueError, match="needs the method fx"):
        flow.Interpolate(method="fk", subdivide=2)
    with pytest.raises(ValueError, match="gathers with offsets"):
        flow.Flow([flow.Interpolate(subdivide=2, by="section")]).apply(shot())


@pytest.mark.filterwarnings("ignore:.*(1500|samples):seisops.SeisopsWarning")
def test_every_second_trace_of_a_viking_shot(field):
    data, live = seisops.read(field / "viking_small.segy").data[240:360], np.arange(120) % 2 == 0
    assert ser(inversion.fx_interpolation(data, DT, live=live).model[~live], data[~live]) > 10
