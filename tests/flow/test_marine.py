"""The marine steps, their commands, and the marine branch of process."""

import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import signal

import seisops
from seisops import Traces, VelocityFunction, Wavelet, design, flow, inversion, modelling, wavelets
from seisops import operators as ops
from seisops.cli import main
from tests import sea
from tests.analytic import db, noise, noisy, reflections, ser

T = sea.T
VELOCITY = VelocityFunction(sea.PRIMARY_TIMES, sea.PRIMARY_VELOCITIES)
GUN = Wavelet(sea.gun(0.004 * np.arange(100)), 0.004)


@pytest.fixture(scope="module")
def marine():
    data, primaries, headers = sea.line()
    return Traces(data, T, headers), primaries


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(words):
        main(shlex.split(words))
        return " ".join("".join(capsys.readouterr()).split())

    return run


def run(step, traces):
    return flow.Flow([step]).apply(traces).data


def test_the_default_demultiple_predicts_first(marine):
    line, primaries = marine
    both, radon = (run(flow.HyperbolicDemultiple(VELOCITY, surface=s), line) for s in (True, False))
    assert db(both - primaries, line.data - primaries) < -15
    assert ser(both, primaries) > ser(radon, primaries) + 5


def test_a_line_without_multiples_is_left_nearly_alone(marine):
    line = marine[0].replace(marine[1])
    assert "No multiples" in flow.SurfaceDemultiple().prepare(line).outcome
    assert ser(run(flow.HyperbolicDemultiple(VELOCITY), line), line.data) > 20


def test_start_guards_the_sea_floor_from_picks_that_are_too_fast():
    gather = Traces(sea.shot()[1], T, {"offset": sea.OFFSETS, "cdp": 1})
    top = np.s_[:8, :90]
    assert ser(run(flow.HyperbolicDemultiple(2000, start=0.45), gather)[top], gather.data[top]) > 20


def test_a_long_line_goes_in_parts_and_dead_traces_pass(marine, monkeypatch):
    monkeypatch.setattr("seisops.flow.steps._filters._demultiple._PART", 1)
    data, primaries, headers = sea.line(24)
    dead = np.arange(len(data)) == 30
    line = Traces(np.where(dead[:, None], 9, data), T, headers | {"trid": 1 + dead})
    result = run(flow.SurfaceDemultiple(), line)
    assert db((result - primaries)[~dead], (data - primaries)[~dead]) < -15
    assert np.array_equal(result[dead], line.data[dead])


def test_a_line_with_only_cmps_and_offsets_is_placed(marine):
    line, primaries = marine
    bare = Traces(line.data, T, {key: line.headers[key] for key in ("cdp", "offset")})
    assert db(run(flow.SurfaceDemultiple(), bare) - primaries, line.data - primaries) < -15


def test_a_lone_cmp_or_a_line_without_peg_legs_is_not_predicted(marine):
    lone = marine[0][marine[0].headers["cdp"] == 150]
    assert "too sparse" in flow.SurfaceDemultiple().prepare(lone).outcome
    assert "lacks the peg-legs" in flow.SurfaceDemultiple().prepare(modelling.marine_line()).outcome


def test_surface_options_reach_the_library(marine):
    line = marine[0][:80]
    step = flow.SurfaceDemultiple(period=[0.25, 0.3], water_velocity=1400, iterations=2)
    y = 12.5 * line.headers["cdp"]
    floor = design.SeaFloor(np.array([y.min(), y.max()]), np.array([0.25, 0.3]), 1400)
    expected = inversion.surface_demultiple(line, midpoints=y, sea_floor=floor, iterations=2)
    assert ser(line.data - run(step, line), expected.multiples) > 60


@pytest.mark.parametrize(
    "option",
    [{"margin": 0.2}, {"start": 0.9}, {"sparsity": 0.1}, {"iterations": 3}, {"wavelet": GUN}],
    ids=lambda option: next(iter(option)),
)
def test_hyperbolic_options_reach_the_library(option):
    gather = Traces(sea.shot()[0][::3], T, {"offset": sea.OFFSETS[::3], "cdp": 1})
    plain, changed = (
        run(flow.HyperbolicDemultiple(VELOCITY, surface=False, **given), gather)
        for given in ({}, option)
    )
    expected = inversion.hyperbolic_demultiple(gather.data, T, gather.offsets, VELOCITY, **option)
    assert ser(changed, expected.primaries) > 60 > ser(changed, plain)


@pytest.mark.parametrize(
    "option",
    [{"moveout_range": (0, 0.2)}, {"cutoff": 0.15}, {"start": 0.9}, {"sparsity": 0.1}],
    ids=lambda option: next(iter(option)),
)
def test_parabolic_options_reach_the_library(option):
    x = sea.OFFSETS[::3]
    gather = Traces(ops.NMO(T, x, VELOCITY) @ sea.shot()[0][::3], T, {"offset": x, "cdp": 1})
    plain, changed = (
        run(flow.ParabolicDemultiple(iterations=9, **o), gather) for o in ({}, option)
    )
    expected = inversion.parabolic_demultiple(gather.data, T, x, iterations=9, **option)
    assert ser(changed, expected.primaries) > 60 > ser(changed, plain)


