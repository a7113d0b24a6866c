"""Choosing the damping by generalised cross-validation."""

import numpy as np

from seisops._core import Array, vertex, warn
from seisops.inversion._problem import Problem
from seisops.inversion._solvers import solved

_DAMPINGS = 2.0 ** -np.arange(-3, 14)  # from one that leaves nothing of the model, down to 1e-4
_PROBED = 2000  # samples of random data, with which the trace is good to a few percent
_MOST_PROBES = 16
_TOLERANCE = 0.01  # times the damping squared, which bounds a solution's relative error by 1%


def cross_validated(problem: Problem, robust_at: Array | None, iterations: int) -> float:
    """The damping at which the model would best predict samples that were left out of the fit.

    That error is about ``|residual|² / (n - trace H)²``, where H maps the n data to their fit, and
    its trace is found by fitting random signs. The search comes down from strong damping and stops
    at the first minimum, since each solve then starts near its end, and later minima are chance.
    """
    misfit, size = problem.misfit, problem.misfit.target.size
    count = max(misfit.count, 1)
    seeds = range(1, 1 + min(-(-_PROBED // count), _MOST_PROBES))
    probes = [misfit.noise(seed, signs=True) for seed in seeds]
    models, scores = [np.zeros_like(problem.start)] * (1 + len(probes)), list[float]()
    for damping in _DAMPINGS.tolist():
        problem.damping = damping
        system, right, _ = problem.equations(robust_at)
        sides = [right, *(np.pad(z.astype(right.dtype), (0, right.size - size)) for z in probes)]
        tolerance = _TOLERANCE * min(damping, 1) ** 2
        fit, *tests = (
            solved(system, side, x, tolerance, iterations)
            for side, x in zip(sides, models, strict=True)
        )
        models = [state.x for state in (fit, *tests)]
        pairs = zip(sides[1:], models[1:], strict=True)
        trace = np.mean([np.vdot(system.adjoint(side), x).real for side, x in pairs])
        left = misfit.energy(fit.residual[:size])
        if not left:
            return damping
        scores.append(np.log(left) - 2 * np.log(max(count - trace, 1e-9)))
        if len(scores) > 1 and scores[-1] > scores[-2]:
            break
    else:
        warn(
            "cross-validation found no noise to damp, as when the noise is not white or the "
            f"operator can fit anything; the damping was left at {damping:.1g}"
        )
        return damping
    if len(scores) == 2:
        warn("cross-validation found nothing but noise in the data, so the model is near its prior")
        return 2 * damping
    return 2 * damping * 2 ** -float(vertex(*scores[-3:]))
