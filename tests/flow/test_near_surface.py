"""Refraction statics, the datum, and what the commands and ``process`` do with them."""

import re
import shlex
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest

import seisops
from seisops import FirstBreaks, SeisopsWarning, flow, inversion, io, plot
from seisops.cli import main
from seisops.flow._engine._runner import Runner
from seisops.process._editing import add_editing_steps
from seisops.process._near_surface import (
    add_final_datum,
    add_first_break_mute,
    add_near_surface_steps,
)
from seisops.process._plan import Plan
from seisops.transforms import NothingToPickError
from tests.analytic import noise, ricker
from tests.land import land_line, measured_shifts
from tests.weathered import (
    DELAY,
    FAST,
    REFLECTOR,
    SLOW,
    faded_line,
    ground,
    static,
    thickness,
    weathered_line,
)

LINE = weathered_line()
H = LINE.traces.headers
DISTANCE = np.abs(H["offset"])


def apply(*steps, line=LINE.traces):
    return flow.Flow(steps).apply(line)


def with_times(times):
    return FirstBreaks(H["fldr"], H["tracf"], times)


def planned(line, *adders):
    plan = Plan(Runner(io.as_source(line), None))
    for add in adders:
        add(plan)
    return {step.name: step for step, _ in plan.choices if step}, " ".join(
        w for _, w in plan.choices
    )


