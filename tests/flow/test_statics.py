"""The steps that work by station, and ``seisops statics``."""

import shlex
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import seisops
from seisops import SeisopsWarning, flow, inversion, io, operators
from seisops.cli import main
from seisops.statics import StationTable, StationValues
from tests.land import land_line, measured_shifts

LAND = land_line()
CLOSE = {"atol": 1.3e-4, "rtol": 0}  # measured_shifts resolves a 32nd of a sample


def apply(step, traces=LAND.traces):
    return flow.Flow([step]).apply(traces)


def hilly(**more):
    """The line on ground that rises 1 m in 50, with shots 10 m deep."""
    h = LAND.traces.headers
    return LAND.traces.replace(
        selev=80 + h["sx"] / 50, gelev=80 + h["gx"] / 50, sdepth=10.0, **more
    )


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    seisops.write("in.sgy", hilly())
    seisops.write_velocities("v.csv", seisops.VelocityField({1: LAND.velocity}))

    def run(words):
        main(shlex.split(words))
        return capsys.readouterr().out

    return run


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"window": (0.5, 1.0)},
        {"max_shift": 0.01},
        {"max_stretch": 0.05},
        {"bandpass": (5, 10, 20, 30)},
        {"rounds": 1},
    ],
    ids=str,
)
def test_the_step_applies_what_the_library_finds_and_records_it(options):
    delays = inversion.residual_statics(LAND.traces, velocity=LAND.velocity, **options).delays
    usual = inversion.residual_statics(LAND.traces, velocity=LAND.velocity).delays
    assert (np.abs(delays - usual).max() > 1e-4) == bool(options)
    out = apply(flow.Statics(LAND.velocity, **options))
    expected = operators.Shift(out.data.shape, out.dt, -delays) @ LAND.traces
    np.testing.assert_allclose(out.data, expected, atol=1e-3)
    np.testing.assert_allclose(out.headers["tstat"], -delays, atol=0.00051)
    np.testing.assert_allclose(out.headers["sstat"] + out.headers["gstat"], -delays, atol=0.00101)


@pytest.mark.parametrize("size", [0.008, 0.02])
def test_without_velocities_it_picks_them_too(size):
    land = land_line(size, shots=40)
    step = flow.Statics().prepare(land.traces)
    out = step.apply(land.traces).read()
    assert land.errors(-measured_shifts(land.traces, out))[0] < 2
    np.testing.assert_allclose(
        step.velocity(180, land.velocity.times), land.velocity.velocities, rtol=0.08
    )


def test_stations_come_from_cmp_and_offset_if_the_coordinates_are_junk():
    junk = LAND.traces.replace(sx=np.arange(960) % 7, gx=3)
    step = flow.Statics(LAND.velocity)
    np.testing.assert_allclose(apply(step, junk).data, apply(step).data, atol=1e-3)


def test_corrected_gathers_need_no_velocities():
    h = LAND.traces.headers
    nmo = operators.NMO(LAND.traces.t, h["offset"], LAND.velocity, groups=h["cdp"])
    out = apply(flow.Statics(nmo=False), LAND.traces.replace(nmo @ LAND.traces))
    assert LAND.errors(-out.headers["tstat"])[0] < 1.2


def test_only_if_helpful_leaves_a_good_line_and_noise_alone():
    step = flow.Statics(LAND.velocity, only_if_helpful=True)
    for traces in (land_line(0).traces, land_line(level=1e4).traces, LAND.traces[:40]):
        prepared = step.prepare(traces)
        assert prepared.helps is False and prepared.outcome.startswith("Nothing was shifted")
        np.testing.assert_array_equal(prepared.apply(traces).read().data, traces.data)
    prepared = step.prepare(LAND.traces)
    assert prepared.helps
    assert f"{prepared.gain - 1:+.0%}" in prepared.outcome
    assert (
        replace(step, only_if_helpful=False).prepare(land_line(0).traces).table.sources.values.any()
    )


def test_too_little_fold_is_said_before_any_picking():
    with pytest.warns(SeisopsWarning, match="fold is too low"):
        out = apply(flow.Statics(), LAND.traces[:32])
    np.testing.assert_array_equal(out.data, LAND.traces.data[:32])


