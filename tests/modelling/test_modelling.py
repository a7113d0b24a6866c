import numpy as np
import pytest
from scipy.signal import hilbert

from seisops import Arrivals, Traces, modelling, wavelets
from tests.analytic import db, lines, reflections, ricker, ser

WATER = (1520, 0, 1.02)
SEDIMENT = (1850, 1850 / np.sqrt(3.5), 1.4)  # Poisson's ratio 0.3
SUBSTRATUM = (1750, 1750 / np.sqrt(3.5), 1.4)
MEDIA = [WATER, (1700, 0, 1.3), SEDIMENT, (4500, 2600, 2.5)]


def test_the_sea_floor_coefficients_of_the_thesis():
    values = modelling.reflection_coefficient(WATER, SEDIMENT, np.radians([0, 30, 50, 60, 75]))
    assert np.allclose(np.abs(values), [0.25109, 0.18123, 0.10977, 0.41701, 0.55803], atol=1e-5)


@pytest.mark.parametrize("upper", MEDIA)
@pytest.mark.parametrize("lower", MEDIA)
def test_energy_is_conserved(upper, lower):
    angles = np.radians(np.arange(0, 90, 1.0))
    p = np.sin(angles) / upper[0]
    waves = modelling.scattering_coefficients(upper, lower, angles)
    carriers = [(m[2], v) for m in (upper, lower) for v in m[:2]]
    fluxes = [rho * v * np.sqrt(np.clip(1 - (p * v) ** 2, 0, 1)) for rho, v in carriers]
    assert np.allclose(
        sum(f * np.abs(w) ** 2 for f, w in zip(fluxes, waves, strict=True)), fluxes[0]
    )
    assert np.isfinite(modelling.reflection_coefficient(upper, lower, np.pi / 2))


def test_past_critical_phase_between_fluids_is_rayleighs():
    angle = np.radians(70)
    decay = np.sqrt((1700 / 1520 * np.sin(angle)) ** 2 - 1)
    advance = 2 * np.arctan(1.02 * 1520 * decay / (1.3 * 1700 * np.cos(angle)))
    assert modelling.reflection_coefficient(WATER, MEDIA[1], angle) == pytest.approx(
        np.exp(1j * advance)
    )


def test_angles_in_degrees_are_refused():
    with pytest.raises(ValueError, match="radians"):
        modelling.reflection_coefficient(WATER, SEDIMENT, 30)


def test_the_table_of_arrivals():
    media = {"water": WATER, "sediment": SEDIMENT, "substratum": SUBSTRATUM, "thickness": 30}
    table = modelling.marine_arrivals(298, 7.5, 10, 50, head_wave=True, **media)
    rows = dict(zip(table.labels, zip(table.times, table.amplitudes, strict=True), strict=True))
    assert len(rows) == 2 + 3 * 8 + 1
    assert rows["surface reflection"] == pytest.approx(
        (np.hypot(298, 17.5) / 1520, -1 / np.hypot(298, 17.5))
    )
    h = 200 + 7.5 - 10
    r0 = modelling.reflection_coefficient(WATER, SEDIMENT, np.arctan(298 / h))
    expected = (np.hypot(298, h) / 1520, r0**2 / np.hypot(298, h))
    assert rows["sea bottom multiple 1, source ghost"] == pytest.approx(expected)
    assert rows["head wave"][0] == pytest.approx(
        298 / 1850 + 82.5 * np.sqrt(1520**-2.0 - 1850**-2.0)
    )
    in_water = np.linspace(0, 298, 100001)  # Fermat's principle
    quickest = np.min(np.hypot(in_water, 82.5) / 1520 + np.hypot(298 - in_water, 60) / 1850)
    assert rows["first interface"][0] == pytest.approx(quickest)

    vertical = modelling.marine_arrivals(0, 7.5, 10, 50, head_wave=True, **media)
    strength = (1 - 0.25109**2) * (-100 / 3600) / 142.5
    assert vertical.amplitudes[vertical.labels.index("first interface")] == pytest.approx(
        strength, rel=1e-4
    )
    assert "head wave" not in str(vertical)


def test_arrivals_rotate_the_wavelet():
    t = 0.002 * np.arange(500)
    trace = modelling.arrival_trace(
        t, Arrivals([0.5003, 9.0], [2 * np.exp(0.7j), 1]), wavelets.ricker(25, 0.002)
    )
    assert ser(trace, (2 * np.exp(0.7j) * hilbert(ricker(t - 0.5003))).real) > 60


@pytest.mark.parametrize(("moveout", "exact"), [("hyperbolic", reflections), ("linear", lines)])
def test_event_gather(moveout, exact):
    t, x, events = (
        0.1 + 0.004 * np.arange(300),
        [-400, 0, 777],
        [(0.11, 1500, 1), (1.2, 2000, -0.5)],
    )
    gather = modelling.event_gather(t, x, events, wavelets.ricker(25, 0.004), moveout=moveout)
    assert ser(gather, exact(t, x, events)) > 60


def test_marine_traces_have_ghosts_reverberations_and_noise():
    t, args = 0.002 * np.arange(600), (np.eye(600)[100], wavelets.ricker(25, 0.002))
    options = {
        "source_depth": 7,
        "receiver_depth": 10,
        "water_depth": 80,
        "reflection": 0.4,
        "order": 1,
    }
    ghosts = [(1, 0), (-1, 14), (-1, 20), (1, 34)]
    exact = sum(
        s * (-0.4) ** n * ricker(t - 0.2 - (path + 160 * n) / 1500)
        for s, path in ghosts
        for n in range(12)
    )
    clean = modelling.marine_traces(*args, **options)
    assert ser(clean, exact) > 50
    assert db(modelling.marine_traces(*args, **options, noise=0.1) - clean, clean) == pytest.approx(
        -20
    )


def test_every_peg_leg_is_counted():
    """With r the floor's echo and b the deeper one, the surface makes (r + b) - (r + b)² + ..."""
    media = {"water": WATER, "sediment": SEDIMENT, "substratum": SUBSTRATUM, "thickness": 30}
    arrivals = modelling.marine_arrivals(0, 7.5, 10, 50, **media)
    r, b = 0.25109, (1 - 0.25109**2) * (-100 / 3600)
    for n, strength in ((1, -2 * r * b), (2, 3 * r**2 * b)):
        found = arrivals.amplitudes[arrivals.labels.index(f"first interface multiple {n}")]
        assert found == pytest.approx(strength / (142.5 + 100 * n), rel=1e-4)


def test_a_slow_event_leaves_the_record_without_a_warning():
    t, x = 0.004 * np.arange(200), 100.0 * np.arange(30)
    events = [(0.1, 300, 1)]
    gather = modelling.event_gather(t, x, events, wavelets.ricker(25, 0.004), moveout="linear")
    assert ser(gather, ricker(t - 0.1 - x[:, None] / 300, 25)) > 40


def test_noise_takes_a_wavelet_at_any_interval_but_not_one_that_cannot_colour_it():
    traces = Traces(np.ones((2, 50)), 0.004 * np.arange(50))
    fine, own = (
        modelling.add_noise(traces, 0.1, wavelet=wavelets.ricker(25, dt), seed=0)
        for dt in (0.002, 0.004)
    )
    assert np.allclose(fine, own, atol=0.005)
    with pytest.raises(ValueError, match="some energy"):
        modelling.add_noise(traces, 0.1, wavelet=wavelets.Wavelet([1.0], 0.004, t0=1))
