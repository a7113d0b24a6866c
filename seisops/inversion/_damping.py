"""Choosing the damping by generalised cross-validation."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from seisops._core import Array, vertex
from seisops.inversion._problem import Problem
from seisops.inversion._solvers import solved

_DAMPINGS = 2.0 ** -np.arange(-3, 14)  # from one that leaves nothing of the model, down to 1e-4
_PROBED = 2000  # samples of random data, with which the trace is good to a few percent
_MOST_PROBES = 16
_TOLERANCE = 0.01  # times the damping squared, which bounds a solution's relative error by 1%
_SURE = 3.0  # standard deviations of a score, by which it must fall if it has first risen
_KEPT = 7  # dampings whose models are held: the best model is seldom 16 times from the best fit


def cross_validated(problem: Problem, iterations: int) -> tuple[float, str]:
    """The damping at which a model best predicts samples left out of the fit, or more if needed.

    That error is about ``|residual|² / (n - trace H)²``, where H maps the n data to their fit, and
    its trace is found by fitting random signs. The search comes down from strong damping and stops
    at the first minimum, since each solve then starts near its end, and later minima are chance.

    With it comes the reason to doubt it, or an empty string.
    """
    misfit, size = problem.misfit, problem.misfit.target.size
    count = max(misfit.count, 1)
    seeds = range(1, 1 + min(-(-_PROBED // count), _MOST_PROBES))
    probes = [misfit.noise(seed, signs=True) for seed in seeds]
    models = [np.zeros_like(problem.start)] * (1 + len(probes))
    scores, kept, fallen = list[float](), deque[list[Array]](maxlen=_KEPT), False
    variances = []
    for damping in _DAMPINGS.tolist():
        problem.damping = damping
        system, right = problem.equations()
        sides = [right, *(np.pad(z.astype(right.dtype), (0, right.size - size)) for z in probes)]
        tolerance = _TOLERANCE * min(damping, 1) ** 2
        fit, *tests = (
            solved(system, side, x, tolerance, iterations)
            for side, x in zip(sides, models, strict=True)
        )
        kept.append(models := [state.x for state in (fit, *tests)])
        pairs = zip(sides[1:], models[1:], strict=True)
        trace = np.mean([np.vdot(system.adjoint(side), x).real for side, x in pairs])
        left, free = misfit.energy(fit.residual[:size]), max(float(count - trace), 1e-9)
        if not left:
            return damping, ""
        scores.append(np.log(left / free**2))
        variances.append(left / free)
        if fallen and scores[-1] > scores[-2]:
            for_fit = 2 * damping * 2 ** -float(vertex(*scores[-3:]))
            return max(for_fit, damping * 2 ** _doublings(problem, kept, variances[-2])), ""
        # The score rises at first if the signal lies only where the operator is weak.
        chance = 0.0 if len(scores) == 2 else _SURE * (2 / free) ** 0.5
        fallen = fallen or scores[-1] < scores[0] - chance
    if not fallen:
        return float(_DAMPINGS[0]), (
            "cross-validation found nothing but noise in the data, or an operator that passes "
            "signal and noise alike, so the model is near its prior: give the damping"
        )
    return damping, (
        "cross-validation found no noise to damp, as when the noise is not white or the "
        f"operator can fit anything; the damping was left at {damping:.1g}"
    )


def _doublings(problem: Problem, kept: Sequence[Sequence[Array]], variance: float) -> float:
    """How many times to double the last damping, for the least error in the model.

    Noise where the operator is weak hardly shows in the fit, but can swamp a smooth model. So each
    model's error is estimated too: its distance from the least damped one, less the part of that
    which is noise, plus its own noise. `kept` holds the models of the data and of each probe.
    """
    energy, (last, *last_noises) = problem.energy_in_model, kept[-1]
    errors = [
        energy(x - last)
        + variance
        * np.mean([energy(z) - energy(z - y) for z, y in zip(noises, last_noises, strict=True)])
        for x, *noises in reversed(kept)
    ]
    best = int(np.argmin(errors))
    return best + (float(vertex(*errors[best - 1 : best + 2])) if 0 < best < len(kept) - 1 else 0)
