import numpy as np
import pytest

import seisops
from seisops import Traces, VelocityField, VelocityFunction, design, flow, transforms, wavelets
from seisops import operators as ops
from seisops.flow import Flow
from tests.analytic import db, dipping_section, lines, noise, noisy, reflections, ricker, ser

VELOCITY = VelocityFunction([0.5, 0.9], [1800, 2200])
LINEAR = ["mean", "least-squares", "optimum", "spectral"]
NONLINEAR = ["diversity", "similarity", "median", "iterative", "equalized", "single-trace"]


def test_stack_in_any_order_equals_the_operators_and_has_its_headers(run, line):
    field = VelocityField({101: VELOCITY, 138: VelocityFunction([0.5, 0.9], [1850, 2300])})
    shuffled = line[np.random.default_rng(0).permutation(len(line))]
    section = run(Flow(cmp=[flow.Stack(field)]), shuffled)
    for row, (cdp, gather) in enumerate(line.gathers()):
        nmo = ops.NMO(line.t, gather.offsets, field(cdp, line.t), max_stretch=0.5)
        assert np.allclose(
            section.data[row], ops.Stack(nmo.dims, live=nmo.live) @ (nmo @ gather.data), atol=1e-5
        )
        assert (section.headers["cdp"][row], section.headers["nhs"][row]) == (cdp, len(gather))
    assert np.array_equal(section.headers["cdpx"], 1025 + 25 * np.arange(38))
    assert np.array_equal(section.headers["sx"], section.headers["cdpx"])
    assert not section.offsets.any()
    assert f"seisops {seisops.__version__}\nC 2 cmp: stack" in section.origin.text


@pytest.mark.parametrize("method", LINEAR + NONLINEAR)
def test_every_method_finds_the_reflectors(run, line, method):
    section = run(Flow(cmp=[flow.Stack(VELOCITY, method=method)]), line)
    truth = ricker(line.t - 0.5) - 0.7 * ricker(line.t - 0.9)
    for trace in section.data[[0, 18, 19]]:
        match = transforms.correlation_coefficient(trace, truth, line.dt)
        assert (match.lag, match.polarity) == (0, 1)
        assert match.value > 0.9
        assert 0.4 < trace.max() < 1.15


def test_the_antialiased_method_is_its_operator(run, line):
    section = run(Flow(cmp=[flow.Stack(VELOCITY, method="antialiased")]), line)
    gather = dict(line.gathers())[120]
    stack = ops.AntialiasedStack(line.t, gather.offsets, VELOCITY, max_stretch=0.5)
    assert ser(section.data[19], stack @ gather.data) > 80


def test_dead_auxiliary_and_muted_samples_stay_out_of_the_stack(run):
    t = 0.004 * np.arange(100)
    data = np.array(
        [
            np.full(100, 2),
            4 * (t >= 0.2),
            np.full(100, 99),
            np.full(100, 99),
            np.zeros(100),
            np.ones(100),
        ]
    )
    headers = {"cdp": [1, 1, 1, 0, 1, 2], "offset": [0, 0, 0, 0, 5, 5], "trid": [1, 1, 2, 4, 1, 2]}
    for method in ("mean", "median"):
        section = run(Flow(cmp=[flow.Stack(2000, method=method)]), Traces(data, t, headers))
        assert np.allclose(section.data, [2 + (t >= 0.2), 0 * t])
        assert section.headers["nhs"].tolist() == [2, 0]
        assert section.live.tolist() == [True, False]
    gained = run(Flow(shot=[flow.Gain(rate=1)]), Traces(data, t, headers))
    assert np.allclose(gained.data, np.where(gained.live[:, None], data * np.exp(t), data))


def test_bottom_mutes_stay_out_of_a_stack_of_corrected_gathers(run):
    t = 0.004 * np.arange(100)
    gather = Traces([np.full(100, 2.0), 4.0 * (t < 0.2)], t, {"cdp": 1, "offset": [0, 5]})
    section = run(Flow(cmp=[flow.NMO(2000), flow.Stack(nmo=False)]), gather)
    assert np.allclose(section.data[0, 10:40], 3)
    assert np.allclose(section.data[0, 60:90], 2)


def test_automatic_velocities(tmp_path, line):
    report = Flow(cmp=[flow.Stack()]).run(line, tmp_path / "out.su")
    assert np.allclose(report.velocities(np.arange(101, 139), [0.5, 0.9]), [1800, 2200], rtol=0.02)
    assert np.array_equal(flow.pick_line(line)(120, line.t), report.velocities(120, line.t))
    with pytest.raises(ValueError, match="no velocities could be picked"):
        flow.pick_line(line.replace(0 * line.data))


