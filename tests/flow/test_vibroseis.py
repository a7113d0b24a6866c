"""Correlation with a sweep from the headers, a pilot channel or a file."""

import numpy as np
import pytest
from scipy import signal

import seisops
from seisops import Traces, flow, operators
from seisops.flow import Runner, is_correlated
from seisops.io import as_source
from seisops.process._plan import Plan
from seisops.process._recipe import _add_decon
from seisops.process._vibroseis import add_correlation
from tests.analytic import noise

DT = 0.004
T, S = DT * np.arange(400), DT * np.arange(250)
TAPER = np.minimum(1, np.minimum(S, 1 - S) / 0.1)
SWEEP = signal.chirp(S, 10, 1, 80, phi=-90) * TAPER
STATED = {"sfs": 10, "sfe": 80, "slen": 1000, "styp": 1, "stas": 100, "stae": 100}


def records(sweeps=(SWEEP, SWEEP), **headers):
    """Two records of a pilot, as channel -1, and three echoes of amplitude 2."""
    data = np.zeros((2, 4, T.size), "f4")
    for record, sweep in zip(data, sweeps, strict=True):
        for trace, lag, amplitude in zip(record, (0, 30, 60, 90), (1, 2, 2, 2), strict=True):
            trace[lag : lag + S.size] = amplitude * sweep
    names = {"fldr": np.repeat([1, 2], 4), "tracf": np.tile([-1, 1, 2, 3], 2), "corr": 1}
    return Traces(data.reshape(8, -1), T, names | headers)


def without_pilots(line):
    return line[line.headers["tracf"] > 0]


def check(line, nt=151):
    data = without_pilots(line).data
    assert line.t == pytest.approx(T[:nt], abs=0.0)
    assert data.argmax(axis=1).tolist() == [30, 60, 90] * 2
    assert data.max(axis=1) == pytest.approx(2, rel=1e-3)
    assert (line.headers["corr"] == 2).all()


def test_the_operator_is_scipys_correlation():
    data = noise((3, 400))
    expected = [signal.correlate(trace, SWEEP, "full")[249:] / (SWEEP @ SWEEP) for trace in data]
    assert np.allclose(operators.Correlate(data.shape, SWEEP, nt=400) @ data, expected)
    assert operators.Correlate(data.shape, SWEEP).dimsd == (3, 151)
    with pytest.raises(ValueError, match="no listening time"):
        operators.Correlate(100, SWEEP)


def correlated(line, *sweep, **options):
    return flow.Flow([flow.Correlate(*sweep, **options)]).apply(line)


def test_a_sweep_from_the_headers():
    check(correlated(without_pilots(records(**STATED))))
    check(correlated(without_pilots(records(**STATED)), length=0.4), 101)
    rising = signal.chirp(S, 10, 1, 80, "logarithmic", phi=-90) * np.sin(np.pi / 2 * TAPER) ** 2
    check(correlated(without_pilots(records([rising] * 2, **STATED | {"styp": 3, "tatyp": 2}))))
    down = records([signal.chirp(S, 80, 1, 10, phi=-90)] * 2)
    check(correlated(down, frequencies=(80, 10), sweep_length=1))


def test_each_record_has_its_own_pilot():
    line = records([SWEEP, -SWEEP[::-1]], slen=1000)
    for result in (correlated(line), correlated(line.replace(slen=0), pilot=-1, sweep_length=1)):
        check(result)
        assert result.auxiliary.tolist() == [True, False, False, False] * 2
    assert correlated(line.replace(slen=0)).t[-1] == pytest.approx(0.6, abs=0.01)
    with pytest.raises(ValueError, match="no channel -1"):
        correlated(without_pilots(line), pilot=-1)
    with pytest.raises(ValueError, match="does not hold a sweep"):
        correlated(line.replace(noise(line.shape)), pilot=-1)


