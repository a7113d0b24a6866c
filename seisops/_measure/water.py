"""Signs that a line was shot in water, for when no sea floor shows."""

import numpy as np

from seisops._core import evenly, group, peak
from seisops._survey import Survey, with_signs
from seisops.traces import Traces

_SHOTS = 50  # whose spreads are compared
_DRIFT = 0.05  # of its length, by which a streamer's offsets vary from shot to shot
_TOWED = 0.75  # of the shots that must have the usual spread: some may have lost channels
_NEAREST = 5  # offsets: farther out, head waves run ahead of the direct wave
_SPIKE = 2  # samples after the shot, in which some recorders leave a spike
_STRONG = 0.2  # of a trace's peak: the noise is measured in half the time before it reaches this
_ABOVE_NOISE = 8.0  # times the median size of the noise: over five standard deviations
_FAINTEST = 0.01  # of a trace's peak: what precedes an onset in a model without noise is less
_SCATTER = 0.05  # of the velocity, between traces


def is_towed(survey: Survey) -> bool:
    """Whether all receivers lie to one side of the source, and go along with it."""
    offsets = survey.column("offset")[survey.seismic]
    shots = group(survey.labels("shot")[survey.seismic])[1]
    spreads = (with_signs(offsets[shots[i]]) for i in evenly(len(shots), _SHOTS))
    ends = np.array([(spread.min(), spread.max()) for spread in spreads])
    usual = np.median(ends, axis=0)
    alike = np.abs(ends - usual).max(axis=1) <= _DRIFT * np.ptp(usual)
    return bool(usual.prod() > 0 and alike.mean() > _TOWED)


def direct_wave_velocity(shots: Traces) -> float | None:
    """Distance over time of the first arrival on the nearest traces in m/s, if they agree on it.

    They do for a direct wave, which lies on a straight line from the shot. They do not for a
    reflection, or for a head wave beneath slow soil.
    """
    distance = np.abs(shots.offsets)
    rank = np.argsort(np.argsort(distance, kind="stable"))
    near = (rank < _NEAREST * np.unique(Survey(shots).labels("shot")).size) & (distance > 0)
    after = np.flatnonzero(shots.t > 0)[_SPIKE:]
    sizes, t = np.abs(shots.data[near][:, after]), shots.t[after]
    if not sizes.size:
        return None
    strong = np.argmax(sizes > _STRONG * peak(sizes, axis=1), axis=1)
    noise = np.array(
        [np.median(row[: end // 2 + 1]) for row, end in zip(sizes, strong, strict=True)]
    )
    level = np.maximum(_ABOVE_NOISE * noise[:, None], _FAINTEST * peak(sizes, axis=1))
    speeds = distance[near] / t[np.argmax(sizes > level, axis=1)]
    low, usual, high = np.percentile(speeds, [25, 50, 75])
    return float(usual) if high - low < 2 * _SCATTER * usual else None
