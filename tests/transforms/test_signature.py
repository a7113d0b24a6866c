import numpy as np
import pytest
from scipy import signal

from seisops import Arrivals, SeisopsWarning, Wavelet, modelling, transforms
from tests.analytic import noise, noisy, ricker

DT = 0.001
SECTIONS = np.vstack(
    [
        signal.butter(3, 8, "high", fs=1000, output="sos"),
        signal.butter(6, 128, fs=1000, output="sos"),
    ]
)
INSTRUMENT = Wavelet(signal.sosfilt(SECTIONS, signal.unit_impulse(500)), DT)


def table(depth=50.0):
    sediment, substratum = ((vp, vp / np.sqrt(3.5), 1.4) for vp in (1850, 1750))
    return modelling.marine_arrivals(
        298,
        7.5,
        10,
        depth,
        water=(1520, 0, 1.02),
        sediment=sediment,
        substratum=substratum,
        thickness=30,
    )


def pulse(frequency, damping, phase):
    return lambda t: np.exp(-damping * t**2) * np.sin(2 * np.pi * frequency * t + phase) * (t >= 0)


def record(source, arrivals, delay=0.0, seed=0):
    """A trace built in time at 20 times the sample rate, with 5% noise over the early part."""
    fine = np.arange(20000) * DT / 20
    pairs = zip(arrivals.times, arrivals.amplitudes, strict=True)
    summed = sum((a * signal.hilbert(source(fine - time - delay))).real for time, a in pairs)
    trace = signal.sosfilt(SECTIONS, signal.resample_poly(summed, 1, 20))[:500]
    return trace + 0.05 * np.sqrt(np.mean(trace[195:280] ** 2)) * noise(500, seed)


@pytest.mark.parametrize(
    ("seed", "frequency", "damping", "phase"),
    [(0, 47.3, 2830, 0.4), (1, 31.7, 1190, -2.0), (2, 71.9, 6100, 1.1)],
)
def test_the_thesis_geometry(seed, frequency, damping, phase):
    trace = 1e-8 * record(pulse(frequency, damping, phase), table(), 0.0023, seed)
    fit = transforms.scan_signature(trace, DT, table(), instrument=INSTRUMENT)
    assert fit.frequency == pytest.approx(frequency, abs=1.5)
    assert fit.damping == pytest.approx(damping, rel=0.2)
    assert fit.phase == pytest.approx(phase, abs=0.25)
    assert fit.correlation > 0.99
    assert fit.lag == pytest.approx(0.0023, abs=0.001)
    assert fit.amplitude == pytest.approx(1e-8, rel=0.15)
    assert fit.first_break == pytest.approx(0.205, abs=0.012)
    assert 1 - fit.misfit.min() == pytest.approx(fit.correlation, abs=0.02)


def test_water_depth_is_refined():
    trace = record(pulse(47.3, 2830, 0.4), table(53.4))
    fit = transforms.scan_signature(trace, DT, table, instrument=INSTRUMENT, depth_range=(42, 60))
    assert fit.water_depth == pytest.approx(53.4, abs=0.5)
    assert fit.frequency == pytest.approx(47.3, abs=1.5)


def test_a_far_field_gives_back_its_ghosted_signature():
    source, t = pulse(38.2, 1700, 0), DT * np.arange(300)
    clean = source(t - 0.05) - source(t - 0.0599)
    fit = transforms.scan_signature(noisy(clean, 0.02), DT, Arrivals([0, 0.0099], [1, -1]))
    match = transforms.correlation_coefficient(clean, fit.signature(ghost_delay=0.0099).samples, DT)
    assert match.value > 0.99
    assert (match.lag, match.polarity) == pytest.approx((0.05, 1))


def test_a_poor_fit_and_a_bound_are_warned_of():
    with pytest.warns(SeisopsWarning) as caught:
        transforms.scan_signature(np.pad(noise(200), 50), DT, Arrivals([0], [1]))
    assert "fits poorly" in str(caught[0].message)
    with pytest.warns(SeisopsWarning, match="frequency lies on a bound"):
        transforms.scan_signature(
            pulse(47, 2000, 0)(DT * np.arange(-50, 200)),
            DT,
            Arrivals([0], [1]),
            frequency_range=(20, 45),
        )


def test_correlation_gives_lag_and_polarity():
    t = DT * np.arange(400)
    assert transforms.correlation_coefficient(
        -3 * ricker(t - 0.208), ricker(t - 0.2), DT
    ) == pytest.approx((1, 0.008, -1))
    assert transforms.correlation_coefficient([3, 4], [1, 0], DT, max_lag=0).value == pytest.approx(
        0.6
    )