def test_mutes_move_with_their_traces_and_auxiliary_traces_stay():
    h = LAND.traces.headers
    traces = LAND.traces.replace(
        LAND.traces.data * (LAND.traces.t > 0.199), mute=0.2, trid=np.where(h["tracf"] == 1, 4, 1)
    )
    sources, receivers = np.unique(h["sx"]), np.unique(h["gx"])
    table = StationTable(
        StationValues(sources, 0 * sources + 0.0125), StationValues(receivers, 0 * receivers)
    )
    out, seismic = apply(flow.Statics(table=table), traces), h["tracf"] > 1
    assert not out.data[seismic, :53].any() and out.data[seismic, 53].all()
    np.testing.assert_allclose(out.headers["mute"], np.where(seismic, 0.212, 0.2))
    np.testing.assert_array_equal(out.data[~seismic], traces.data[~seismic])


def test_a_table_fits_part_of_its_line_and_says_what_it_lacks():
    table = flow.Statics(LAND.velocity).prepare(LAND.traces).table
    step = flow.Statics(table=table)
    np.testing.assert_array_equal(apply(step, LAND.traces[320:384]).data, apply(step).data[320:384])
    with pytest.warns(SeisopsWarning, match="no statics for 2 of the 32 sources"):
        apply(step, land_line(shots=32).traces)
    with pytest.raises(ValueError, match="does not fit this line"):
        apply(step, LAND.traces.replace(sy=500, gy=500))
    with pytest.warns(SeisopsWarning, match="these very statics have been applied"):
        np.testing.assert_array_equal(apply(step, apply(step)).data, apply(step).data)


def test_field_statics_follow_the_elevations_holes_and_upholes():
    line = hilly(sut=0.005 + 1e-4 * LAND.traces.headers["fldr"])
    h = line.headers
    source = -(h["selev"] - 10 - 100) / 2000
    uphole = np.interp(h["gx"], np.unique(h["sx"]), np.unique(h["sut"]))
    for upholes, receiver in (
        (True, -(h["gelev"] - 10 - 100) / 2000 - uphole),
        (False, -(h["gelev"] - 100) / 2000),
    ):
        out = apply(flow.FieldStatics(datum=100, replacement_velocity=2000, upholes=upholes), line)
        np.testing.assert_allclose(measured_shifts(line, out), source + receiver, **CLOSE)
        for key, value in (("sstat", source), ("gstat", receiver), ("tstat", source + receiver)):
            np.testing.assert_allclose(out.headers[key], value, atol=0.00051)
    assert (out.headers["gdel"] == 100).all() and (out.headers["swevel"] == 2000).all()
    from_headers = apply(flow.FieldStatics(), hilly(swevel=2000, sdel=100, gdel=100))
    np.testing.assert_array_equal(from_headers.data, out.data)
    mean = apply(flow.FieldStatics(replacement_velocity=2000), line)
    assert (mean.headers["gdel"] == round(h["gelev"].mean())).all()


def test_the_blank_headers_of_a_dead_trace_spoil_nothing():
    live, whole = np.arange(960) != 5, hilly(swevel=2000.0)
    blank = {key: whole.headers[key] * live for key in ("selev", "gelev", "swevel")}
    line, step = whole.replace(trid=2 - live, **blank), flow.FieldStatics(datum=100)
    assert step.prepare(line).outcome == step.prepare(whole).outcome
    assert apply(step, line).headers["tstat"][5] == pytest.approx(0.105)


def test_sources_without_elevations_take_those_of_the_receivers():
    line, step = hilly(), flow.FieldStatics(datum=100, replacement_velocity=2000)
    inside = line.headers["sx"] >= line.headers["gx"].min()
    with pytest.warns(SeisopsWarning, match="selev is zero everywhere"):
        found = apply(step, line.replace(selev=0))
    np.testing.assert_allclose(found.data[inside], apply(step, line).data[inside], atol=1e-4)
    with pytest.warns(SeisopsWarning, match="gelev is zero everywhere"):
        apply(replace(step, floating=False), line.replace(gelev=0))
    at_sea = apply(replace(step, datum=0), line.replace(selev=0, gelev=-8.0))
    np.testing.assert_allclose(at_sea.headers["sstat"], 0.005)