def test_parabolic_demultiple_of_raw_gathers_takes_multiples_alone(cli):
    x = np.arange(50.0, 2001, 50)
    clean = reflections(T, x, [(0.4, 1800, 1), (0.9, 2200, 1)])
    multiple = reflections(T, x[:20], [(0.8, 1500, -1)])
    Path("picks.csv").write_text("0.4,1800\n0.9,2200\n")
    headers = {"offset": np.append(x, x[:20]), "cdp": np.repeat([1, 2], [40, 20])}
    seisops.write("in.su", Traces(np.vstack([clean, clean[:20] + multiple]), T, headers))
    cli("invert in.su out.su --recipe parabolic-demultiple --velocity picks.csv")
    result = seisops.read("out.su").data
    assert ser(result[:40], clean) > 20
    assert db(result[40:] - clean[:20], multiple) < -8


@pytest.mark.parametrize("option", [{}, {"band": (5, 10, 40, 60)}, {"prewhitening": 0.1}])
def test_designature_options_reach_the_library(marine, option):
    line, band = marine[0][:5], option.get("band")
    taps = design.designature_filter(
        GUN,
        output=band and wavelets.ormsby(band, 0.004),
        prewhitening=option.get("prewhitening", 0.003),
    )
    expected = ops.Convolve(line.data.shape, taps) @ line.data
    assert ser(run(flow.Designature(GUN, **option), line), expected) > 80


def test_from_near_traces_to_a_zero_phase_line(cli):
    t, offsets = 0.002 * np.arange(700), [150, 175, 200]
    gun = Wavelet(sea.gun(t[:250]), 0.002)
    deep = seisops.Arrivals(1 + np.array([0, 14, 20, 34]) / 1500, 1e-4 * np.array([1, -1, -1, 1]))
    traces = [
        sum(
            modelling.arrival_trace(t, a, gun)
            for a in (modelling.marine_arrivals(x, 7, 10, 80), deep)
        )
        for x in offsets
    ]
    headers = {"offset": offsets, "selev": -7.3, "gelev": -10.4, "swdep": 77, "fldr": 1}
    seisops.write("in.sgy", Traces(noisy(np.array(traces), 0.001), t, headers))
    assert "looks like a bubble" in cli("signature in.sgy scan.txt")
    said = cli(
        "signature in.sgy w.txt --free-form --traces 2 --length 0.4 --bare bare.txt --picture w.png"
    )
    assert "bubble" not in said
    assert "Source depth 7.0 m, receiver depth 10.0 m Water depth 80.0 m" in said
    assert ser(seisops.read_wavelet("bare.txt").samples, gun.samples[:200]) > 20
    assert plt.imread("w.png")[..., :3].std() > 0.05
    assert "depth" not in cli("signature in.sgy fixed.txt --free-form --no-refine --length 0.1")

    cli("invert in.sgy out.sgy --recipe designature --wavelet w.txt --band 8,14,45,60")
    event = seisops.read("out.sgy").data[0, 430:571]
    assert event.argmax() == 70
    assert ser(event[::-1], event) > 12


def test_free_form_options_need_free_form(cli, capsys):
    seisops.write("in.sgy", Traces(np.ones((1, 50)), T[:50]))
    with pytest.raises(SystemExit):
        cli("signature in.sgy w.txt --traces 3")
    assert "are for --free-form" in capsys.readouterr().err


def test_process_takes_a_marine_line_through_its_own_steps(cli, marine):
    line = marine[0]
    seisops.write("in.sgy", line.replace(noisy(line.data, 0.05), gelev=-6))
    said = cli("process in.sgy out.sgy --no-report")
    assert "This is a marine line" in said
    steps = {step.name: step for step in flow.read_flow("out.flow.toml").flow.steps}
    assert {"surface-demultiple", "mute", "hyperbolic-demultiple"} <= steps.keys()
    assert steps["deghost"].delay == pytest.approx(0.008, rel=0.03)
    assert not steps.keys() & {"statics", "agc"}
    section, support = (seisops.read(name).data[15:-15] for name in ("out.sgy", "out.support.sgy"))
    envelope = np.abs(signal.hilbert(section.mean(axis=0)))

    def strength(time):
        return envelope[np.abs(T - time) < 0.02].max()

    multiples = [0.52, 0.78, 1.04]  # of the sea floor, each as strong as a primary at first
    assert min(map(strength, sea.PRIMARY_TIMES)) > 2 * max(map(strength, multiples))
    assert (support[:, np.searchsorted(T, sea.PRIMARY_TIMES[1:])].mean(axis=0) > 0.5).all()


def test_process_finds_a_ghost_by_its_notch(marine):
    from seisops.process._marine import _notch

    line = marine[0].replace(
        ops.Convolve((480, 350), wavelets.ricker(35, 0.004)) @ noise((480, 350))
    )
    assert _notch(line) is None
    ghosted = ops.Ghost(line.data.shape, 0.004, 0.02) @ line.data
    assert _notch(line.replace(ghosted)) == pytest.approx(50, abs=2)