def test_a_sweep_from_a_file(tmp_path):
    seisops.write_wavelet(tmp_path / "sweep.txt", seisops.Wavelet(SWEEP, DT))
    seisops.write(tmp_path / "sweep.sgy", Traces(SWEEP, S, {"slen": 1000}))
    for name in ("sweep.txt", "sweep.sgy"):
        check(correlated(without_pilots(records()), tmp_path / name))
    fine = np.arange(0, 1, DT / 2)
    finer = signal.chirp(fine, 10, 1, 80, phi=-90) * np.interp(fine, S, TAPER)
    result = correlated(without_pilots(records()), seisops.Wavelet(finer, DT / 2), length=0.6)
    assert result.t[result.data.argmax(axis=1)[:3]] == pytest.approx([0.12, 0.24, 0.36])
    assert correlated(records(), seisops.Wavelet(finer, DT / 2)).t == pytest.approx(T[:151])


def test_a_sweep_that_starts_before_time_zero_is_used_whole():
    result = without_pilots(correlated(records(), seisops.Wavelet(SWEEP, DT, -0.5)))
    assert result.t[result.data.argmax(axis=1)[:3]] == pytest.approx([0.62, 0.74, 0.86])
    assert result.data.max(axis=1) == pytest.approx(2, rel=1e-3)


def planned(line):
    add_correlation(plan := Plan(Runner(as_source(line), None)))
    return plan


def test_process_correlates_or_refuses():
    check(planned(records(slen=1000)).line().read())
    check(planned(without_pilots(records(**STATED))).line().read())
    with pytest.raises(ValueError, match="uncorrelated vibroseis records, and there is no sweep"):
        planned(without_pilots(records(slen=1000)))
    assert not planned(records(**STATED, corr=2)).choices
    assert not planned(without_pilots(records())).choices  # as dynamite records are flagged
    [(step, reason)] = planned(records(slen=2000)).choices
    assert step is None
    assert "shorter than their sweep" in reason


@pytest.mark.parametrize(
    ("headers", "expected"),
    [({"corr": 2}, True), (STATED | {"slen": 2000}, True), (STATED, False), ({}, False)],
)
def test_correlated_records_are_known(headers, expected):
    assert is_correlated(as_source(without_pilots(records(**headers)))) is expected


def test_process_removes_ringing_and_keeps_the_time_of_a_correlated_event(tmp_path):
    sweep = signal.chirp(S, 14, 1, 45, phi=-90) * TAPER
    spikes = signal.lfilter([1], np.r_[1, np.zeros(29), 0.5], np.eye(700)[150])
    data = np.convolve(spikes, sweep)[:700] + 0.1 * noise((8, 700))
    line = Traces(data, DT * np.arange(700), {"fldr": 1, "cdp": 1, "offset": np.arange(8)})
    plan = Plan(Runner(as_source(correlated(line, seisops.Wavelet(sweep, DT))), None))
    _add_decon(plan, 0.04, 4)
    stack = plan.line().read().data.mean(axis=0)
    assert stack.argmax() == 150
    assert abs(stack[180]) < 0.3 * stack[150]
    assert plan.runner.records[0]._found()  # the wavelet, which the saved flow must name


@pytest.mark.parametrize("headers", [STATED, {}])
def test_a_stack_of_uncorrelated_records_is_warned_of(headers):
    line = records(**headers, cdp=1, offset=10 + np.arange(8))
    with pytest.warns(
        seisops.SeisopsWarning, match="uncorrelated vibroseis records, of which stack"
    ):
        flow.Flow([flow.Gain(1), flow.Stack(2000)]).apply(line)
    flow.Flow([flow.Correlate(), flow.Stack(2000)]).apply(line)
    dynamite = records(cdp=1, offset=10 + np.arange(8))[1:4]
    flow.Flow([flow.Stack(2000)]).apply(dynamite)


def test_what_is_given_overrules_the_headers():
    wrong = records(**STATED | {"sfs": 20, "sfe": 60, "slen": 500, "styp": 3})
    check(correlated(without_pilots(wrong), frequencies=(10, 80), sweep_length=1))