def test_a_table_without_y_is_refused_on_a_line_that_runs_north():
    h = LAND.traces.headers
    line = LAND.traces.replace(sx=500, gx=500, sy=h["sx"], gy=h["gx"])
    sides = (StationValues(0 * y + 500, 1e-5 * y) for y in map(np.unique, (h["sx"], h["gx"])))
    with pytest.raises(ValueError, match="give their y too"):
        apply(flow.FieldStatics(table=StationTable(*sides)), line)


def test_field_statics_are_never_applied_twice():
    line, step = hilly(), flow.FieldStatics(datum=115, replacement_velocity=2000)
    once = apply(step, line)
    assert 0 < np.count_nonzero(once.headers["tstat"]) < len(once)  # some totals round to zero
    for done in (once, apply(flow.Statics(LAND.velocity), once)):
        for again in (step, flow.FieldStatics(from_headers=True)):
            with pytest.warns(SeisopsWarning, match="960 traces were left alone"):
                np.testing.assert_array_equal(apply(again, done).data, done.data)
    lower = replace(step, datum=95)
    redone = apply(replace(lower, redo=True), once)
    np.testing.assert_allclose(measured_shifts(apply(lower, line), redone), 0, atol=0.00063)


def test_ready_made_field_statics_come_from_headers_or_a_table():
    h = LAND.traces.headers
    line = LAND.traces.replace(sstat=-0.001 * h["fldr"], gstat=0.006)
    total = 0.006 - 0.001 * h["fldr"]
    sources, receivers = np.unique(h["sx"]), np.unique(h["gx"])
    table = StationTable(
        StationValues(sources, -0.001 * np.arange(1, 31)),
        StationValues(receivers, 0 * receivers + 0.006),
    )
    for options in ({"from_headers": True}, {"table": table}):
        for sign in (1, -1):
            out = apply(flow.FieldStatics(**options, reverse=sign < 0), line)
            np.testing.assert_allclose(measured_shifts(line, out), sign * total, **CLOSE)
            np.testing.assert_allclose(out.headers["tstat"], sign * total, atol=1e-9)


@pytest.mark.parametrize(
    ("options", "line", "message"),
    [
        ({"replacement_velocity": 2000}, LAND.traces, "elevations are missing"),
        ({"datum": 100}, hilly(), "give a replacement_velocity"),
        ({"from_headers": True}, hilly(), "sstat and gstat headers are all zero"),
        ({"datum": 9000, "replacement_velocity": 2000}, hilly(), "check the datum"),
        ({"datum": 0, "from_headers": True}, hilly(), "come from one of"),
        ({"reverse": True}, hilly(), "reverse is for"),
    ],
)
def test_field_statics_say_what_is_missing(options, line, message):
    with pytest.raises(ValueError, match=message):
        apply(flow.FieldStatics(**options), line)


@pytest.mark.parametrize("window", [None, (0.5, 0.9)])
def test_balancing_divides_by_what_the_library_finds(window):
    line = LAND.traces.replace(LAND.traces.data * (1 + LAND.traces.headers["fldr"] % 3)[:, None])
    scales = inversion.surface_amplitudes(line, window=window).scales
    out = apply(flow.SurfaceBalance(window=window), line)
    np.testing.assert_allclose(out.data, line.data / scales[:, None], rtol=2e-4)


def test_the_command_saves_a_table_that_can_be_edited_and_given_back(cli):
    said = cli("statics in.sgy out.sgy --velocity v.csv --picture out.png")
    assert "30 sources" in said and "out.statics.csv" in said
    line, out = seisops.read("in.sgy"), seisops.read("out.sgy")
    assert LAND.errors(-measured_shifts(line, out))[0] < 0.7
    assert plt.imread("out.png")[..., :3].std() > 0.05

    cli("statics in.sgy again.sgy --table out.statics.csv")
    np.testing.assert_array_equal(seisops.read("again.sgy").data, out.data)
    rows = Path("out.statics.csv").read_text().splitlines()
    place, _, value = rows[4].rpartition(",")
    Path("out.statics.csv").write_text(
        "\n".join([*rows[:4], f"{place},{float(value) + 8}", *rows[5:]])
    )
    cli("statics in.sgy edited.sgy --table out.statics.csv")
    shifts = measured_shifts(out, seisops.read("edited.sgy"))
    np.testing.assert_allclose(shifts, 0.008 * (line.headers["fldr"] == 3), **CLOSE)


