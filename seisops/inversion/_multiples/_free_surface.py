"""Removing sea-surface multiples by predicting them from the line itself."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, ndimage

from seisops._core import Array, checks, peak, ramp, unmuted
from seisops._measure import SeaFloor, dominant_period, find_sea_floor
from seisops._survey import Survey, usual_spacing
from seisops.inversion._multiples._matching import Matcher, in_parts
from seisops.operators import SurfaceMultiples
from seisops.traces import Traces

_ALONG, _ACROSS = 24, 5  # the cells of the local matching, in steps of the grid
_STEPS = 0.2, 0.75  # wavelengths: a finer grid only costs time, and a coarser one aliases
_TRIED = 499  # traces whose spectrum is taken, which are enough for a smooth one
_KEPT_POWER = 0.9999  # below the highest frequency that is predicted: all but 40 dB
_LEAD = 2.5  # periods ahead of an arrival at which its gate starts to open
_HALF_PULSE = 1.5  # periods to each side of an arrival, within which it has its energy
_SOME_PEG_LEGS = 0.005  # of the prediction's energy: fewer are no test of it
_BORNE_OUT = 0.4  # of them, which the data must hold: subtracting breaks even at a half


@dataclass(frozen=True, eq=False)
class SurfaceSeparation:
    """A line split into primaries and sea-surface multiples.

    Attributes
    ----------
    primaries, multiples : ndarray, shape (n, nt)
        Their sum is the line.
    sea_floor : SeaFloor or None
        The sea floor that was given or found. If there is none, `multiples` is zero.
    skipped : str
        Why nothing was subtracted, or empty if something was.
    """

    primaries: Array
    multiples: Array
    sea_floor: SeaFloor | None
    skipped: str = ""


def _grid_step(offsets: Array, wavelength: float) -> float:
    """The usual step between offsets, divided or multiplied to suit the wavelength."""
    usual, (finest, coarsest) = usual_spacing(offsets), np.multiply(_STEPS, wavelength)
    return usual * np.ceil(finest / usual) if usual < finest else usual / np.ceil(usual / coarsest)


def _highest_frequency(data: Array, dt: float) -> float:
    power = np.cumsum((np.abs(fft.rfft(data[:: 1 + len(data) // _TRIED])) ** 2).sum(axis=0))
    return float(1 + np.searchsorted(power, _KEPT_POWER * power[-1])) / (data.shape[1] * dt)


def _gates(floor: SeaFloor, period: float, t: Array, x: Array, y: Array) -> tuple[Array, Array]:
    """Tapers that leave out the direct wave, and all that is too early to be a multiple."""
    direct = x[:, None] / floor.velocity
    shallowest = ndimage.minimum_filter1d(floor.times, 3, mode="nearest")
    water = np.interp(y, floor.positions, shallowest).astype(t.dtype)[:, None]
    reflected = ramp((t - np.hypot(water, direct)) / period + _LEAD)
    refracted = ramp((direct - t) / period - _HALF_PULSE) * (t > water)
    # Peg-legs of fast primaries overtake the sea floor's own multiple at long offsets.
    late = ramp((t - np.hypot(2 * water, direct / 2)) / period + _LEAD)
    return np.maximum(reflected, refracted), late


def _between_echoes(floor: SeaFloor, period: float, t: Array, x: Array, y: Array) -> Array:
    """True away from the sea floor's reflection and from each of its own multiples."""
    water, direct = floor(y).astype("f4")[:, None], x[:, None] / floor.velocity
    order = np.maximum(np.round(np.sqrt(np.maximum(t**2 - direct**2, 0)) / water), 1)
    return np.abs(t - np.hypot(order * water, direct)) > _HALF_PULSE * period


