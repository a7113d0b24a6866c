"""Signs that a line was shot in water, for when no sea floor shows."""

import numpy as np

from seisops._core import evenly, group, peak
from seisops._survey import Survey
from seisops.traces import Traces

_SHOTS = 50  # whose spreads are compared
_DRIFT = 0.05  # of its length, by which a streamer's offsets vary from shot to shot
_NEAREST = 5  # offsets: farther out, head waves run ahead of the direct wave
_ABOVE_NOISE = 8.0  # times the median size of the noise: over five standard deviations
_FAINTEST = 0.01  # of a trace's peak
_SCATTER = 0.05  # of the velocity, between traces


def is_towed(survey: Survey) -> bool:
    """Whether all receivers lie to one side of the source, and go along with it."""
    offsets = survey.column("offset")[survey.seismic]
    shots = group(survey.labels("shot")[survey.seismic])[1]
    ends = np.array(
        [np.percentile(offsets[shots[i]], [0, 100]) for i in evenly(len(shots), _SHOTS)]
    )
    usual = np.median(ends, axis=0)
    alike = np.abs(ends - usual).max(axis=1) <= _DRIFT * np.ptp(usual)
    return bool(usual.prod() > 0 and alike.mean() > 0.75)


def direct_wave_velocity(shots: Traces) -> float | None:
    """Distance over time of the first arrival on the nearest traces in m/s, if they agree on it.

    They do for a direct wave, which lies on a straight line from the shot. They do not for a
    reflection, or for a head wave beneath slow soil.
    """
    distance = np.abs(shots.offsets)
    rank = np.argsort(np.argsort(distance, kind="stable"))
    near = (rank < _NEAREST * np.unique(Survey(shots).labels("shot")).size) & (distance > 0)
    # Some recorders leave a spike in the first samples.
    sizes, t = np.abs(shots.data[near])[:, shots.t > 0][:, 2:], shots.t[shots.t > 0][2:]
    if not sizes.size:
        return None
    strong = np.argmax(sizes > 0.2 * peak(sizes, axis=1), axis=1)
    noise = np.array(
        [np.median(row[: end // 2 + 1]) for row, end in zip(sizes, strong, strict=True)]
    )
    level = np.maximum(_ABOVE_NOISE * noise[:, None], _FAINTEST * peak(sizes, axis=1))
    speeds = distance[near] / t[np.argmax(sizes > level, axis=1)]
    low, usual, high = np.percentile(speeds, [25, 50, 75])
    return float(usual) if high - low < 2 * _SCATTER * usual else None