def test_the_commands_options_build_the_steps(cli):
    field = "--datum 100 --replacement-velocity 2000"
    cli(f"statics in.sgy out.sgy --velocity v.csv --rounds 1 {field} --balance-window 0.2,0.6")
    steps = [
        flow.SurfaceBalance(window=(0.2, 0.6)),
        flow.FieldStatics(datum=100, replacement_velocity=2000),
        flow.Statics("v.csv", rounds=1),
    ]
    line = seisops.read("in.sgy")
    np.testing.assert_array_equal(seisops.read("out.sgy").data, flow.Flow(steps).apply(line).data)
    cli(f"statics in.sgy part.sgy --no-residual --gains out.gains.csv {field}")
    np.testing.assert_array_equal(
        seisops.read("part.sgy").data, flow.Flow(steps[:2]).apply(line).data
    )
    cli("statics in.sgy picked.sgy --velocity-range 1900,2150 --rounds 1")
    assert seisops.read_velocities("picked.picks.csv")(150, line.t).max() <= 2150
    for words in ("--no-residual", "--no-residual --rounds 2 --balance"):
        with pytest.raises(SystemExit):
            cli(f"statics in.sgy bad.sgy {words}")


def test_an_option_that_would_do_nothing_is_named(cli, capsys):
    with pytest.raises(SystemExit):
        cli("statics in.sgy out.sgy --no-residual --balance --velocity-range 1900,2100")
    assert "no use for --velocity-range" in capsys.readouterr().err
    main(shlex.split("statics in.sgy out.sgy --no-nmo --rounds 1 --velocity-range 1900,2100"))
    assert "no effect with --no-nmo" in capsys.readouterr().err


def test_no_read_grows_with_the_line(cli, monkeypatch):
    monkeypatch.setattr("seisops.inversion._statics._line._BLOCK", 50_000)
    seisops.write("long.sgy", land_line(shots=120).traces)
    with io.open_traces("long.sgy") as source:
        sizes, read = [], type(source).read
        monkeypatch.setattr(type(source), "read", lambda s: sizes.append(len(s)) or read(s))
        flow.Flow([flow.Statics("v.csv")]).run(source, "out.sgy")
    assert sum(sizes) > 3 * 3840 and max(sizes) <= 500


def test_sps_files_bring_their_statics(field, tmp_path):
    record, channel = np.divmod(np.arange(251 * 282), 282)
    t = 0.004 * np.arange(40)
    data = np.tile(np.float32(np.exp(-(((t - 0.13) / 0.008) ** 2))), (record.size, 1))
    seisops.write(
        tmp_path / "in.sgy", seisops.Traces(data, t, {"fldr": 231 + record, "tracf": 1 + channel})
    )
    words = f"statics {tmp_path}/in.sgy {tmp_path}/out.sgy --from-headers --no-residual -q"
    main([*words.split(), "--geometry", str(field / "sps" / "Line_001.SPS")])
    first = seisops.read(tmp_path / "out.sgy")[:1]
    assert first.headers["tstat"] == pytest.approx(-0.050 - 0.048)  # points 701 and 561
    assert t[first.data.argmax()] == pytest.approx(0.13 - 0.098)


def test_picking_stops_once_the_picks_have_settled_and_may_start_from_given_ones(monkeypatch):
    field, calls = seisops.VelocityField({1: LAND.velocity}), []
    monkeypatch.setattr(flow.VelocityAnalysis, "pick", lambda *_: calls.append(1) or field)
    monkeypatch.setattr("seisops.inversion._statics._rounds._SETTLED", 0)  # so that all rounds run
    flow.Statics(rounds=4).prepare(LAND.traces)
    assert len(calls) == 2
    flow.Statics(rounds=4, _start=field).prepare(LAND.traces)
    assert len(calls) == 3


def test_a_step_with_a_table_names_only_what_counts_or_was_set():
    table = StationTable(StationValues([0, 50], [0.004, 0]), StationValues([25, 75], [0.001, 0]))
    assert str(flow.Statics(table=table)) == "statics table=(2 sources, 2 receivers)"
    assert str(flow.Statics(table=table, rounds=2)).endswith("receivers) rounds=2")
    assert "velocity=auto" in str(flow.Statics())
