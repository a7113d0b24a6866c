"""The airgun signature scan (Li 1987)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.ndimage import maximum_filter
from scipy.optimize import least_squares
from scipy.special import wofz

from seisops._core import Array, checks, divide, peak, units, warn
from seisops._measure import first_break
from seisops.arrivals import Arrivals
from seisops.design import as_recorded
from seisops.inversion._signature._shared import instrument_at, warn_if_poor
from seisops.transforms import unit_trace
from seisops.wavelets import Wavelet, damped_sine

_FEWEST_SAMPLES = 8  # in a window: more than the six unknowns
_FADED = 10  # nepers, by which a pulse has fallen where it is taken to end
_RIDGE = 1e-9  # of the energy: keeps a window that holds none of a pulse from fitting anything

# The search.
_GUNS, _OF_SAMPLING = (10.0, 150.0), (0.05, 0.3)  # Hz; and the most, as shares of the sampling rate
_FREQUENCIES, _DAMPINGS = 43, 13  # on the grid: by default about 3 Hz, and a factor of 1.7, apart
_DEPTH_STEP, _DEPTH_COUNTS = 1.5, (8, 200)  # m, which moves the echo by 2 ms; fewest and most
_STARTS = 4  # grid optima that are refined
_EVALUATIONS = 40  # in each refinement, which starts near its end
_SHIFTS = 0, -0.25, -0.125, 0.125, 0.25  # periods by which the best onset is moved, to start again
_ON_BOUND = 1e-3  # of a range

# The test for a bubble.
_BUBBLE = 0.04, 0.3  # seconds after the first pulse, between which a gun's bubble collapses
_SLOWER, _WIDER = (1, 2, 4), (1, 4, 16, 64)  # what the first frequency and damping are divided by
_WIDEST = 100  # 1/s²: the damping of a pulse that lasts as long as the latest bubble is late
_NEGLIGIBLE = 2e-3  # of the fit's energy: a residual under a twentieth of its amplitude
_TRIED = 30  # about the squared correlation, times the samples, that the best trial gets of noise
_LIKENESS = 0.45, 0.9  # the correlation that a bubble needs: on the longest trace, and the shortest


@dataclass(frozen=True, eq=False)
class SignatureFit:
    """The signature ``exp(-damping t²) sin(2π frequency t + phase)`` that best explains a trace.

    Attributes
    ----------
    frequency, damping, phase : float
        In Hz, 1/s² and radians.
    correlation : float
        CC between the observed and fitted traces.
    amplitude : float
        The factor from the modelled trace to the observed one.
    lag : float
        Seconds by which the observed trace is later than the arrival times.
    first_break : float
        Seconds.
    water_depth : float or None
        Metres, if it was refined.
    bubble : float or None
        Seconds from the first pulse to a later one that the fit leaves out, if there is one.
    wavelet : Wavelet
        The signature, without ghost or instrument.
    instrument : Wavelet or None
        The instrument response that the fit assumed.
    t, observed, fitted : ndarray, shape (n,)
        The window's times in seconds, and the trace and its model there.
    frequencies, dampings : ndarray, shapes (nf,) and (nd,)
        The axes of the scan, in Hz and 1/s².
    misfit : ndarray, shape (nf, nd)
        1 - CC at the best phase, lag and water depth of each grid point.
    """

    frequency: float
    damping: float
    phase: float
    correlation: float
    amplitude: float
    lag: float
    first_break: float
    water_depth: float | None
    wavelet: Wavelet = field(repr=False)
    instrument: Wavelet | None = field(repr=False)
    t: Array = field(repr=False)
    observed: Array = field(repr=False)
    fitted: Array = field(repr=False)
    frequencies: Array = field(repr=False)
    dampings: Array = field(repr=False)
    misfit: Array = field(repr=False)
    bubble: float | None = None

    def signature(self, *, ghost_delay: ArrayLike = (), instrument: bool = True) -> Wavelet:
        """Return the signature with or without its ghosts and the instrument.

        Parameters
        ----------
        ghost_delay : float or sequence of float
            The delay in seconds of each ghost to add: twice a depth over the water velocity.
        instrument : bool
            Convolve with the instrument response, if the fit had one.

        Returns
        -------
        Wavelet
        """
        return as_recorded(self.wavelet, ghost_delay, self.instrument if instrument else None)


class _Model:
    """Modelled traces over the observed window, computed in frequency so that any lag is exact."""

    def __init__(
        self, observed: Array, dt: float, reach: int, tail: float, instrument: Wavelet | None
    ) -> None:
        self.observed, self.dt, self.reach = observed, dt, reach
        span = observed.size + 2 * reach
        response = Wavelet([1.0], dt) if instrument is None else instrument
        kept = max(span - round(response.t0 / dt), 1)  # later samples cannot reach the window
        response = Wavelet(response.samples[:kept], dt, response.t0)
        self.size = fft.next_fast_len(2 * span + response.samples.size + int(tail / dt), real=True)
        self.f = fft.rfftfreq(self.size, dt)
        self.response = response.spectrum(self.f)
        self.earth = lru_cache(4)(self._earth)  # it changes only with the water depth

    def pulses(self, frequency: Array, damping: Array) -> Array:
        """Spectra of the damped sine and cosine, shape (..., 2, nf), in closed form."""
        root = np.sqrt(damping)[..., None]
        up, down = (wofz(np.pi * (s * frequency[..., None] - self.f) / root) for s in (1, -1))
        scale = np.sqrt(np.pi) / (4 * root * self.dt)
        return np.stack([scale * (up - down) / 1j, scale * (up + down)], axis=-2)

    def _earth(self, arrivals: Arrivals) -> Array:
        """The spectrum of the arrivals through the instrument, with the first at time zero."""
        delays = arrivals.times - arrivals.times.min()
        early = delays < (self.observed.size + 2 * self.reach) * self.dt
        return Arrivals(delays[early], arrivals.amplitudes[early]).spectrum(self.f) * self.response

    def traces(self, pulses: Array, arrivals: Arrivals, onset: float) -> Array:
        """The two basis traces, with the first arrival `onset` seconds after their start."""
        delayed = self.earth(arrivals) * np.exp(-2j * np.pi * self.f * onset)
        return fft.irfft(pulses * delayed, self.size)

    def scan(self, pulses: Array, arrivals: Arrivals) -> tuple[Array, Array]:
        """The best CC of each pulse over phase and whole-sample onsets, and that onset."""
        n = self.observed.size
        basis = self.traces(pulses, arrivals, self.reach * self.dt)[..., : n + 2 * self.reach]
        # Column j of each matrix picks out the window for an onset of (reach - j) samples.
        shifts = np.arange(basis.shape[-1])[:, None] - np.arange(2 * self.reach + 1)
        inside = (shifts >= 0) & (shifts < n)
        shifted = np.where(inside, self.observed[np.clip(shifts, 0, n - 1)], 0)
        s, c = basis[..., 0, :], basis[..., 1, :]
        ss, sc, cc = (product @ inside.astype(float) for product in (s * s, s * c, c * c))
        sd, cd = s @ shifted, c @ shifted
        ridge = _RIDGE * (ss + cc).max(axis=-1, keepdims=True)
        ss, cc = ss + ridge, cc + ridge
        explained = divide(cc * sd**2 - 2 * sc * sd * cd + ss * cd**2, ss * cc - sc**2)
        best = np.sqrt(np.maximum(explained.max(axis=-1), 0) / (self.observed @ self.observed))
        return best, (self.reach - explained.argmax(axis=-1)) * self.dt

    def fit(
        self, frequency: float, damping: float, arrivals: Arrivals, onset: float
    ) -> tuple[Array, Array]:
        """The weights of sine and cosine that fit best, and the fitted trace."""
        pulses = self.pulses(np.array(frequency), np.array(damping))
        basis = self.traces(pulses, arrivals, onset)[:, : self.observed.size].T
        weights = np.linalg.lstsq(basis, self.observed)[0]
        return weights, basis @ weights


def _find_bubble(
    trace: Array,
    dt: float,
    arrivals: Arrivals,
    instrument: Wavelet | None,
    pulse: tuple[float, float, Array],
    onset: float,
) -> float | None:
    """The delay of a second pulse, if the same arrivals carrying one explain the residual.

    `pulse` is the fitted frequency, damping, and weights of sine and cosine. It starts `onset`
    seconds into the trace.
    """
    frequency, damping, weights = pulse
    early, late = (round(delay / dt) for delay in _BUBBLE)
    trace = trace[: round(onset / dt) + late + 3 * early]
    whole = _Model(trace, dt, 0, np.sqrt(_FADED / damping), instrument)
    basis = whole.traces(whole.pulses(np.array(frequency), np.array(damping)), arrivals, onset)
    fitted = weights @ basis[:, : trace.size]
    first = max(round(onset / dt) + early, 0)
    residual = (trace - fitted)[first:]
    if residual.size < max(early, _FEWEST_SAMPLES):
        return None
    if residual @ residual < _NEGLIGIBLE * (fitted @ fitted):
        return None
    # A bubble's pulse is no sharper than the first, and usually much slower.
    model = _Model(residual, dt, late - early, _BUBBLE[1], instrument)
    rates = frequency / np.array(_SLOWER)[:, None]
    widths = np.maximum(damping / np.array(_WIDER), _WIDEST)
    likeness, delays = model.scan(model.pulses(*np.broadcast_arrays(rates, widths)), arrivals)
    best = np.argmax(likeness * (delays >= 0))
    # By chance alone, a short residual resembles one of so many pulses fairly well.
    chance = np.sqrt(_TRIED / residual.size)
    if delays.flat[best] < 0 or likeness.flat[best] < np.clip(chance, *_LIKENESS):
        return None
    return float(first * dt + delays.flat[best] - onset)


def scan_signature(
    trace: ArrayLike,
    dt: float,
    arrivals: Arrivals | Callable[[float], Arrivals],
    *,
    instrument: Wavelet | None = None,
    t0: float = 0.0,
    window: float = 0.085,
    frequency_range: tuple[float, float] | None = None,
    damping_range: tuple[float, float] = (100.0, 50000.0),
    depth_range: tuple[float, float] | None = None,
) -> SignatureFit:
    """Estimate the airgun signature from the start of a near trace, or from a far-field record.

    It needs no starting guess. Its formula is one pulse with no bubble, so for a single gun or a
    poorly tuned array go on to `seisops.inversion.estimate_signature`. It has been verified on
    simulated traces only.

    Parameters
    ----------
    trace : array_like, shape (nt,)
        The recorded trace.
    dt : float
        Sample interval in seconds.
    arrivals : Arrivals or callable
        The arrivals, from `seisops.modelling.marine_arrivals`. A far field has two: the direct
        wave and its ghost. Only relative times matter. With `depth_range`, a function that
        gives the arrivals for a water depth.
    instrument : Wavelet, optional
        The recording system's impulse response.
    t0 : float
        The time of the first sample in seconds.
    window : float
        How many seconds after the first break to fit.
    frequency_range : (float, float), optional
        In Hz. By default from 10 to 150, or to 60% of Nyquist if that is less.
    damping_range : (float, float)
        In 1/s².
    depth_range : (float, float), optional
        Water depths in metres, to refine the depth too.

    Returns
    -------
    SignatureFit

    Warns
    -----
    SeisopsWarning
        If CC is below 0.9, if the optimum lies on a bound of the search, or if what the fit
        leaves unexplained looks like a bubble.

    Notes
    -----
    The trace is modelled as the instrument convolved with ``Σ A b(t - T)``, over the arrivals'
    amplitudes A and times T, where ``b(t) = exp(-damping t²) sin(2π frequency t + phase)``. The
    phase enters linearly, so only frequency, damping and a lag are searched.

    References
    ----------
    Yuesheng Li (1987), Airgun Signature Estimation and Wavelet Processing of Marine Seismic Data,
    thesis T-3450, Colorado School of Mines.

    Examples
    --------
    >>> from seisops import modelling
    >>> arrivals, pulse = Arrivals([0.05, 0.06], [1, -1]), damped_sine(40, 2000, 0.001)
    >>> trace = modelling.arrival_trace(0.001 * np.arange(200), arrivals, pulse)
    >>> print(round(scan_signature(trace, 0.001, arrivals).frequency))
    40
    """
    samples = unit_trace("trace", trace)
    dt = checks.number("dt", dt, above=0)
    if callable(arrivals) != (depth_range is not None):
        raise TypeError(
            "arrivals must be a function of water depth if, and only if, depth_range is given"
        )
    instrument = instrument_at(instrument, dt)
    if frequency_range is None:
        frequency_range = tuple(np.minimum(_GUNS, np.divide(_OF_SAMPLING, dt)))
    bounds: dict[str, Any] = {
        "frequency": checks.interval("frequency_range", frequency_range, above=0, below=0.5 / dt),
        "damping": np.log(checks.interval("damping_range", damping_range, above=0)),
    }
    depths = np.zeros(1)
    if depth_range is not None:
        bounds["water depth"] = low, high = checks.interval("depth_range", depth_range, above=0)
        depths = np.linspace(low, high, int(np.clip((high - low) / _DEPTH_STEP, *_DEPTH_COUNTS)))

    @lru_cache(4)
    def table(depth: float = 0.0) -> Arrivals:
        result = arrivals(depth) if callable(arrivals) else arrivals
        checks.instance("arrivals", result, Arrivals)
        return result

    onset = first_break(samples, dt)
    length = units.window("window", window, dt, samples.size, least=_FEWEST_SAMPLES)
    first = max(round(onset / dt) - length // 8, 0)  # the break is picked a little after the onset
    observed = samples[first : round(onset / dt) + length + 1]
    if observed.size < _FEWEST_SAMPLES:
        raise ValueError(f"trace must go on after its first break at {t0 + onset:g} s, but it ends")
    model = _Model(observed, dt, length // 2, np.sqrt(_FADED / damping_range[0]), instrument)

    frequencies = np.interp(np.linspace(0, 1, _FREQUENCIES), (0, 1), bounds["frequency"])
    dampings = np.exp(np.interp(np.linspace(0, 1, _DAMPINGS), (0, 1), bounds["damping"]))
    pulses = model.pulses(*np.meshgrid(frequencies, dampings, indexing="ij"))
    scores, onsets = np.stack([model.scan(pulses, table(depth)) for depth in depths], axis=-1)
    optima = np.argwhere(scores == maximum_filter(scores, 3, mode="nearest"))
    optima = optima[np.argsort(-scores[tuple(optima.T)])[:_STARTS]]

    def fit(p: Array) -> tuple[Array, Array]:
        return model.fit(p[1], np.exp(p[2]), table(*p[3:]), p[0] * dt)

    lower, upper = np.array([(-model.reach - 1, model.reach + 1), *bounds.values()]).T

    def refine(starts: list[Array]) -> Array:
        trials = (
            least_squares(
                lambda p: fit(p)[1] - observed, start, bounds=(lower, upper), max_nfev=_EVALUATIONS
            )
            for start in np.clip(starts, lower + 1e-6, upper - 1e-6)
        )
        return min(trials, key=lambda trial: trial.cost).x

    grid = [
        [onsets[i, j, k] / dt, frequencies[i], np.log(dampings[j]), depths[k]] for i, j, k in optima
    ]
    best = refine([np.array(point[: lower.size]) for point in grid])
    # An earlier onset with a later phase is nearly the same pulse, and a separate optimum.
    period = np.eye(lower.size)[0] / (best[1] * dt)
    best = refine([best + shift * period for shift in _SHIFTS])
    (sine, cosine), fitted = fit(best)
    correlation = float(np.linalg.norm(fitted) / np.linalg.norm(observed))

    warn_if_poor(correlation, "instrument")
    on_bound = np.minimum(best - lower, upper - best) < _ON_BOUND * (upper - lower)
    for name in np.array(["lag", *bounds])[on_bound]:
        warn(f"the best {name} lies on a bound of the search, so the true one may be beyond it")

    frequency, damping, phase = (
        float(best[1]),
        float(np.exp(best[2])),
        float(np.arctan2(cosine, sine)),
    )
    pulse = frequency, damping, np.array([sine, cosine])
    bubble = _find_bubble(samples, dt, table(*best[3:]), instrument, pulse, (first + best[0]) * dt)
    if bubble is not None:
        warn(
            f"what the scan leaves unexplained looks like a bubble, about {bubble:.2f} s after the "
            "first pulse, and its formula has none: estimate a free-form signature instead "
            "(--free-form, or inversion.estimate_signature)"
        )
    scale = peak(np.asarray(trace, dtype=np.float64)).item()
    return SignatureFit(
        frequency=frequency,
        damping=damping,
        phase=phase,
        correlation=correlation,
        amplitude=float(scale * np.hypot(sine, cosine)),
        lag=float(t0 + (first + best[0]) * dt - table(*best[3:]).times.min()),
        first_break=t0 + onset,
        water_depth=None if depth_range is None else float(best[3]),
        wavelet=damped_sine(frequency, damping, dt, phase=phase),
        instrument=instrument,
        t=t0 + dt * (first + np.arange(observed.size)),
        observed=scale * observed,
        fitted=scale * fitted,
        frequencies=frequencies,
        dampings=dampings,
        misfit=1 - scores.max(axis=-1),
        bubble=bubble,
    )
