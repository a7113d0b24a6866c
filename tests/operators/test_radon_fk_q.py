"""Radon, LocalFK and Attenuation against closed forms, and the step that compensates Q."""

import numpy as np
import pytest

from seisops import Traces, flow, inversion
from seisops import operators as ops
from tests.analytic import noise, ricker, ser

DT = 0.004
T = DT * np.arange(400)


@pytest.mark.parametrize(("kind", "power"), [("linear", 1), ("parabolic", 2)])
@pytest.mark.parametrize("reference", [None, 250])
def test_radon_delays_each_row_by_its_moveout(kind, power, reference):
    x, moveouts = np.array([-500.0, -30, 0, 210, 400]), np.array([-0.05, 0.0731])
    radon = ops.Radon(T, x, moveouts, kind, reference_offset=reference)
    delays = (x[:, None] / (reference or 500)) ** power
    expected = ricker(T - 0.5 + 0.05 * delays) + ricker(T - 0.9 - 0.0731 * delays)
    assert ser(radon @ ricker(T - [[0.5], [0.9]]), expected) > 80


def test_radon_is_the_same_when_its_shifts_are_too_many_to_keep(monkeypatch):
    arguments, panel = (T, [-30, 0, 400], [-0.05, 0.0731]), noise((2, 400))
    kept = ops.Radon(*arguments)
    monkeypatch.setattr("seisops.operators._moveout._radon._LARGEST_TABLE", 0)
    lean = ops.Radon(*arguments, name="Lean")
    assert (lean.name, lean._kept) == ("Lean", None)
    assert np.array_equal(lean.H @ (lean @ panel), kept.H @ (kept @ panel))


def test_radon_keeps_nothing_above_the_highest_frequency():
    panel = noise((1, 400))
    expected = np.fft.irfft(np.fft.rfft(panel) * (np.fft.rfftfreq(400, DT) <= 31))
    assert ser(ops.Radon(T, [0], [0], highest=31) @ panel, expected) > 150


@pytest.mark.parametrize(
    ("dims", "window", "pad"),
    [
        ((37,), 8, 1),
        ((3, 11, 30), (4, 9), 1.5),
        ((5, 3, 7, 2, 9), (4, 1, 3, 5, 6), 1),
        ((6, 7), (2, 3), 1),
    ],
)
def test_local_fk_keeps_every_sample_and_the_energy(dims, window, pad):
    transform, data = ops.LocalFK(dims, window, pad=pad), noise(dims)
    spectra = transform @ data
    assert np.allclose(transform.H @ spectra, data)
    assert (transform.H @ spectra).dtype == (transform.H @ transform @ data).dtype == float
    assert np.linalg.norm(spectra) == pytest.approx(np.linalg.norm(data))


def test_local_fk_is_numpys_transform_of_each_window():
    data, scale = noise((6, 32)), np.r_[1, [2**0.5] * 3, 1]
    spectra = ops.LocalFK(data.shape, (6, 8), pad=(2, 1)) @ data
    window = data[:, 10:18] * np.sin(np.pi * (np.arange(8) + 0.5) / 8)
    assert np.allclose(spectra[0, 3], scale * np.fft.rfft2(window, (12, 8), norm="ortho"))


@pytest.mark.parametrize("dispersion", [True, False])
def test_attenuation_follows_the_constant_q_law(dispersion):
    t = 0.2 + T
    options = {"reference_frequency": 40, "dispersion": dispersion}
    pulse = ops.Attenuation(400, t, np.where(t < 0.602, 40, 120), **options) @ ricker(t - 1.0)
    f, absorbed = np.fft.rfftfreq(400, DT)[1:], 0.602 / 40 + 0.398 / 120
    delay = dispersion * absorbed * np.log(40 / f) / np.pi
    law = np.r_[1, np.exp(-np.pi * f * absorbed - 2j * np.pi * f * delay)]
    assert ser(pulse, np.fft.irfft(np.fft.rfft(ricker(t - 1.0)) * law)) > 35


def test_a_late_window_is_attenuated_as_in_the_whole_record():
    whole = ops.Attenuation(400, T, 10).todense()[-30:, -30:]
    assert ser(ops.Attenuation(30, T[-30:], 10).todense(), whole) > 50


def test_compensation_is_the_damped_inverse_and_needs_the_dispersion():
    truth = np.array([ricker(T - at) for at in (0.3, 0.8, 1.2)])
    earth = ops.Attenuation(truth.shape, T, 60)
    data = earth @ truth
    one = ops.Attenuation(400, T, 60)
    matrix = one.todense()
    direct = np.linalg.solve(matrix.T @ matrix + 0.01**2 * np.eye(400), matrix.T @ data.T).T
    assert ser(earth.compensation(0.01) @ data, direct) > 150
    assert ser(direct, truth) > 18
    assert ser(inversion.invert(earth, data, damping=0.01).model, truth) > 18
    loss = ops.Attenuation(truth.shape, T, 60, dispersion=False)
    assert ser(loss.compensation(0.01) @ data, truth) < 3


@pytest.mark.parametrize(
    ("options", "q", "reference", "damping"),
    [
        ({"q": 80}, 80, None, 0.5 / 10**1.5),
        ({"q": 50, "max_gain": 20, "reference_frequency": 30}, 50, 30, 0.05),
        ({"q": [40, 200], "q_times": [0, 1.6]}, 40 + 100 * T, None, 0.5 / 10**1.5),
    ],
)
def test_the_step_is_the_compensation_and_keeps_mutes(options, q, reference, damping):
    data = noise((3, 400)) * (T > 0.1)
    earth = ops.Attenuation(data.shape, T, q, reference_frequency=reference)
    result = flow.Flow([flow.InverseQ(**options)]).apply(Traces(data, T)).data
    assert ser(result, (earth.compensation(damping) @ data) * (T > 0.1)) > 100


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ops.Radon(T, [0, 100], [0, 200]), "must be in seconds"),
        (lambda: ops.Radon(T, [0, 100], [0], "hyperbolic"), "linear, parabolic"),
        (lambda: ops.LocalFK((8, 8), (4, 4, 4)), "from 1 to 2 sizes"),
        (lambda: ops.LocalFK((8, 8), (4, 0.1)), "whole number"),
        (lambda: ops.LocalFK((8, 8), 4, pad=0.5), "pad must be at least 1"),
        (lambda: ops.Attenuation(400, T, 0.02), "q must be at least 1"),
        (lambda: ops.Attenuation(400, T, [50, 60]), r"q must have shape \(400,\)"),
        (lambda: flow.InverseQ(q=[50, 60]), "q_times must give a time for each"),
    ],
)
def test_bad_arguments_name_the_cause(call, words):
    with pytest.raises((ValueError, TypeError), match=words):
        call()