def surface_demultiple(
    data: ArrayLike,
    t: ArrayLike | None = None,
    offsets: ArrayLike | None = None,
    midpoints: ArrayLike = 0.0,
    *,
    sea_floor: SeaFloor | None = None,
    iterations: int = 4,
) -> SurfaceSeparation:
    """Remove the multiples that bounce off the sea surface, by predicting them from the line.

    It needs no velocities, and does not depend on moveout. So it takes out what a Radon
    demultiple cannot: multiples at near offsets, and peg-legs under shallow water. Run it before
    any step that changes amplitudes from trace to trace, and before muting the sea floor.

    Parameters
    ----------
    data : array_like, shape (n, nt), or Traces
        Uncorrected traces in any order. Muted zones stay zero. Traces flagged as dead take no
        part, and come back as they were.
    t : array_like, shape (nt,)
        Seconds after the shot. `Traces` bring their own.
    offsets : array_like, shape (n,)
        Metres. `Traces` bring their own.
    midpoints : array_like, shape (n,)
        Each trace's position along the line in metres. `Traces` bring their own, unless these
        are given for each trace. Otherwise the data are one gather over flat layers.
    sea_floor : SeaFloor, optional
        By default it is picked by `seisops.design.find_sea_floor`. Data in which that finds no
        sea floor with a multiple are returned unchanged.
    iterations : int
        Rounds of prediction and matching. Each gets one more order of multiple right.

    Returns
    -------
    SurfaceSeparation

    Notes
    -----
    This is surface-related multiple elimination. From ``P = D``, each round sets
    ``P = D - a * (S @ P)``, where D is the data and S is `seisops.operators.SurfaceMultiples`.
    The filter a undoes the source wavelet, and is the one that leaves the least weighted energy
    in P. It varies slowly with midpoint, offset and time, to make up for the ghosts' change with
    angle and for spreading out of the line's plane.

    Nothing is subtracted where that would add energy. Nor is anything subtracted at all if the
    data lack the peg-legs that they predict, as a synthetic with sea-floor multiples alone does.

    Examples
    --------
    >>> from seisops import modelling, wavelets
    >>> t, offsets = 0.004 * np.arange(300), 25.0 * np.arange(4, 40)
    >>> events = [(0.4, 1500, 0.3), (0.8, 1500, -0.09)]
    >>> gather = modelling.event_gather(t, offsets, events, wavelets.ricker(25, 0.004))
    >>> split = surface_demultiple(gather, t, offsets)
    >>> print(np.abs(split.primaries[0, 175:]).max() < 0.01)
    True
    """
    t, offsets = checks.axis(data, "t", t), checks.axis(data, "offsets", offsets)
    traces = checks.samples("data", data, 2)
    if traces.ndim != 2:
        raise ValueError(f"data must have shape (n, nt), got shape {traces.shape}")
    times, dt = checks.time_axis(t, traces.shape[1])
    x = np.abs(checks.per_trace("offsets", offsets, traces.shape))
    y = checks.per_trace("midpoints", midpoints, traces.shape)
    iterations = checks.count("iterations", iterations)
    if sea_floor is not None:
        checks.instance("sea_floor", sea_floor, SeaFloor)
    if isinstance(data, Traces):
        live = data.live
        if not live.any():
            return _unchanged(traces, sea_floor, "every trace is dead")
        y = y if np.ndim(midpoints) else Survey(data).midpoints
        if not live.all():
            split = _separate(traces[live], times, dt, x[live], y[live], sea_floor, iterations)
            multiples = np.zeros_like(traces)
            multiples[live] = split.multiples
            return replace(split, primaries=traces - multiples, multiples=multiples)
    return _separate(traces, times, dt, x, y, sea_floor, iterations)


def _unchanged(traces: Array, floor: SeaFloor | None, reason: str) -> SurfaceSeparation:
    return SurfaceSeparation(traces.copy(), np.zeros_like(traces), floor, reason)


def _separate(
    traces: Array,
    times: Array,
    dt: float,
    x: Array,
    y: Array,
    floor: SeaFloor | None,
    iterations: int,
) -> SurfaceSeparation:
    """`surface_demultiple` of live traces at absolute offsets x and midpoints y."""
    floor = find_sea_floor(traces, times, x, y) if floor is None else floor
    if floor is None:
        return _unchanged(traces, None, "no sea floor with a multiple was found")
    scale = peak(traces)
    recorded = (traces / scale).astype(np.float32)
    period = dominant_period(recorded[:: 1 + len(recorded) // _TRIED], dt)
    axes = [values.astype("f4") for values in (times, x, y)]
    reflections, late = gates = np.empty((2, *recorded.shape), np.float32)

    def gate(rows: slice) -> None:
        gates[:, rows] = _gates(floor, period, axes[0], axes[1][rows], axes[2][rows])

    in_parts(gate, recorded)
    late *= unmuted(recorded)
    if np.ptp(x) == 0:
        return _unchanged(traces, floor, "the traces all have one offset")
    if not (recorded * reflections).any():
        return _unchanged(traces, floor, "nothing was recorded below the sea floor")
    step = _grid_step(x, floor.velocity * period)
    matcher = Matcher(recorded, y / step / _ALONG, x / step / _ACROSS, period / dt)
    predict = SurfaceMultiples(
        recorded * reflections,
        times,
        x,
        y,
        step,
        velocity=floor.velocity,
        highest=_highest_frequency(recorded, dt),
        dtype="f4",
    )
    multiples = np.zeros_like(recorded)
    for _ in range(iterations):
        primaries = recorded - multiples
        predicted, weights = predict @ (primaries * reflections), late * matcher.weights(primaries)
        predicted /= peak(predicted)
        taps = matcher.inverse_wavelet(predicted, weights)
        multiples = late * matcher.fit(predicted, taps, weights)

    peg_legs = multiples * _between_echoes(floor, period, *axes)
    if np.vdot(peg_legs, peg_legs) > _SOME_PEG_LEGS * np.vdot(multiples, multiples):
        peg_legs *= weights**2
        if np.vdot(peg_legs, recorded) < _BORNE_OUT * np.vdot(peg_legs, multiples):
            # Subtracting them would make false reflectors.
            return _unchanged(traces, floor, "the data lack the peg-legs that they predict")
    multiples = (scale * matcher.confirmed(multiples, weights)).astype(traces.dtype)
    skipped = "" if multiples.any() else "subtracting the prediction would add energy everywhere"
    return SurfaceSeparation(traces - multiples, multiples, floor, skipped)