def test_nmo_steps_match_the_stack_and_undo_each_other(run, line):
    direct = run(Flow(cmp=[flow.Stack(VELOCITY)]), line)
    assert (
        ser(run(Flow(cmp=[flow.NMO(VELOCITY), flow.Stack(nmo=False)]), line).data, direct.data) > 50
    )
    restored = run(
        Flow(cmp=[flow.NMO(max_stretch=None), flow.NMO(inverse=True, max_stretch=None)]), line
    )
    assert ser(restored.data[:, 120:280], line.data[:, 120:280]) > 25


def test_stages_keep_order_and_headers_and_give_what_was_removed(run, line, tmp_path):
    steps = {
        "shot": [flow.Gain(power=1), flow.Decon(length=0.08, per="gather")],
        "cmp": [flow.Bandpass([5, 10, 50, 70])],
        "section": [flow.AGC(0.3)],
    }
    result = run(Flow(**steps), line, removed=tmp_path / "removed.su")
    shots = (line.data * line.t).reshape(12, 16, -1)
    shots = design.spiking_deconvolution(shots, line.dt, length=0.08, per="gather") @ shots
    filtered = ops.Bandpass(shots.shape, line.dt, [5, 10, 50, 70]) @ shots * (line.t > 0)
    assert ser(result.data, transforms.agc(filtered, line.dt, 0.3).reshape(192, -1)) > 70
    assert all(np.array_equal(result.headers[key], values) for key, values in line.headers.items())
    assert np.allclose(
        seisops.read(tmp_path / "removed.su").data, line.data - result.data, atol=1e-6
    )
    assert {path.name for path in tmp_path.iterdir()} == {"out.sgy", "removed.su"}


def test_what_was_removed_needs_the_same_time_axis(run, line, tmp_path):
    with pytest.raises(ValueError, match="removed needs a flow that keeps the time axis"):
        run(Flow([flow.Window(stop=0.5)]), line, removed=tmp_path / "removed.su")
    assert not list(tmp_path.iterdir())


def test_mute_follows_offset(run, line):
    muted = run(Flow(shot=[flow.Mute(0.1, 1000, taper=0)]), line)
    assert np.array_equal(
        muted.data, line.data * (line.t >= 0.1 + line.offsets[:, None] / 1000 - 1e-9)
    )


@pytest.mark.parametrize(
    "offsets",
    [
        5 * np.arange(-60, 61),
        np.r_[-5 * np.arange(60, 0, -1) - 12, 5 * np.arange(60) + 17],
        np.abs(5 * np.arange(-50, 71)),
        np.round(4.5 * np.arange(120))[::-1],
    ],
    ids=["split", "gap", "unsigned", "rounded"],
)
def test_fk_handles_split_spreads(run, offsets):
    t = 0.004 * np.arange(400)
    roll = lines(t, offsets, [(0.1, 450, 1)], lambda s: ricker(s, 14))
    reflection = reflections(t, offsets, [(1.0, 2200, 1)])
    result = run(
        Flow(shot=[flow.FK(reject_below=800)]),
        Traces(roll + reflection + 1e-9, t, {"offset": offsets, "cdp": 1}),
    )
    body = (np.abs(offsets) > 70) & (np.abs(offsets) < 200)
    assert db((result.data - reflection)[body], roll[body]) < -20


def test_fk_refuses_uneven_spacing(run, line):
    with pytest.raises(flow.FlowError, match="shot 3, step fk: .*evenly spaced.* 50 to 100 m"):
        run(Flow(shot=[flow.FK(reject_below=800)]), line[np.arange(192) != 37])


@pytest.mark.parametrize("idle", [{"side": "negative"}, {"pass_above": 900}])
def test_fk_says_when_the_options_of_a_fan_are_idle(idle):
    with pytest.warns(seisops.SeisopsWarning, match="no effect with half_plane"):
        flow.FK(half_plane="positive", **idle)


def test_a_section_has_no_seams(run, monkeypatch):
    data = noisy(np.tile(dipping_section()[:, 100:200], (20, 1)), 1.0).astype(np.float32)[:1157]
    data[[3, 290, 311, 312, 700]] = 0
    monkeypatch.setattr("seisops._batches.dividing.BATCH_BYTES", 1)
    parts = []
    steps = [flow.FXDecon(trace_window=21), lambda part: parts.append(len(part)) or part]
    result = run(Flow(section=steps), Traces(data, 0.004 * np.arange(100)))
    assert len(parts) > 5
    assert np.allclose(result.data, transforms.fx_decon(data, 0.004, trace_window=21)[0], atol=1e-6)


