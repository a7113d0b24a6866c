from itertools import combinations

import numpy as np
import pytest

from seisops import VelocityFunction, transforms, velocity
from tests.analytic import lines, noise, reflections, ricker

DT = 0.004
TRAJECTORIES = {
    "hyperbolic": lambda z, x, v: np.where(z > -1e-12, np.hypot(z, x / v), -9),
    "linear": lambda z, x, v: z + np.abs(x) / v,
    "gradient": lambda z, x, v: z + 2 / 3.0 * np.arcsinh(3.0 * np.abs(x) / (2 * v)),
}


def line_fit(f, x):
    return np.polyval(np.polyfit(x, f, 1), x[:, None])


FORMULAS = {
    "semblance": lambda f, x: np.sum(f.sum(0) ** 2) / (len(f) * np.sum(f**2)),
    "ab_semblance": lambda f, x: np.sum(line_fit(f, np.abs(x)) ** 2) / np.sum(f**2),
    "crosscorrelation": lambda f, x: sum(a @ b for a, b in combinations(f, 2)),
    "energy_normalized": lambda f, x: (len(f) * FORMULAS["semblance"](f, x) - 1) / (len(f) - 1),
    "statistical": lambda f, x: np.mean(
        [a @ b / np.sqrt((a @ a) * (b @ b)) for a, b in combinations(f, 2)]
    ),
    "amplitude": lambda f, x: np.abs(f.sum(0)).mean(),
    "signed_amplitude": lambda f, x: f.sum(0).mean(),
    "normalized_amplitude": lambda f, x: np.abs(f.sum(0)).sum() / np.abs(f).sum(),
}


@pytest.mark.parametrize("rigid", [False, True])
@pytest.mark.parametrize("moveout", TRAJECTORIES)
@pytest.mark.parametrize("measure", FORMULAS)
def test_each_measure_against_its_formula(measure, moveout, rigid):
    t, x = 0.02 + DT * np.arange(150), np.array([-310.0, 120, 205, 333, 420, 90])
    data, velocities, taps = 7 * noise((3, 6, 150)), [1700.0, 2900.0], DT * np.arange(-3, 4)
    data[2, 1] = 0  # a dead trace gives this gather a geometry of its own
    options = {"gradient": 3.0} if moveout == "gradient" else {}
    spectrum = transforms.coherency_scan(
        data,
        t,
        x,
        velocities,
        measure=measure,
        moveout=moveout,
        rigid=rigid,
        window=0.024,
        time_range=(0.1013, 0.3),
        time_step=0.06,
        **options,
    )
    assert spectrum.values.shape == (3, 2, 4)
    for g, k, i in np.ndindex(3, 2, 4):
        z, v, live = spectrum.times[i], velocities[k], data[g].any(axis=1)
        path = TRAJECTORIES[moveout]
        times = path(z, x[:, None], v) + taps if rigid else path(z + taps, x[:, None], v)
        f = np.array([np.interp(a, t, trace) for a, trace in zip(times, data[g], strict=True)])
        assert spectrum.values[g, k, i] == pytest.approx(FORMULAS[measure](f[live], x[live]))
        assert spectrum.fold[g, k, i] == live.sum()


def test_fold_follows_the_mute_the_mask_and_the_end_of_the_record():
    t, x = DT * np.arange(200), 100.0 * np.arange(1, 9)
    live = np.broadcast_to(t > 0.2, (8, 200))
    spectrum = transforms.coherency_scan(
        np.ones((8, 200)), t, x, [1900], max_stretch=0.5, live=live
    )
    times = np.hypot(t, x[:, None] / 1900)
    assert np.array_equal(
        spectrum.fold[0], ((times <= 1.5 * t) & (times <= t[-1]) & (times > 0.202)).sum(0)
    )
    assert np.allclose(spectrum.values[0, 60:150], 1)


@pytest.mark.parametrize("rigid", [False, True])
def test_a_corridor_only_blanks_the_outside(rigid):
    t, x, velocities = DT * np.arange(200), 100.0 * np.arange(6), np.arange(1500, 3000, 100.0)
    slow = VelocityFunction([0, 0.8], [1500, 2500])
    args = 1e-30 * noise((6, 200)).astype("f"), t, x, velocities
    inside = (velocities[:, None] >= slow(t)) & (velocities[:, None] <= 2700)
    full, part = (
        transforms.coherency_scan(*args, corridor=c, rigid=rigid).values
        for c in (None, (slow, 2700))
    )
    assert part.dtype == np.float32
    assert full.mean() > 0.1
    assert np.allclose(part, full * inside, atol=1e-5)


