"""pylops' solvers, a step at a time."""

from collections.abc import Iterator

import numpy as np
from pylops.optimization.cls_basic import CGLS
from pylops.optimization.cls_sparsity import FISTA

from seisops._checks import Array
from seisops.inversion._system import System

Steps = Iterator[tuple[Array, float, float]]  # the model, its misfit, and how far from settled


def cgls(system: System, right: Array, x: Array) -> Steps:
    """The starting model, then each iterate. The solver classes leave pylops' flags alone."""
    solver = CGLS(system)
    x = solver.setup(right, x0=x, tol=0)
    reference = float(np.linalg.norm(system.rmatvec(right))) or float(np.sqrt(solver.kold)) or 1.0
    while True:
        gradient = float(np.sqrt(solver.kold)) / reference
        # At rounding level a further step would divide zero by zero.
        yield x, solver.cost[-1], 0.0 if gradient < np.finfo(system.dtype).eps else gradient
        x = solver.step(x)


def fista(
    system: System, right: Array, x: Array, sparsity: float, bound: float, iterations: int
) -> Steps:
    """The starting model, then each iterate. `bound` is the square of the system's norm."""
    threshold = 2 * sparsity * float(np.abs(system.rmatvec(right)).max())
    solver = FISTA(system)
    x = solver.setup(right, x0=x, niter=iterations, eps=threshold, alpha=0.9 / bound)
    ahead, cost = x.copy(), np.inf
    yield x, np.nan, np.inf
    while True:
        had_momentum = solver.t > 1
        moved, ahead, change = solver.step(x, ahead)
        # pylops reports twice the penalty that it minimises.
        penalty = threshold * float(np.abs(moved).sum()) / 2
        if solver.cost[-1] - penalty > cost * (1 + 1e-4):
            # Start again without momentum. If there was none, the norm was underestimated.
            solver.t, ahead, solver.iiter = 1.0, x.copy(), solver.iiter - 1
            if not had_momentum:
                solver.alpha, solver.thresh = solver.alpha / 2, solver.thresh / 2
                cost = cost if solver.alpha * bound > 1e-6 else np.inf
            continue
        x, cost = moved, solver.cost[-1] - penalty
        misfit = np.sqrt(max(2 * (cost - penalty), 0))
        yield x, float(misfit), float(change) / (float(np.linalg.norm(x)) or 1.0)