@pytest.mark.parametrize("method", ["fx", "fk"])
def test_interpolation_revives_and_inserts_traces(run, method):
    clean = Traces(
        dipping_section(),
        0.004 * np.arange(512),
        {"offset": 10.0 * np.arange(60, 0, -1), "cdp": 1, "trid": 1},
    )
    dead = np.isin(np.arange(60), [7, 30])
    holed = clean.replace(np.where(dead[:, None], 99, clean.data), trid=1 + dead)[
        ~np.isin(np.arange(60), [20, 41, 42])
    ]
    kept = run(Flow(shot=[flow.Interpolate(method=method)]), holed)
    assert np.array_equal(kept.offsets, holed.offsets)
    assert kept.live.all()
    assert ser(kept.data[7], clean.data[7]) > 20
    full = run(Flow(shot=[flow.Interpolate(method=method, insert=True)]), holed)
    assert np.array_equal(full.offsets, clean.offsets[::-1])
    assert ser(full.data, clean.data[::-1]) > 30


def test_your_own_function_or_operator_is_a_step(run, line):
    smooth = ops.Convolve(300, wavelets.ricker(30, line.dt))
    steps = [
        lambda g: g.data * g.offsets[:, None],
        lambda g: ops.Shift(g.data.shape, g.dt, 0.008),
        smooth,
    ]
    largest = flow.Apply(
        lambda g, scale: scale * g.data.max(axis=0), options={"scale": 2}, stacks=True
    )
    result = run(Flow(shot=steps, cmp=[largest]), line)
    shifted = np.pad(line.data * line.offsets[:, None], ((0, 0), (2, 0)))[:, :300]
    expected = line.replace((smooth @ shifted.T).T)
    assert ser(result.data, np.array([2 * g.data.max(axis=0) for _, g in expected.gathers()])) > 100


def test_a_step_may_change_the_time_axis(run, line):
    result = run(
        Flow(
            shot=[lambda g: Traces(g.data[:, ::2], g.t[::2], g.headers)], cmp=[flow.Stack(VELOCITY)]
        ),
        line,
    )
    assert (result.dt, result.t.size) == (0.008, 150)


def test_a_missing_geometry_is_named(run):
    bare = Traces(noise((8, 50)), 0.004 * np.arange(50))
    with pytest.raises(ValueError, match="offsets are missing"):
        run(Flow(cmp=[flow.Stack(2000)]), bare)
    with pytest.raises(ValueError, match="CMP numbers are missing"):
        run(Flow(cmp=[flow.Stack(2000)]), bare.replace(offset=[10, 20] * 4))


def test_zeros_between_spikes_are_not_mutes(run):
    data = np.tile(np.eye(100)[10], (4, 1))
    data[0, 60] = 1
    section = run(
        Flow(cmp=[flow.Stack(nmo=False)]), Traces(data, 0.004 * np.arange(100), {"cdp": 1})
    )
    assert section.data[0, [10, 60]].tolist() == [1, 0.25]


@pytest.mark.parametrize(
    ("counit", "x", "expected"), [(1, [500000, 500020], 500010), (4, [100050, 100110], 36060)]
)
def test_midpoints_come_from_live_traces(run, counit, x, expected):
    headers = {
        "cdp": 1,
        "offset": [1, 2, 3],
        "trid": [1, 1, 2],
        "sx": [*x, 0],
        "gx": [*x, 0],
        "counit": counit,
    }
    section = run(
        Flow(cmp=[flow.Stack(2000)]), Traces(np.ones((3, 9)), 0.004 * np.arange(9), headers)
    )
    assert section.headers["cdpx"] == expected


def test_a_step_may_not_change_what_groups_its_stage(run, line):
    def rebin(gather):
        return gather.replace(cdp=gather.headers["cdp"] // 2)

    with pytest.raises(flow.FlowError, match="changed 'cdp'"):
        run(Flow(cmp=[rebin, flow.Stack(2000)]), line)
    assert len(run(Flow(shot=[rebin], cmp=[flow.Stack(2000)]), line)) == 20


def test_auxiliary_traces_keep_their_place_in_a_section(run, line):
    marked = line.replace(trid=np.where(np.arange(192) == 3, 4, 1))
    assert np.array_equal(
        run(Flow(section=[flow.Interpolate(insert=True)]), marked).data, line.data
    )


def test_shuffled_offsets_are_not_taken_for_a_split_spread(run, line):
    result = run(Flow(shot=[flow.Interpolate(insert=True)]), line[[2, 0, 1, 3, 4]])
    assert result.offsets.tolist() == [50, 100, 150, 200, 250]