@pytest.fixture
def cli(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda words: main(shlex.split(words))


@pytest.mark.parametrize(("depth", "upholes"), [(0, False), (4, False), (4, True)])
def test_the_model_is_found(depth, upholes):
    line = weathered_line(depth=depth)
    model = inversion.refraction_statics(
        line.traces.replace(sut=upholes * depth / SLOW), line.breaks
    )
    assert model.weathering_from == ("upholes" if upholes else "direct wave")
    assert model.weathering_velocity == pytest.approx(SLOW, rel=0.06)
    assert model.velocity == pytest.approx(FAST, rel=0.01) and model.misfit < 0.0005
    assert np.abs(model.thickness - thickness(model.statics.receivers.x)).mean() < 0.7
    step = flow.RefractionStatics(breaks=line.breaks, datum=100)
    out = apply(step, line=line.traces.replace(sut=upholes * depth / SLOW)).headers
    assert np.abs(out["sstat"] - static(H["sx"], depth=depth)).max() < 0.0012
    assert np.abs(out["gstat"] - static(H["gx"])).mean() < 0.0006


def test_a_change_of_velocity_is_not_taken_for_weathering_nor_are_wild_picks():
    def beyond(x):
        return np.maximum(x - 580, 0)

    times = LINE.times - 0.2 / FAST * np.abs(beyond(H["gx"]) - beyond(H["sx"])) * (DISTANCE > 40)
    times[::17] += 0.03
    model = inversion.refraction_statics(LINE.traces, with_times(times))
    assert model.velocities[[10, -10]] == pytest.approx([FAST, FAST / 0.8], rel=0.05)
    assert np.abs(model.thickness - thickness(model.statics.receivers.x)).mean() < 1.5


def strayed(beyond):
    """Picks that skip one or two cycles, from a distance that differs from shot to shot."""
    late = 0.025 * (1 + H["fldr"] % 2) * (beyond + 10 * (H["fldr"] % 5) < DISTANCE)
    return with_times(LINE.times + late + 0.0005 * noise(DISTANCE.shape))


@pytest.mark.parametrize("beyond", [150, 190, 300])
def test_far_picks_that_skip_cycles_are_left_out_and_sound_ones_are_kept(beyond):
    step = flow.RefractionStatics(breaks=strayed(beyond)).prepare(LINE.traces)
    model, x = step.model, step.model.statics.receivers.x
    reach = model.offsets[np.isfinite(model.misfits)].max()
    assert min(beyond - 40, DISTANCE.max()) <= reach <= beyond and f"to {reach:g} m" in step.outcome
    assert model.velocity == pytest.approx(FAST, rel=0.02)
    assert (
        np.abs(model.delays - DELAY * thickness(x))[(x > H["sx"].min()) & (x < H["sx"].max())].max()
        < 0.001
    )


def reach_of(errors, rows=slice(None)):
    breaks = FirstBreaks(H["fldr"][rows], H["tracf"][rows], (LINE.times + errors)[rows])
    model = inversion.refraction_statics(LINE.traces, breaks)
    return model.offsets[np.isfinite(model.misfits)].max()


def test_given_offsets_are_all_used():
    model = inversion.refraction_statics(LINE.traces, strayed(190), offsets=(50, 300))
    assert np.isfinite(model.misfits[model.offsets >= 50]).all()


@pytest.mark.parametrize("seed", range(3))
def test_a_few_wild_picks_or_slight_errors_cost_no_far_picks(seed):
    chance = np.random.default_rng(seed).random(DISTANCE.size)
    assert reach_of(0.03 * (chance < 0.1 * DISTANCE / 235)) == 235
    assert reach_of(0.002 * (chance - 0.5) * (DISTANCE > 180)) == 235
    assert reach_of(0.03 * (DISTANCE == 235) * (H["fldr"] == 2 + seed), H["fldr"] <= 4) == 235


@pytest.mark.parametrize("reach", [100, 50])
def test_the_nearest_third_of_the_picks_stays_and_so_does_a_model(monkeypatch, reach):
    errors = 0.004 * noise(DISTANCE.shape) * (reach < DISTANCE)
    assert reach_of(errors) > 100
    monkeypatch.setattr("seisops.inversion._statics._refraction._Fit.reach", lambda *_: 20)
    assert reach_of(errors) == 235


@pytest.mark.parametrize(
    ("breaks", "message"),
    [
        (with_times(DISTANCE / FAST), "no weathering"),
        (with_times(LINE.times + 0.03 * noise(DISTANCE.shape)), "fit no refractor"),
        (with_times(0.3 - DISTANCE / FAST), "no later with distance"),
        (FirstBreaks(H["fldr"][:48], H["tracf"][:48], LINE.times[:48]), "too few head waves"),
    ],
)
def test_picks_that_show_no_refractor_are_refused(breaks, message):
    with pytest.raises(NothingToPickError, match=message):
        inversion.refraction_statics(LINE.traces, breaks)


def test_picks_in_milliseconds_or_at_one_receiver_are_refused():
    with pytest.raises(NothingToPickError, match="times are in seconds"):
        inversion.refraction_statics(LINE.traces, with_times(1e3 * LINE.times))
    rows = np.repeat(np.flatnonzero(H["gx"] == 330), 3)  # each shot was fired three times
    records = np.arange(rows.size) + 1
    breaks = FirstBreaks(records, H["tracf"][rows], 0.03 + DISTANCE[rows] / FAST)
    with pytest.raises(NothingToPickError, match="into 1 receivers"):
        inversion.refraction_statics(LINE.traces[rows].replace(fldr=records), breaks)


def test_each_option_of_the_step_counts():
    line, usual = (
        LINE.traces.replace(sdepth=2.0, sut=0.005),
        flow.RefractionStatics(breaks=LINE.breaks),
    )

    def shifts(**options):
        return replace(usual, **options).apply(line).columns("tstat")["tstat"]

    assert np.mean(shifts(datum=110) - shifts(datum=100)) == pytest.approx(20 / FAST, abs=2e-4)
    before = shifts()
    for options in (
        {"weathering_velocity": 900},
        {"replacement_velocity": 900},
        {"upholes": False},
        {"floating": True},
    ):
        assert np.abs(shifts(**options) - before).max() > 0.0015, options
    model = replace(usual, head_offsets=(100, 200)).prepare(line).model
    assert np.ptp(model.offsets[np.isfinite(model.misfits)]) == 90
    with pytest.raises(ValueError, match="do not fit this line"):
        usual.prepare(line.replace(fldr=H["fldr"] + 100))


def test_residual_statics_then_leave_slow_changes_alone():
    land = land_line()
    free, held = (flow.Statics(land.velocity, longest=n).prepare(land.traces) for n in (None, 200))
    trends = [
        np.convolve(s.table.receivers.values, np.hanning(21), "valid").std() for s in (free, held)
    ]
    assert trends[1] < 0.5 * trends[0]
    first = flow.RefractionStatics(breaks=LINE.breaks).prepare(LINE.traces)
    assert flow.Statics().taking(first.hands_on(first)).longest == 117.5


def test_the_commands_pick_convert_draw_and_take_picks_back(cli, capsys):
    seisops.write("in.sgy", weathered_line(late={5: 0.05}).traces)
    cli("breaks in.sgy p.csv --picture p.png --records 4,5")
    assert re.search(r"record 5 was triggered (49|50)\.\d ms early", capsys.readouterr().err)
    cli("breaks in.sgy p.sgt --breaks p.csv")
    cli("statics in.sgy a.sgy --refraction --no-residual --datum 100 --picture a.png")
    cli("statics in.sgy b.sgy --refraction --no-residual --datum 100 --breaks a.breaks.csv")
    cli("statics in.sgy c.sgy --refraction --no-residual --datum 100 --breaks p.sgt")
    a, b, c = (seisops.read(f"{name}.sgy") for name in "abc")
    np.testing.assert_array_equal(a.data, b.data)
    np.testing.assert_allclose(c.headers["gstat"], a.headers["gstat"], atol=0.0011)
    error = a.headers["tstat"] - static(H["sx"]) - static(H["gx"]) + 0.05 * (H["fldr"] == 5)
    assert error.std() < 0.001
    assert all(plt.imread(name)[..., :3].std() > 0.05 for name in ("p.png", "a.png"))
    for words in ("--refraction --from-headers", "--final-datum 0 --refraction", "--final-datum 0"):
        with pytest.raises(SystemExit):
            cli(f"statics in.sgy bad.sgy {words}")


def hills():
    """One flat reflector under the hills, with no weathering."""
    below = (H["selev"] + H["gelev"]) / 2 - REFLECTOR
    times = np.hypot(2 * below, DISTANCE) / FAST
    return LINE.traces.replace(np.float32(ricker(LINE.traces.t - times[:, None])))


def elevation_of_peak(section):
    return section.headers["gdel"][40:-40] - section.t[section.data[40:-40].argmax(axis=1)]


@pytest.mark.parametrize("datum", [-350, 100, 250])
def test_a_reflector_has_one_elevation_whatever_the_datum(cli, datum):
    seisops.write("in.sgy", hills())
    cli(f"statics in.sgy s.sgy --datum {datum} --replacement-velocity 2000 --no-residual -q")
    cli("stack s.sgy stack.sgy --velocity 2000 -q")
    assert (seisops.read("stack.sgy").headers["gdel"] == datum).all()
    cli(f"statics stack.sgy flat.sgy --final-datum {datum} -q")
    flat = seisops.read("flat.sgy")
    times = flat.t[flat.data[40:-40].argmax(axis=1)]
    np.testing.assert_allclose(times, 2 * (datum - REFLECTOR) / FAST, atol=0.0021)
    assert (flat.headers["gdel"] == datum).all()
    cli("statics flat.sgy other.sgy --final-datum 120 -q")
    assert (seisops.read("other.sgy").headers["gdel"] == 120).all()
    for name in ("stack", "flat"):
        cli(f"migrate {name}.sgy {name}-z.sgy --velocity 2000 --depth -q")
        np.testing.assert_allclose(
            elevation_of_peak(seisops.read(f"{name}-z.sgy", domain="depth")), REFLECTOR, atol=4
        )


def test_a_flow_goes_straight_to_a_far_datum_unless_it_is_told_to_float():
    step = flow.FieldStatics(datum=250, replacement_velocity=FAST)
    with pytest.warns(SeisopsWarning, match="spoils moveout: set floating"):
        moved = apply(step)
    np.testing.assert_array_equal(moved.data, apply(replace(step, floating=False)).data)
    assert (moved.headers["gdel"] == 250).all()


@pytest.mark.parametrize("last", [[], [flow.FinalDatum()], [flow.AGC(1)]])
def test_a_flow_applies_a_waiting_datum_once_after_the_stack(last):
    step = flow.FieldStatics(datum=250, replacement_velocity=FAST, floating=True)
    section = apply(step, flow.Stack(FAST), *last, line=hills())
    assert (section.headers["gdel"] == 250).all()
    times = section.t[section.data[40:-40].argmax(axis=1)]
    np.testing.assert_allclose(times, 2 * (250 - REFLECTOR) / FAST, atol=0.0021)


def test_a_datum_that_rounds_to_zero_has_no_sign():
    section = apply(flow.Stack(FAST), line=hills()).replace(sdel=-0.001, gdel=-0.001, swevel=FAST)
    assert flow.FinalDatum().prepare(section).outcome.endswith("datum at 0 m.")


def test_another_programs_headers_are_not_taken_for_a_datum():
    line = hills().replace(gdel=100.0, swevel=FAST)
    section = apply(flow.Stack(FAST), line=line)
    np.testing.assert_array_equal(section.data, apply(flow.Stack(FAST), line=hills()).data)
    left = section.replace(sstat=0.01, tstat=0.01 * (section.headers["cdp"] % 3))
    deep = (apply(flow.Depth(FAST), line=each).data for each in (section, left))
    np.testing.assert_array_equal(*deep)


def test_depths_are_from_the_datum_that_waits_or_is_given():
    step = flow.FieldStatics(datum=250, replacement_velocity=FAST, floating=True)
    deep = apply(step, flow.Stack(FAST), flow.Depth(FAST), line=hills())
    assert (deep.headers["gdel"] == 250).all()
    np.testing.assert_allclose(elevation_of_peak(deep), REFLECTOR, atol=3)
    axes = plot.image(deep)
    axes.figure.canvas.draw()
    height = axes.child_axes[0].transData.transform((0, REFLECTOR))[1]
    assert height == pytest.approx(axes.transData.transform((0, 250 - REFLECTOR))[1])
    section = apply(step, flow.Stack(FAST), line=hills())
    deep = apply(flow.Depth(FAST, datum=0), line=section)
    assert deep.t[0] < -100 and not deep.headers["gdel"].any()
    np.testing.assert_allclose(elevation_of_peak(deep), REFLECTOR, atol=3)


def test_a_diffraction_under_a_sloping_datum_migrates_to_its_place():
    x, t = 10.0 * np.arange(101), 0.002 * np.arange(500)
    datum = 0.1 * (x - 500)
    data = ricker(t - np.hypot(x - 500, 500 + datum)[:, None] / 1000)
    headers = {"cdp": 1 + np.arange(101), "cdpx": x, "sdel": datum, "gdel": datum, "swevel": FAST}
    image = apply(flow.Migrate(FAST), line=seisops.Traces(data, t, headers))
    trace, sample = np.unravel_index(np.abs(image.data).argmax(), image.shape)
    assert abs(x[trace] - 500) <= 10 and t[sample] == pytest.approx(0.5, abs=0.01)
    level = seisops.Traces(ricker(t - np.hypot(x - 500, 500)[:, None] / 1000), t, headers)
    focused = apply(flow.Migrate(FAST), line=level.replace(sdel=0, gdel=0))
    assert np.abs(image.data).max() > 0.85 * np.abs(focused.data).max()


def test_seismic_unixs_applied_statics_are_not_redone():
    done = LINE.traces.replace(sstat=0.012, gstat=0.008, tstat=0.02)
    out = apply(flow.FieldStatics(from_headers=True, reverse=True, redo=True), line=done)
    np.testing.assert_array_equal(out.data, done.data)
    np.testing.assert_allclose(out.headers["tstat"], -0.02)


def test_triggers_move_only_their_records():
    shifts = measured_shifts(hills(), apply(flow.Triggers([(2, 0.01)]), line=hills()))
    np.testing.assert_allclose(shifts, -0.01 * (H["fldr"] == 2), atol=1e-4)
    with pytest.raises(ValueError, match="no record 99"):
        apply(flow.Triggers([(99, 0.01)]))
    with pytest.raises(ValueError, match="record 2 has two errors"):
        flow.Triggers([(2, 0.01), (2, 0.02)])


def test_a_trigger_is_corrected_once():
    step = flow.RefractionStatics(breaks=replace(LINE.breaks, triggers={2: 0.05}))
    alone, after = (apply(*first, step).headers for first in ([], [flow.Triggers([(2, 0.05)])]))
    np.testing.assert_allclose(after["tstat"] - alone["tstat"], 0.05 * (H["fldr"] == 2), atol=1e-6)


def test_process_picks_once_and_mutes_where_the_statics_left_the_breaks(monkeypatch):
    plan = Plan(Runner(io.as_source(LINE.traces), None))
    add_near_surface_steps(plan)
    monkeypatch.delattr("seisops.process._near_surface.breaks_and_jump")
    add_first_break_mute(plan, plan.shots(), 0.025, flow.Stack(FAST).velocities)
    far = DISTANCE.max()
    moved = LINE.times + plan.line().columns("tstat")["tstat"]
    assert plan.choices[-1][0].picks[-1] == pytest.approx(
        (far, moved[far == DISTANCE].mean() + 0.025), abs=0.004
    )


@pytest.mark.parametrize("kind", ["ours", "reversed", "junk"])
def test_process_tries_the_sign_of_header_statics(kind):
    land = land_line()
    statics = {"ours": -land.delays, "reversed": land.delays, "junk": 0.01 * noise((960,))}[kind]
    still = land_line(0) if kind == "junk" else land
    step = planned(still.traces.replace(sstat=statics), add_editing_steps)[0].get("field-statics")
    assert (step and step.reverse) == {"ours": False, "reversed": True, "junk": None}[kind]


def test_process_uses_refractions_or_else_elevations_or_else_says_so():
    steps, _ = planned(
        weathered_line(late={5: 0.05}).traces, add_near_surface_steps, add_final_datum
    )
    assert list(steps) == ["triggers", "refraction-statics", "final-datum"]

    bare = weathered_line().traces.t - DISTANCE[:, None] / FAST
    data = np.sin(250 * bare.clip(0)) * np.exp(-60 * bare.clip(0)) + 0.01 * noise(bare.shape)
    steps, said = planned(LINE.traces.replace(data), add_near_surface_steps, add_final_datum)
    assert list(steps) == ["field-statics", "final-datum"] and "from the elevations" in said
    assert steps["field-statics"].replacement_velocity == pytest.approx(FAST, rel=0.03)

    with pytest.warns(SeisopsWarning, match=f"{np.ptp(ground(H['gx'])):.3g} m of relief is not"):
        steps, said = planned(hills(), add_near_surface_steps, add_final_datum)
    assert not steps and "No refraction statics" in said


def test_process_leaves_slight_relief_to_residual_statics(monkeypatch):
    monkeypatch.setattr("seisops.process._near_surface._SLIGHT", 10)
    monkeypatch.setattr("seisops.process._near_surface.is_better", lambda *_: False)
    steps, said = planned(LINE.traces, add_near_surface_steps, add_final_datum)
    assert not steps and "change too little" in said


def test_process_warns_of_a_jump_in_the_picks_that_its_statics_come_from(monkeypatch):
    monkeypatch.setattr("seisops._measure.line_breaks.first_jump", lambda *_: 125.0)
    with pytest.warns(SeisopsWarning, match="jump to a later wave beyond 125 m"):
        assert "refraction-statics" in planned(LINE.traces, add_near_surface_steps)[0]


def test_process_takes_no_velocity_from_picks_on_ground_roll():
    line = faded_line(130, 800).traces
    with pytest.warns(SeisopsWarning, match="jump to a later wave beyond 125 m"):
        step = planned(line, add_near_surface_steps)[0]["field-statics"]
    assert step.replacement_velocity == pytest.approx(FAST, rel=0.1)


def test_process_takes_no_velocity_from_picks_that_the_refractor_left_out(monkeypatch):
    line = faded_line(220, 800).traces
    model = planned(line, add_near_surface_steps)[0]["refraction-statics"].model
    assert model.velocity == pytest.approx(FAST, rel=0.02) and model.misfit < 0.001
    monkeypatch.setattr("seisops.process._near_surface._LOOSE", 0)
    steps, said = planned(line, add_near_surface_steps)
    assert steps["field-statics"].replacement_velocity == pytest.approx(FAST, rel=0.1)
    assert "first breaks out to 205 m" in said


def test_process_and_a_redo_keep_a_waiting_datum():
    line = apply(flow.FieldStatics(datum=250, replacement_velocity=FAST, floating=True))
    assert planned(line, add_near_surface_steps, add_final_datum)[0]["final-datum"].datum == 250
    assert (
        apply(flow.FieldStatics(redo=True, floating=False), line=line).headers["gdel"] == 250
    ).all()


def test_a_slight_change_of_velocity_under_the_end_shots_is_not_carried_beyond_them():
    first, last = H["sx"].min(), H["sx"].max()
    under = np.abs(H["gx"].clip(first, first + 230) - H["sx"].clip(first, first + 230))
    model = inversion.refraction_statics(LINE.traces, with_times(LINE.times + 0.025 * under / FAST))
    x = model.statics.receivers.x
    error = model.delays - DELAY * thickness(x)
    assert np.abs(error[(x < first) | (x > last)]).max() < 0.5 * 0.025 * first / FAST


def test_a_datum_of_zero_has_its_elevation_axis():
    deep = apply(flow.Stack(FAST), flow.Depth(FAST), line=hills().replace(gelev=0, selev=0))
    assert not plot.image(deep).child_axes
    assert plot.image(deep.replace(swevel=FAST)).child_axes


def test_picks_count_by_their_quality():
    late = H["fldr"] % 2 == 0
    times = LINE.times + 0.004 * late * (H["gx"] == 600)
    delays = [
        inversion.refraction_statics(
            LINE.traces, FirstBreaks(H["fldr"], H["tracf"], times, q)
        ).delays[60]
        for q in (np.where(late, 1, 0.05), np.where(late, 0.05, 1))
    ]
    assert delays[0] - delays[1] > 0.003


def test_the_commands_use_the_options_that_go_with_given_picks(cli, capsys):
    logged = H["sx"] - 40 * (H["fldr"] == 6)
    seisops.write("in.sgy", LINE.traces.replace(sx=logged, offset=H["gx"] - logged))
    rows = np.column_stack([H["fldr"], H["tracf"], 1e2 * LINE.times])
    np.savetxt("p.csv", rows, "%g", ",", header="record,channel,time", comments="")
    cli("breaks in.sgy q.csv --breaks p.csv --time-unit ms")
    assert "record 6 put its shot +40 m" in capsys.readouterr().err
    assert io.read_breaks("q.csv").times == pytest.approx(LINE.times / 10, abs=1e-6)
    with pytest.raises(SystemExit):
        cli("breaks in.sgy r.csv --breaks q.csv --picture p.png --records 99")
    assert "records must be some of the line's" in capsys.readouterr().err
    cli("statics in.sgy a.sgy --breaks q.csv --weathering-velocity 5432 --no-residual")
    assert "5432 m/s (as given)" in "".join(capsys.readouterr())


def test_the_statics_command_floats_and_reads_picks_in_the_unit_given(cli, capsys):
    line = LINE.traces[:576]
    seisops.write("in.sgy", line.replace(selev=0))
    rows = np.column_stack([H["fldr"], H["tracf"], 1e2 * LINE.times])[:576]
    np.savetxt("p.csv", rows, "%g", ",", header="record,channel,time", comments="")
    options = "--datum 250 --replacement-velocity 2000 --no-residual"
    cli(f"statics in.sgy out.sgy --breaks p.csv --time-unit ms {options}")
    said = " ".join("".join(capsys.readouterr()).split())
    assert int(re.search(r"a refractor of (\d+)", said)[1]) == pytest.approx(10 * FAST, rel=0.01)
    assert "selev is zero everywhere" in said
    h = seisops.read("out.sgy").headers
    assert (h["sdel"] == 250).all() and np.abs(h["gdel"] - h["gelev"]).max() < 8
    assert np.abs(h["tstat"]).max() < 0.02


def test_statics_are_redone_from_the_breaks_as_they_were_shot():
    once = apply(flow.RefractionStatics(breaks=LINE.breaks, datum=130, floating=False))
    again = apply(flow.RefractionStatics(redo=True, floating=False), line=once)
    assert np.abs(again.headers["tstat"] - once.headers["tstat"]).mean() < 0.002


def test_depths_are_timed_from_the_floating_datum_even_after_the_flat_one():
    step = flow.FieldStatics(replacement_velocity=FAST, floating=True)
    section = apply(step, flow.Stack(FAST), line=hills())
    floating, flat = (
        elevation_of_peak(apply(*first, flow.Depth(3000, dz=2), line=section))
        for first in ([], [flow.FinalDatum(250)])
    )
    np.testing.assert_allclose(flat, floating, atol=4)
