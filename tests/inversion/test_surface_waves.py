"""Modelling, measuring and removing surface waves."""

import numpy as np
import pytest

from benchmarks._known_lines import soft_ground
from benchmarks.surface_waves import compare
from seisops import Traces, design, flow, inversion
from seisops import operators as ops
from seisops.testing import dot_test
from tests.analytic import noise, reflections, ricker, ser

T, X = 0.002 * np.arange(400), 5.0 * np.arange(1, 25)
MODE = [(10, 400), (60, 200)]  # aliased above 30 Hz


def rolling(x=X):
    f = np.fft.rfftfreq(4000, 0.002)
    delays = np.abs(x)[:, None] * np.interp(f, [10, 60], [1 / 400, 1 / 200])
    source = np.fft.rfft(ricker(0.002 * np.fft.fftfreq(4000, 1 / 4000), 30))
    return (
        np.fft.irfft(source * np.exp(-2j * np.pi * f * delays))[:, :400] / np.abs(x)[:, None] ** 0.5
    )


@pytest.mark.parametrize("start", [0, 20])
def test_the_operator_delays_each_frequency_by_its_phase_velocity(start):
    x = np.array([-31.0, 7, 52])
    waves = ops.SurfaceWaves(T[start:], x, [MODE])
    assert ser(waves @ ricker(waves.source_t, 30)[None, None], rolling(x)[:, start:]) > 50


def test_waveforms_change_linearly_between_knots():
    waves = ops.SurfaceWaves(T, X, [MODE], knots=[0, 200])
    sources = np.outer([0, 1], ricker(waves.source_t, 30))[None]
    assert ser(waves @ sources, rolling() * X[:, None] / 200) > 50
    dot_test(waves)


@pytest.mark.parametrize("modes", [[], MODE, [MODE[::-1]], [[(10, -1)]]])
def test_bad_modes_are_refused(modes):
    with pytest.raises(ValueError, match="mode"):
        ops.SurfaceWaves(T, X, modes)


def test_phase_velocities_are_followed_through_the_aliasing():
    f, c = design.phase_velocities(Traces(rolling(), T, {"offset": X}), 600, band=(12, 70))[0].T
    assert f[-1] > 55
    assert np.allclose(1 / c, np.interp(f, [10, 60], [1 / 400, 1 / 200]), rtol=0.03)
    assert not design.phase_velocities(Traces(noise((24, 400)), T, {"offset": X}), 600)


def test_modes_keep_to_their_band_and_count():
    air = ricker(T - X[:, None] / 480, 45) / X[:, None] ** 0.5
    shot = Traces(rolling() + air, T, {"offset": X})
    assert len(design.phase_velocities(shot, 600)) > 1
    assert len(design.phase_velocities(shot, 600, count=1)) == 1
    [mode] = design.phase_velocities(shot, 600, band=(20, 45), count=1)
    assert 19.9 < mode[0, 0] < mode[-1, 0] < 45


def test_the_waves_go_and_the_reflections_stay():
    x = X + np.random.default_rng(0).uniform(-1.5, 1.5, 24)
    signal = 0.05 * reflections(T, x, [(0.25, 1500, 1), (0.5, 1800, 1)])
    data = signal + rolling(x)
    data[7] = signal[7] = 0
    split = inversion.separate_surface_waves(data, T, x, fastest=600)
    assert ser(split.signal, signal) > ser(data, signal) + 12
    assert np.allclose(split.signal + split.waves, data)
    assert not split.waves[7].any()


def test_it_beats_the_best_fan_and_low_cut():
    line = soft_ground(head=0, air=0.3, noise=1e-4)
    ours, fan, cut, _ = compare(line[line.headers["fldr"] == 1], 600, 55, 1500)
    assert sum(ours) < 0.8 * min(sum(fan), sum(cut))


def test_the_step_does_as_the_recipe_does():
    shot = Traces(rolling(), T, {"offset": X, "fldr": 1})
    given = flow.Flow([flow.SurfaceWaves(500, modes=[MODE])]).apply(shot).data
    assert ser(given, inversion.separate_surface_waves(shot, fastest=500, modes=[MODE]).signal) > 40
    assert flow.Flow([flow.SurfaceWaves(600)]).apply(shot).data.std() < 0.2 * shot.data.std()
    assert np.allclose(flow.Flow([flow.SurfaceWaves(600, modes=[])]).apply(shot).data, shot.data)
