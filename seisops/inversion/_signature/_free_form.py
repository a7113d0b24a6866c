"""Inverting the early arrivals of near traces for a signature of any shape."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, ndimage, optimize, sparse

from seisops._core import Array, checks, peak
from seisops.arrivals import Arrivals
from seisops.design import as_recorded
from seisops.inversion._signature._shared import instrument_at, warn_if_poor
from seisops.modelling import TracedArrivals, arrival_trace, marine_arrivals
from seisops.traces import Traces
from seisops.wavelets import Wavelet

_LEAD = 4  # samples before time zero, for the ringing of a band-limited onset
_PULSE, _SMOOTHER = 0.015, 0.02  # the first pulse lasts so long, and the rest is so much smoother
_DEPTHS = ("source_depth", "receiver_depth", "water_depth")
_DOUBT = np.array([0.1, 0.1, 0.1, 0.05, 0.2])  # in those, and the sediment's velocity and density
_LOWEST = 10  # Hz: a gun sends out little below this
_WEIGHTS = -18, 4  # logarithms of the prior's weight: from rounding error, to a signature of zero
_EXACT = 1e-12  # of the energy: the least misfit, so that an exact fit has a logarithm
_WINDOW = 1.5  # signatures: by default the window also holds the early echoes of the bubble

# The search for the depths. Changes are in units of `_DOUBT`.
_AFLOAT = 1.01  # the water stays deeper than the gun and the cable
_SCANNED, _FARTHEST = 1.2, 3  # the change of the water depth that is scanned; any change at most
_SCAN_STEP, _SCAN_COUNTS = 0.0015, (3, 30)  # s, a small part of a first pulse; trials each way
_DESCENT = {"maxfun": 90, "eps": 1e-3, "ftol": 1e-5}  # some fifteen gradients of five unknowns
_AFTER_ECHO = 0.15  # s that are fitted after the latest that the sea floor's echo may come

# Fitting the prior to the signature itself.
_ROUNDS = 3
_BLUR = 0.006  # s over which roughness is averaged, so that it has no zero crossings
_SMOOTHEST = 2e-3  # of the greatest roughness, so that no part is held perfectly straight


@dataclass(frozen=True, eq=False)
class SignatureEstimate:
    """A signature of any shape, and how well it explains the traces.

    Attributes
    ----------
    wavelet : Wavelet
        The signature from time zero, without ghost or instrument. Its amplitude is that which
        the arrivals' amplitudes multiply.
    correlation : float
        Between the observed and the fitted traces.
    source_depth, receiver_depth, water_depth : float or None
        Metres, if they were refined. With several traces they are those of the first.
    arrivals : tuple of Arrivals
        Those that the fit used, one for each trace.
    instrument : Wavelet or None
        The instrument response that the fit assumed.
    t, observed, fitted : ndarray, shape (traces, n)
        Each window's times in seconds, and the trace and its model there.
    """

    wavelet: Wavelet = field(repr=False)
    correlation: float
    source_depth: float | None
    receiver_depth: float | None
    water_depth: float | None
    arrivals: tuple[Arrivals, ...] = field(repr=False)
    instrument: Wavelet | None = field(repr=False)
    t: Array = field(repr=False)
    observed: Array = field(repr=False)
    fitted: Array = field(repr=False)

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


class _Windows:
    """The start of each trace, and the linear problem that it sets for the signature."""

    def __init__(self, observed: Array, starts: Array, dt: float, instrument: Wavelet) -> None:
        self.observed, self.starts, self.dt, self.instrument = observed, starts, dt, instrument
        self.size = observed.shape[1]
        t = dt * (np.arange(self.size) - _LEAD)
        self.set_roughness(_SMOOTHER + np.exp(-np.maximum(t, 0) / _PULSE))

    def set_roughness(self, expected: Array) -> None:
        """Expect the signature's second differences to have this size, relative to each other."""
        second = sparse.diags_array([1.0, -2, 1], offsets=[0, -1, -2], shape=(self.size,) * 2)
        scaled = sparse.diags_array(expected.max() / expected) @ second
        # The signature has no trend either: its size is at most that of its lowest wave, so rough.
        level = (2 * np.pi * _LOWEST * self.dt) ** 4 * (expected.max() / np.median(expected)) ** 2
        self.prior = (scaled.T @ scaled).toarray() + level * np.eye(self.size)

    def matrix(self, arrivals: Sequence[Arrivals]) -> Array:
        """From the signature to all the windows, end to end."""
        lags = self.dt * (np.arange(1 - self.size, self.size) + _LEAD)
        # Tracing from before the first arrival keeps the precursors of phase-rotated ones.
        spikes = (
            arrival_trace(start + lags, own, self.instrument)
            for start, own in zip(self.starts, arrivals, strict=True)
        )
        return np.vstack(
            [linalg.toeplitz(s[self.size - 1 :], s[self.size - 1 :: -1]) for s in spikes]
        )

    def equations(self, arrivals: Sequence[Arrivals]) -> tuple[Array, Array]:
        """The normal matrix and its right side."""
        matrix = self.matrix(arrivals)
        return matrix.T @ matrix, matrix.T @ self.observed.ravel()

    def solve(self, normal: Array, right: Array, weight: float) -> tuple[Array, float]:
        """The likeliest signature, and minus the log of the evidence for this model.

        `weight` is the log of the prior's weight. The level of the noise is fitted too.
        """
        damping = np.exp(weight) * normal[0, 0]
        factor = linalg.cho_factor(normal + damping * self.prior, check_finite=False)
        signature = linalg.cho_solve(factor, right, check_finite=False)
        energy = float((self.observed**2).sum())
        misfit = max(energy - right @ signature, _EXACT * energy)
        freedom = np.log(np.diag(factor[0]) ** 2 / damping).sum()
        return signature, 0.5 * (self.observed.size * np.log(misfit) + freedom)

    def best_weight(self, normal: Array, right: Array) -> float:
        """The weight of the prior that the traces support best."""
        best = optimize.minimize_scalar(
            lambda weight: self.solve(normal, right, weight)[1],
            bounds=_WEIGHTS,
            options={"xatol": 0.3},  # the signature hardly changes with a third more weight
        )
        return float(best.x)