def test_one_reversed_trace():
    t, x = DT * np.arange(250), 100.0 * np.arange(1, 11)
    gather = reflections(t, x, [(0.5, 4000, 1)])
    before = transforms.coherency_scan(gather, t, x, [4000]).values[0, 125]
    gather[4] *= -1
    after = transforms.coherency_scan(gather, t, x, [4000]).values[0, 125]
    assert before > 0.99
    assert after / before == pytest.approx(0.64, abs=0.005)


def test_ab_semblance_survives_a_change_of_polarity():
    t, x = DT * np.arange(400), 50.0 * np.arange(1, 25)
    gather = reflections(t, x, [(1.0, 2000, 1)]) * np.linspace(1, -1, 24)[:, None]
    plain, ab = (
        transforms.coherency_scan(gather, t, x, [2000], measure=m).values[0, 250]
        for m in ("semblance", "ab_semblance")
    )
    assert plain < 0.01
    assert ab > 0.99


def long_pulse(t, frequency=14):
    return np.sin(2 * np.pi * frequency * t) * np.sin(np.pi * t / 0.145) * ((t >= 0) & (t < 0.145))


class TestWideAngle:
    t, x = DT * np.arange(1000), np.linspace(8000, 11000, 10)

    def scan(self, statics=0.0):
        gather = reflections(self.t - statics, self.x, [(1.0, 3800, 1), (2.0, 5300, 1)], long_pulse)
        gather += 0.1 * noise(gather.shape)
        return transforms.coherency_scan(
            gather, self.t, self.x, np.arange(3000, 6500, 25.0), rigid=True, window=0.145
        )

    def test_crossing_reflections_are_both_resolved_near_their_middles(self):
        spectrum = self.scan()
        found = spectrum.peaks(12, separation=0.4)
        for time, speed in ((1.0, 3800), (2.0, 5300)):
            peak = max(
                (p for p in found if abs(p.velocity - speed) < 0.06 * speed), key=lambda p: p.value
            )
            assert peak.value > 0.6
            # A peak's trajectory runs along the middle of the event, 72 ms after its onset.
            delay = np.hypot(peak.time, self.x / peak.velocity) - np.hypot(time, self.x / speed)
            assert np.abs(delay - 0.0725).max() < 0.04

    def test_statics_destroy_the_peak(self):
        statics = 1e-3 * np.array([-25, 20, -15, -5, 30, -20, 0, -30, 40, 5])[:, None]
        near = np.s_[84:104, 475:575]
        assert self.scan(statics).values[near].max() < 0.4 * self.scan().values[near].max()


def test_crossing_linear_events_and_negative_intercepts():
    t, x = DT * np.arange(700), np.arange(2500, 7001, 500.0)
    gather = lines(t, x, [(0, 3000, 1), (0.335, 4000, 1)], lambda t: ricker(t, 14)) + 0.1 * noise(
        (10, 700)
    )
    spectrum = transforms.coherency_scan(
        gather,
        t,
        x,
        np.arange(2510, 5000, 40.0),
        moveout="linear",
        time_range=(-0.4, 0.8),
        window=0.1,
    )
    slow, fast = sorted(spectrum.peaks(2), key=lambda peak: peak.velocity)
    assert (slow.time, fast.time) == pytest.approx((0, 0.335), abs=0.03)
    assert (slow.velocity, fast.velocity) == pytest.approx((3000, 4000), abs=15)


def test_gradient_scan_finds_the_thesis_medium():
    t, x = DT * np.arange(900), 1000.0 * np.arange(1, 11)
    times = np.array([0.335, 0.660, 0.985, 1.310, 1.620, 1.925, 2.215, 2.495, 2.770, 3.030])
    spectrum = transforms.coherency_scan(
        ricker(t - times[:, None], 14),
        t,
        x,
        np.arange(2600, 3400, 20.0),
        moveout="gradient",
        gradient=np.arange(0.1, 0.9, 0.02),
        time_range=(-0.004, 0.004),
        window=0.1,
    )
    (peak,) = spectrum.peaks(1)
    assert peak.velocity == pytest.approx(3000, abs=25)
    assert peak.gradient == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize(("frequency", "aliases"), [(28, (4242, 6087)), (14, (3684, 7778))])
def test_alias_peaks_appear_where_predicted(frequency, aliases):
    assert velocity.alias_velocities(5000, 1000, frequency) == pytest.approx(aliases, abs=1)
    t, x = 0.002 * np.arange(1500), 1000.0 * np.arange(1, 5)
    gather = np.sin(2 * np.pi * frequency * (t - x[:, None] / 5000))
    spectrum = transforms.coherency_scan(
        gather,
        t,
        x,
        np.arange(3500, 8200, 10.0),
        moveout="linear",
        time_range=(1, 1.001),
        window=0.5,
    )
    found = [peak.velocity for peak in spectrum.peaks() if peak.value > 0.9]
    for alias in aliases:
        assert min(abs(v - alias) for v in found) < 5


