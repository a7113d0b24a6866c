"""Given Traces, a library function treats dead traces and coordinates as its step does."""

import numpy as np
import pytest

from seisops import Traces, design, flow, inversion, transforms, wavelets
from tests import sea
from tests.analytic import db, noise, reflections, ser

T, X = 0.1 + 0.004 * np.arange(200), 50.0 * np.arange(1, 17)
PULSE = wavelets.damped_sine(30, 2000, 0.004)
DEAD = np.arange(16) == 6
CLEAN = (
    reflections(T, X, [(0.3, 2200, 1), (0.6, 2200, 0.5), (0.6, 1400, -1)]) + noise((16, 200)) / 99
)
GATHER = Traces(
    np.where(DEAD[:, None], 1e3 * noise(200, 1), CLEAN * (T > 0.2)),
    T,
    {"offset": X, "cdp": 1, "fldr": 1, "trid": 1 + DEAD},
)
CASES = {
    "agc": (transforms.agc, flow.AGC()),
    "fx_decon": (lambda g: transforms.fx_decon(g)[0], flow.FXDecon()),
    "decon": (
        lambda g: design.spiking_deconvolution(g, per="gather") @ g,
        flow.Decon(per="gather"),
    ),
    "wavelet_processing": (
        lambda g: design.wavelet_processing(g, g.dt, PULSE, per="gather", window=(0.25, 0.5)) @ g,
        flow.Decon(wavelet=PULSE, per="gather", window=(0.25, 0.5)),
    ),
    "hyperbolic": (
        lambda g: inversion.hyperbolic_demultiple(g, velocity=2200).primaries,
        flow.HyperbolicDemultiple(2200, surface=False),
    ),
    "parabolic": (
        lambda g: inversion.parabolic_demultiple(g, iterations=5).primaries,
        flow.ParabolicDemultiple(iterations=5),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_a_function_gives_what_its_step_gives(name):
    function, step = CASES[name]
    compared = np.ix_(~DEAD, T > 0.2)
    assert ser(function(GATHER)[compared], flow.Flow([step]).apply(GATHER).data[compared]) > 80


@pytest.mark.parametrize(
    "function",
    [
        lambda g: design.estimate_wavelet(g, g.dt).samples,
        lambda g: design.fx_prediction(g) @ CLEAN,
        lambda g: design.shaping_filter(g, desired=CLEAN, per="gather") @ CLEAN,
        transforms.agc,
    ],
)
def test_what_a_dead_trace_holds_does_not_matter(function):
    assert np.array_equal(function(GATHER), function(GATHER.replace(GATHER.data * ~DEAD[:, None])))


def test_surface_demultiple_takes_the_flags_and_the_midpoints():
    data, primaries, headers = sea.line(4)
    dead = headers["offset"] == np.unique(headers["offset"])[1]
    junk = np.where(dead[:, None], 50 * np.abs(data).max() * noise(data.shape), data).astype("f4")
    line = Traces(junk, sea.T, {**headers, "trid": 1 + dead})
    split = inversion.surface_demultiple(line)
    assert not split.skipped
    assert np.array_equal(split.primaries[dead], junk[dead])
    assert db((split.primaries - primaries)[~dead], (data - primaries)[~dead]) < -12
    kept = line[~dead]
    placed = inversion.surface_demultiple(
        kept.data, kept.t, kept.offsets, 12.5 * kept.headers["cdp"]
    )
    assert ser(split.primaries[~dead], placed.primaries) > 60


@pytest.mark.parametrize(
    ("method", "function"),
    [
        ("iterative", lambda line: transforms.iterative_migration(line, velocity=2000)),
        (
            "least-squares",
            lambda line: inversion.least_squares_migration(line, velocity=2000).model,
        ),
    ],
)
def test_migration_places_traces_by_their_headers(line, method, function):
    some = line[:64].replace(trid=np.array([1, 1, 1, 2, 1, 1, 1, 4, 1])[np.arange(64) % 9])
    assert ser(function(some), flow.Flow([flow.Migrate(2000, method=method)]).apply(some).data) > 50


def demultiple(**options):
    return inversion.hyperbolic_demultiple(GATHER, velocity=2200, **options)


@pytest.mark.parametrize(
    "options",
    [{"progress": False}, {"progress": True}, {"callback": id}, {"damping": 0, "regularizers": []}],
)
def test_options_that_ask_for_nothing_new_leave_the_demultiple_alone(options):
    split = demultiple(**options)
    assert split.solver == "pursuit"
    assert np.array_equal(split.primaries, demultiple().primaries)


def test_options_that_change_the_problem_go_to_invert_and_it_is_told():
    assert demultiple(damping=0.1, iterations=2).solver == "invert"


def test_the_demultiple_reports_each_sweep_and_why_it_stopped():
    seen = []
    short = demultiple(iterations=17, tolerance=0, callback=seen.append).result
    assert (short.stopped_by, short.converged) == ("iterations", False)
    assert len(seen) == np.unique(short.history).size == 17
    assert np.array_equal(seen[-1], short.model)
    assert demultiple().result.stopped_by == "tolerance"
    stopped = demultiple(callback=lambda _: True).result
    assert (stopped.stopped_by, stopped.history.size) == ("callback", 1)
    quiet = demultiple(noise=0.05).result
    assert quiet.stopped_by == "noise"
    assert 0.02 < np.sqrt(np.mean(quiet.residual[np.ix_(~DEAD, T > 0.2)] ** 2)) <= 0.05


def test_a_demultiple_that_could_do_nothing_says_why():
    assert not demultiple().skipped
    assert "no slower event" in demultiple(start=9).skipped
    assert "after the end" in inversion.parabolic_demultiple(GATHER, start=9, iterations=1).skipped
    assert "no sea floor" in inversion.surface_demultiple(GATHER).skipped
    assert "dead" in inversion.surface_demultiple(GATHER.replace(trid=2)).skipped