def _retrace(arrivals: Sequence[TracedArrivals], changes: Array) -> list[Arrivals]:
    """The arrivals, with depths and sediment changed by so many times the doubt in each."""
    *depths, velocity, density = np.exp(_DOUBT * changes)
    traced: list[Arrivals] = []
    for model in (own.model for own in arrivals):
        new = {key: model[key] * factor for key, factor in zip(_DEPTHS, depths, strict=True)}
        new["water_depth"] = max(new["water_depth"], *(_AFLOAT * new[key] for key in _DEPTHS[:2]))
        new["sediment"] = np.multiply(model["sediment"], (velocity, velocity, density))
        traced.append(marine_arrivals(**model | new))
    return traced


def _refine(windows: _Windows, arrivals: Sequence[TracedArrivals]) -> list[Arrivals]:
    """The arrivals that need the simplest signature, and agree best from trace to trace."""

    def cost(changes: Array, weight: float) -> float:
        evidence = windows.solve(*windows.equations(_retrace(arrivals, changes)), weight)[1]
        return evidence + 0.5 * float(changes @ changes)

    # The sea floor's echo may be cycles from its place, which no descent would recover from.
    weight, model = windows.best_weight(*windows.equations(arrivals)), arrivals[0].model
    reach = 2 * _DOUBT[2] * model["water_depth"] / model["water"][0]
    count = int(np.clip(reach / max(windows.dt, _SCAN_STEP), *_SCAN_COUNTS))
    trials = np.outer(np.linspace(-_SCANNED, _SCANNED, 2 * count + 1), np.eye(5)[2])
    changes = min(trials, key=lambda trial: cost(trial, weight))
    for _ in range(2):  # the second time, with the weight that suits the better depths
        weight = windows.best_weight(*windows.equations(_retrace(arrivals, changes)))
        # In these units the sharply determined water depth is as stiff as the rest.
        units = np.array([1, 1, 1 / count, 1, 1]) / 10
        changes = (
            units
            * optimize.minimize(
                lambda scaled, weight=weight, units=units: cost(scaled * units, weight),
                changes / units,
                method="L-BFGS-B",
                bounds=np.outer(_FARTHEST / units, (-1, 1)),
                options=_DESCENT,
            ).x
        )
    return _retrace(arrivals, changes)