def test_an_impossible_scan_is_refused_at_once():
    with pytest.raises(MemoryError, match="memory limit"):
        transforms.coherency_scan(
            np.ones((2, 50)), DT * np.arange(50), [0, 9], [1500, 1600], time_range=(0, 1e9)
        )


@pytest.mark.parametrize("rigid", [False, True])
@pytest.mark.parametrize("measure", ["semblance", "ab_semblance", "crosscorrelation"])
def test_a_ragged_line_scans_as_its_gathers_do(measure, rigid):
    random = np.random.default_rng(0)
    t, cdp = 0.02 + DT * np.arange(90), random.permutation(np.repeat([9, 4, 5], [1, 11, 6]))
    x, data, live = random.uniform(-400, 400, 18), noise((18, 90)), noise((18, 90), 1) > -1
    options = {"velocities": [1500, 2200], "measure": measure, "rigid": rigid, "max_stretch": 0.8}
    line = transforms.coherency_scan(data, t, x, groups=cdp, live=live, **options)
    for g, rows in enumerate(cdp == label for label in (4, 5, 9)):
        one = transforms.coherency_scan(data[rows], t, x[rows], live=live[rows], **options)
        for name in ("values", "fold", "power"):
            assert np.allclose(getattr(line[g], name), getattr(one, name))


@pytest.mark.parametrize("moveout", ["hyperbolic", "linear"])
@pytest.mark.parametrize("measure", ["semblance", "ab_semblance"])
def test_single_precision_agrees_on_long_traces_and_before_time_zero(measure, moveout):
    t, x = -0.1 + DT * np.arange(3000), np.array([0, 0.01, 13, 777, 777, 3001, 1e7])
    single, double = (
        transforms.coherency_scan(
            noise((7, 3000)).astype(kind), t, x, [1501, 4003], measure=measure, moveout=moveout
        ).values
        for kind in "fd"
    )
    assert np.quantile(np.abs(single - double), 0.99) < 1e-3


@pytest.mark.parametrize("seed", range(24))
def test_semblance_at_every_edge_of_the_record_the_mute_and_the_mask(seed):
    random = np.random.default_rng(seed)
    nt, t0, step = random.integers(12, 120), random.choice([-0.05, 0, 0.0813]), 1 + seed % 3
    t, x, data = t0 + DT * np.arange(nt), np.r_[0, random.uniform(-600, 600, 6)], noise((2, 7, nt))
    moveout, stretch = "linear" if seed % 4 == 3 else "hyperbolic", random.choice([None, 0, 0.3, 2])
    live, velocities = random.random((2, 7, nt if seed % 2 else 1)) > 0.2, [900, 1700, 8000]
    options = {"moveout": moveout, "max_stretch": stretch, "live": live, "time_step": step * DT}
    span = (t0 - 0.1, t[-1] + 0.1) if seed % 5 else None
    found = transforms.coherency_scan(data, t, x, velocities, time_range=span, **options)

    z = found.times[:, None] + DT * np.arange(-5, 6)
    for g, k in np.ndindex(2, 3):
        times = TRAJECTORIES[moveout](z, x[:, None, None], velocities[k])
        kept = (times > t[0] - 1e-12) & (times < t[-1] + 1e-12)
        if stretch is not None and moveout == "hyperbolic":
            kept &= times <= (1 + stretch) * z + 1e-12
        f = np.zeros(kept.shape)
        for j, mask in enumerate(np.broadcast_to(live[g], (7, nt))):
            kept[j] &= np.interp(times[j], t, mask) > 0.5
            f[j] = kept[j] * np.interp(times[j], t, data[g, j] * mask)
        top, bottom = f.sum(0) ** 2, kept.sum(0) * (f**2).sum(0)
        assert np.array_equal(found.fold[g, k], kept.sum(0)[:, 5])
        assert np.allclose(found.values[g, k], top.sum(1) / (bottom.sum(1) + 1e-300))


def test_single_precision_is_right_on_a_clock_that_has_run_for_a_day():
    t, x = DT * np.arange(100), 30.0 * np.arange(8)
    gather = lines(t, x, [(0.1, 1700, 1)]).astype("f4")
    early, late = (
        transforms.coherency_scan(gather, start + t, x, [1700, 2500], moveout="linear").values
        for start in (0, 86400)
    )
    assert late.dtype == np.float32
    assert np.allclose(late[:, 15:40], early[:, 15:40], atol=1e-3)
    with pytest.raises(ValueError, match="times must be within"):
        transforms.coherency_scan(gather, t, x, [1700], time_range=(1e15, 1e15 + 1))
