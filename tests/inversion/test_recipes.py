import numpy as np
import pytest
from pylops.signalprocessing import FourierRadon2D

from seisops import VelocityFunction, Wavelet, inversion, wavelets
from seisops import operators as ops
from seisops.testing import dot_test
from tests.analytic import (
    ThreeLayer,
    db,
    dipping_section,
    noise,
    noisy,
    reflections,
    ricker,
    ser,
    yen_gather,
    yen_wavelet,
)

DT = 0.004
T, X = DT * np.arange(500), 100 + 50.0 * np.arange(40)
VELOCITY = VelocityFunction([0, 2], [1500, 3000])
WAVELET = wavelets.ricker(30, DT)


def pulse(t):
    return ricker(t, 30)


def events(seed):
    random = np.random.default_rng(seed)
    times = random.uniform(0.2, 1.8, 25)
    return list(zip(times, VELOCITY(times), random.standard_normal(25), strict=True))


@pytest.mark.parametrize("seed", range(3))
def test_least_squares_stack_beats_the_muted_stack(seed):
    gather = noisy(reflections(T, X, events(seed), pulse), 0.5, seed)
    truth = reflections(T, [0], events(seed), pulse)[0]
    reflectivity = inversion.least_squares_stack(gather, T, X, VELOCITY, WAVELET).model
    ordinary = ops.NMOStack(T, X, VELOCITY, max_stretch=0.5) @ gather
    assert ser(ops.Convolve(500, WAVELET) @ reflectivity, truth) > ser(ordinary, truth) + 4


def test_least_squares_stack_removes_ghost_and_reverberation():
    def ringing(t):
        return sum(
            (n + 1) * (-0.3) ** n * (pulse(t - 0.09 * n) - pulse(t - 0.09 * n - 0.011))
            for n in range(9)
        )

    gather = reflections(T, X[:12], events(0), ringing)
    result = inversion.least_squares_stack(
        gather, T, X[:12], VELOCITY, WAVELET, ghost_delay=0.011, period=0.09, damping=0.003
    )
    assert (
        ser(ops.Convolve(500, WAVELET) @ result.model, reflections(T, [0], events(0), pulse)[0])
        > 20
    )


def test_deghosting_is_stable_at_the_notches():
    clean = reflections(T, [0], events(1), pulse)
    ghosted = noisy(clean - reflections(T - 0.0133, [0], events(1), pulse), 0.05)
    ghost = 1 - np.exp(-2j * np.pi * np.fft.rfftfreq(4096, DT) * 0.0133)
    wiener = np.fft.irfft(np.fft.rfft(ghosted, 4096) * ghost.conj() / (np.abs(ghost) ** 2 + 0.1**2))
    assert ser(inversion.deghost(ghosted, DT, 0.0133).model, wiener[:, :500]) > 30
    assert db(inversion.deghost(noise(2000), DT, 0.0133).model, noise(2000)) < 8


def test_dereverberation():
    clean = reflections(T, [0], events(1), pulse)
    ringing = sum(
        (-0.5) ** n * reflections(T - 0.0873 * n, [0], events(1), pulse) for n in range(25)
    )
    assert ser(inversion.dereverberate(ringing, DT, 0.0873, 0.5).model, clean) > 35


def test_sparse_deconvolution_finds_the_spikes():
    places, sizes = np.array([80, 150, 162, 300]), np.array([1, -0.6, 0.8, 0.4])
    model = inversion.sparse_deconvolution(
        noisy(sizes @ pulse(T - T[places, None]), 0.05), WAVELET
    ).model
    assert np.array_equal(np.flatnonzero(np.abs(model) > 0.15), places)
    assert np.allclose(model[places], sizes, atol=0.1)


@pytest.mark.parametrize("wavelet", [None, Wavelet(yen_wavelet(0.002 * np.arange(26)), 0.002)])
def test_hyperbolic_demultiple_on_the_three_layer_model(wavelet):
    m = ThreeLayer
    gather, primaries = yen_gather(m), yen_gather(m, m.primaries)
    velocity = VelocityFunction(*np.transpose(m.primaries)[:2])
    split = inversion.hyperbolic_demultiple(gather, m.t, m.offsets, velocity, wavelet=wavelet)
    assert np.allclose(split.primaries + split.multiples, gather)
    assert db(split.primaries - primaries, gather - primaries) < -15
    for event in m.primaries:
        alone = yen_gather(m, [event])
        assert abs(20 * np.log10(np.sum(split.primaries * alone) / np.sum(alone**2))) < 2


def test_parabolic_demultiple_keeps_mutes():
    t, x = T[:250], X[::2, None]
    live = t > 1e-4 * x
    flat = (ricker(t - 0.4) - 0.5 * ricker(t - 0.62)) * live + 1e-6 * live
    curved = 2 * ricker(t - 0.55 - 0.15 * (x / x.max()) ** 2) * live
    split = inversion.parabolic_demultiple(
        (flat + curved).astype("f"), t, -x[:, 0], moveout_range=(-0.05, 0.25)
    )
    assert split.primaries.dtype == np.float32
    assert db(split.primaries - flat, curved) < -20
    assert not split.primaries[~live].any()
    late = inversion.parabolic_demultiple(flat + curved, t, x[:, 0], start=0.85, iterations=20)
    assert np.abs(late.multiples).max() < 0.01


@pytest.mark.parametrize(
    "fill", [lambda d: inversion.fx_interpolation(d, DT), inversion.fk_interpolation]
)
@pytest.mark.parametrize(
    "section",
    [dipping_section(), reflections(T, 12.5 * np.arange(64), [(0.4, 1700, 1), (0.8, 2000, 0.7)])],
)
def test_thirty_percent_of_traces_are_restored(fill, section):
    lost = np.random.default_rng(0).permutation(len(section)) < 0.3 * len(section)
    holed = (section * ~lost[:, None]).astype(np.float32)
    filled = fill(holed).model
    assert filled.dtype == np.float32
    assert np.array_equal(filled[~lost], holed[~lost])
    assert ser(filled[lost], section[lost]) > 15


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("room", [0, 10**9])
def test_kept_phase_shifts_give_pylops_transform(dtype, room, monkeypatch):
    monkeypatch.setattr("seisops.operators._moveout._radon._LARGEST_TABLE", room)
    args = T[:50], np.array([0.1, 0.45, 1]), np.linspace(-0.02, 0.056, 5)
    ours = ops.Radon(*args, highest=19.5 / (64 * DT), dtype=dtype)
    dot_test(ours)
    theirs = FourierRadon2D(*args, 64, flims=(0, 20), kind="parabolic")
    assert np.allclose(ours.todense(), theirs.todense(), atol=1e-6)