def estimate_signature(
    trace: ArrayLike,
    dt: float,
    arrivals: Arrivals | Sequence[Arrivals],
    *,
    length: float,
    instrument: Wavelet | None = None,
    t0: float = 0.0,
    lag: float = 0.0,
    window: float | None = None,
    refine: bool = True,
) -> SignatureEstimate:
    """Estimate a source signature of any shape, bubble included, from one near trace or several.

    Once the arrivals are known, a trace is linear in the signature, so no formula for it is
    needed. It has been verified on simulated guns only.

    Parameters
    ----------
    trace : array_like, shape (nt,) or (n, nt)
        One near trace, or several that share the signature. Several offsets fill each other's
        ghost notches, and tell the depths far better than one.
    dt : float
        Sample interval in seconds.
    arrivals : Arrivals, or a sequence with one for each trace
        From `seisops.modelling.marine_arrivals`. A far field has two: the direct wave and its
        ghost.
    length : float
        The signature's length in seconds.
    instrument : Wavelet, optional
        The recording system's impulse response. Without it, the result includes the instrument.
    t0 : float
        The time of the first sample in seconds. `Traces` bring their own.
    lag : float
        Seconds by which the traces are later than the arrival times, as after a gun delay.
        `seisops.transforms.scan_signature` finds it, and the water depth if that is unknown.
    window : float, optional
        How many seconds to fit after each trace's first arrival. By default, one and a half times
        `length`. Reflections that are not among the arrivals go into the signature, so end the
        window before any strong one.
    refine : bool
        Adjust the source, receiver and water depths, and the sediment, if the arrivals came from
        `marine_arrivals`. The depths should be right to about a tenth.

    Returns
    -------
    SignatureEstimate

    Warns
    -----
    SeisopsWarning
        If the fitted traces correlate with the observed ones at less than 0.9.

    Notes
    -----
    The signature s minimises ``|A s - d|² + λ |W s''|²``, where A convolves with the arrivals and
    the instrument. W lets the first pulse be sharp, and keeps the rest smooth, as a bubble is. That
    is what tells the depths from a single trace: with wrong ones, s needs sharp echoes to make up
    for them. The depths and λ are those under which the traces are most probable, taking s and
    the noise as Gaussian. At the end W is fitted to the signature itself.

    Examples
    --------
    >>> t = 0.002 * np.arange(250)
    >>> gun = np.exp(-(((t - 0.01) / 0.004) ** 2)) + 0.4 * np.exp(-(((t - 0.12) / 0.012) ** 2))
    >>> trace = arrival_trace(t, marine_arrivals(150, 7, 10, 80), Wavelet(gun, 0.002))
    >>> found = estimate_signature(trace, 0.002, marine_arrivals(150, 7, 10, 84), length=0.2)
    >>> print(round(found.water_depth), np.corrcoef(found.wavelet.samples, gun[:100])[0, 1] > 0.97)
    80 True
    """
    traces = np.atleast_2d(checks.array("trace", trace))
    if traces.ndim != 2 or not traces.any(axis=-1).all():
        raise ValueError(
            f"trace must be (nt,) or (n, nt), none all zeros, got shape {traces.shape}"
        )
    dt = checks.sample_interval(trace, dt)
    tables = list(arrivals) if isinstance(arrivals, Sequence) else [arrivals] * len(traces)
    if len(tables) != len(traces):
        raise ValueError(f"arrivals must be given for {len(traces)} traces, got {len(tables)}")
    for table in tables:
        checks.instance("arrivals", table, Arrivals)
    instrument = instrument_at(instrument, dt)
    count = checks.sample_count("length", length, dt, least=2)
    window = _WINDOW * length if window is None else window
    wanted = checks.sample_count("window", window, dt, count)
    t0, lag = checks.number("t0", t0), checks.number("lag", lag)
    t0 = trace.t[0] if isinstance(trace, Traces) and not t0 else t0

    onsets = np.array([table.times.min() for table in tables]) + lag
    first = np.maximum(np.floor((onsets - t0) / dt).astype(int) - 2 * _LEAD, 0)
    size = min(wanted + 2 * _LEAD, traces.shape[1] - first.max())
    if size < count + _LEAD or onsets.min() < t0 - dt:
        raise ValueError(
            f"the traces must hold {length:g} s after their first arrival at {onsets.max():.3g} s, "
            f"but they run from {t0:g} to {t0 + dt * (traces.shape[1] - 1):g} s: shorten length"
        )
    checks.fits_in_memory(f"a window of {size} samples", 8.0 * size**2 * (2 * len(traces) + 4))
    columns = first[:, None] + np.arange(size)
    observed, scale = np.take_along_axis(traces, columns, axis=1), peak(traces).item()
    if not observed.any():
        raise ValueError(f"the traces are all zeros after their first arrival at {onsets[0]:.3g} s")

    def windows_of(size: int) -> _Windows:
        response = instrument or Wavelet([1.0], dt)
        return _Windows(observed[:, :size] / scale, t0 + dt * first - lag, dt, response)

    traced = [table for table in tables if isinstance(table, TracedArrivals)]
    refined = checks.flag("refine", refine) and len(traced) == len(tables)
    if refined:
        # The direct wave and the sea floor's echo hold nearly all that is known of the depths.
        echo = max(own.times[own.labels.index("sea bottom")] - own.times[0] for own in traced)
        latest = (1 + 2 * _DOUBT[2]) * echo
        tables = _refine(windows_of(round((latest + _AFTER_ECHO) / dt)), traced)
    windows = windows_of(size)
    normal, right = windows.equations(tables)
    for _ in range(_ROUNDS):
        signature = windows.solve(normal, right, windows.best_weight(normal, right))[0]
        rough = np.diff(signature, 2, prepend=(0, 0)) ** 2
        rough = np.sqrt(ndimage.gaussian_filter1d(rough, max(_BLUR / dt, 2)))
        windows.set_roughness(rough + _SMOOTHEST * rough.max())

    fitted = scale * (windows.matrix(tables) @ signature).reshape(observed.shape)
    likeness = np.sum(fitted / np.linalg.norm(fitted) * observed / np.linalg.norm(observed))
    warn_if_poor(likeness, "lag")
    model = tables[0].model if refined and isinstance(tables[0], TracedArrivals) else {}
    return SignatureEstimate(
        Wavelet(scale * signature[_LEAD : _LEAD + count], dt),
        float(likeness),
        model.get("source_depth"),
        model.get("receiver_depth"),
        model.get("water_depth"),
        tuple(tables),
        instrument,
        t0 + dt * columns,
        observed,
        fitted,
    )
