"""The steps that only a marine line needs."""

from typing import Any

import numpy as np
from scipy import fft, ndimage, signal

from seisops import flow
from seisops._core import NothingToPickError, divide, peak
from seisops._measure import balanced_period
from seisops.operators import WATER_VELOCITY
from seisops.process._plan import Plan, rounded
from seisops.traces import Traces

_NOTCH = 4.0  # dB below the spectrum on both sides
_GHOST_DAMPING = 0.15  # enough to keep swell noise and the notches from being raised
# After the prediction only a few strong multiples are left, so the fit is brief and cautious.
_LEFTOVERS = {"margin": 0.08, "sparsity": 0.02, "iterations": 24}
_LEAD, _CLEAR = 2, 3  # periods ahead of the first multiple; and of the sea floor, for the mute
_PARTED = 1.5  # times the path down and up: the offset to which the direct wave is clear of it
_CORNERS = 5  # of the mute, which are enough to follow a hyperbola so far
_NEAR = 0.1  # of the traces, whose rays are so steep that their notches agree
_FLOOR = 1e-4  # of the peak power, below which a dip is only noise


def add_marine_steps(plan: Plan, surface: flow.SurfaceDemultiple) -> None:
    """Add the steps for the multiples, direct wave and ghosts, given the sea floor's step."""
    assert surface.period is not None
    shots = plan.shots()
    period, speed = balanced_period(shots), surface.water_velocity or WATER_VELOCITY
    radon: dict[str, Any] = {}
    if not surface.subtracts:
        plan.skip(f"No prediction of multiples. {surface.outcome}")
        reason = "Multiples are told by their moveout, with velocities from a first pick."
    else:
        plan.add(surface, "The line predicts the multiples of the sea surface itself.")
        radon = _LEFTOVERS
        reason = (
            "What is left of the multiples is told by its moveout, with velocities from a first "
            "pick. Only strong events are fitted, since weak ones would be noise."
        )
    add_deghosting(plan, shots, speed)
    shallowest = float(np.min(surface.period))
    _add_mute(plan, shallowest, speed, period)
    start = rounded(max(2 * shallowest - _LEAD * period, shallowest))
    step = flow.HyperbolicDemultiple(flow.VelocityAnalysis(), surface=False, start=start, **radon)
    try:
        plan.add(step, reason)
    except NothingToPickError:
        plan.skip("No demultiple by moveout: no velocities could be picked.")


def _add_mute(plan: Plan, floor: float, speed: float, period: float) -> None:
    """Mute the direct wave, down to just above the sea floor where the two are apart."""
    far, above = np.abs(plan.line().index["offset"]).max(), max(floor - _CLEAR * period, 0)
    # Farther out the two run together, and reflections from below overtake them both.
    near = np.linspace(0, min(_PARTED * floor * speed, far), _CORNERS)
    edge = np.maximum(np.hypot(floor, near / speed) - (floor - above), 0)
    plan.add(
        flow.Mute(
            picks=[(rounded(x, 3), rounded(time, 3)) for x, time in zip(near, edge, strict=True)],
            taper=rounded(period),
        ),
        "The edge lies just above the sea floor, which takes the direct wave from the near "
        "offsets. At far ones the stack's stretch mute takes it.",
    )


def _notch(shots: Traces) -> float | None:
    """The frequency of the lowest deep notch above the peak of the near traces' spectrum."""
    distance = np.abs(shots.offsets)
    near = shots.data[distance <= np.quantile(distance, _NEAR)]
    power = np.mean(np.abs(fft.rfft(divide(near, peak(near, axis=-1)))) ** 2, axis=0)
    top = int(power.argmax())
    # Smoothing over a fifth of the peak frequency flattens the ripple of bubbles and multiples.
    level = 10 * np.log10(ndimage.gaussian_filter1d(power, max(top / 10, 1)) / power[top] + _FLOOR)
    notches = signal.find_peaks(-level[top:], prominence=_NOTCH)[0]
    return float(fft.rfftfreq(shots.t.size, shots.dt)[top + notches[0]]) if notches.size else None


def add_deghosting(plan: Plan, shots: Traces, speed: float) -> None:
    """Remove each ghost whose depth the headers give, or else one that the spectrum shows."""

    def depth(key: str) -> float:
        return float(np.median(shots.headers.get(key, 0)))

    depths = {"source": max(depth("sdepth"), -depth("selev")), "cable": -depth("gelev")}
    # Airguns and streamers are towed within a wavelength or so of the surface.
    deepest = speed * balanced_period(shots)
    ghosts = [
        (2 * metres / speed, f"The headers put the {name} {metres:g} m deep.")
        for name, metres in depths.items()
        if 0 < metres < deepest
    ]
    if not ghosts and (notch := _notch(shots)):
        ghosts = [(1 / notch, f"The spectrum has a ghost's notch at {notch:.0f} Hz.")]
    if not ghosts:
        plan.skip(
            "No deghosting: the headers give no depths and no notch lies within the band, so the "
            "ghosts only shape the wavelet."
        )
    for delay, reason in ghosts:
        plan.add(flow.Deghost(delay=rounded(delay, 3), damping=_GHOST_DAMPING), reason, "shot")
