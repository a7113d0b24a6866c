"""What each Jacobian costs, as a multiple of its operator: ``python -m benchmarks.jacobians``.

With ``float32`` it works in single precision. With ``starts`` it measures instead how wrong a
start `refine` recovers from.
"""

import sys
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks._race import QUICK, best
from benchmarks.stacks import print_table
from seisops import VelocityFunction, inversion, modelling, wavelets
from seisops import operators as ops
from seisops.testing import gradient_test

DT, PULSE = 0.004, wavelets.ricker(25, 0.004)


def operators(dtype: str) -> list[ops.Operator]:
    """Every operator that has parameters, for a line of CMPs of 48 traces."""
    cmps, t, own = 4 if QUICK else 40, DT * np.arange(1000), {"dtype": dtype}
    x, groups = np.tile(100 + 50.0 * np.arange(48), cmps), np.repeat(np.arange(cmps), 48)
    dims, each = (x.size, t.size), np.random.default_rng(0).uniform(0.5, 1, x.size)
    velocity = 1503 + 500 * t + np.arange(cmps)[:, None]
    moveouts = ops.NMO, ops.InverseNMO, ops.NMOStack, ops.AntialiasedStack
    alive, places = t > x[:, None] / 1500, 12.5 * np.arange(5 * cmps)
    middle, half = places[groups[::8]], x[::8] / 8
    ends = {"sources": middle - half, "receivers": middle + half}
    triangle = {"footprint": "triangle", **own}
    speeds = np.linspace(1503, 3500, cmps)
    return [
        *(kind(t, x, velocity, groups=groups, **own) for kind in moveouts),
        ops.AntialiasedStack(
            t, x, velocity, groups=groups, name="AntialiasedStack, triangle", **triangle
        ),
        ops.VelocityStack(t, x[:48], speeds, **own),
        ops.VelocityStack(t, x[:48], speeds, name="VelocityStack, triangle", **triangle),
        ops.Stack(dims, groups=groups, weights=each, **own),
        ops.Stack(dims, groups=groups, weights=each, live=alive, name="Stack, muted", **own),
        ops.Stack(dims, groups=groups, weights=alive + 0.5, name="Stack, by sample", **own),
        ops.Shift(dims, DT, 0.01 * each, **own),
        ops.LinearMoveout(t, x, 2000, **own),
        ops.GradientMoveout(t, x, 2000, 0.5, **own),
        ops.Ghost(dims, DT, 0.0133, **own),
        ops.AngleGhost((cmps, 48, t.size), DT, 12.5, 10, **own),
        ops.Reverberation(dims, DT, 0.213, 0.4, order=2, **own),
        ops.Convolve(dims, PULSE, **own),
        ops.Gain(dims, t, power=2, scale=each, **own),
        ops.TimeMigration(t, places, velocity[0], **own),
        ops.TimeMigration(
            t,
            places[:cmps],
            velocity[0],
            max_stretch=None,
            name="TimeMigration, prestack",
            **ends,
            **own,
        ),
    ]


def there_and_back(operator: ops.Operator) -> Callable[[], object]:
    """One application of an operator and one of its adjoint, as in a solver's iteration."""
    x = np.random.default_rng(0).standard_normal(operator.shape[1]).astype(operator.dtype)
    return lambda: operator.rmatvec(operator.matvec(x))


def costs(dtype: str) -> None:
    """Print the cost of applying each Jacobian and of building it, and its error."""
    rows = {}
    for operator, exact in zip(operators(dtype), operators("float64"), strict=True):
        unit = best(there_and_back(operator))
        for name in operator.parameters:
            cells = []
            for whole in (operator, operator.H):
                build = partial(whole.jacobian, name, np.ones(whole.dims))
                cells += [f"{best(work) / unit:.1f}" for work in (there_and_back(build()), build)]
            rows[f"{operator.name}, {name}"] = [*cells, f"{gradient_test(exact, name):.0e}"]
    columns = "Applied", "Built", "The adjoint's, applied", "Built", "Mismatch"
    print_table("Times the operator and its adjoint", columns, rows)


def starts(seeds: range) -> None:
    """Print the worst error over some gathers, from starts that are ever further out."""
    t, x = DT * np.arange(375), 100.0 * np.arange(1, 16)
    velocity, shape = VelocityFunction([0, 2], [1500, 3000]), (x.size, t.size)
    plain = ops.Convolve(shape, PULSE) @ ops.NMOStack(t, x, velocity, normalize=False).H
    ghost, shift = ops.Ghost(shape, DT, 0.0133), ops.Shift(shape, DT, np.zeros(x.size))

    def trial(seed: int, kind: str, size: float) -> tuple[float, bool]:
        random = np.random.default_rng(seed)
        times, statics = random.uniform(0.3, 1.2, 8), random.standard_normal(x.size)
        events = np.column_stack([times, velocity(times), random.choice([-1, 1], 8)])
        gather, sign = modelling.event_gather(t, x, events, PULSE), (-1) ** seed
        if kind == "Velocity, %":
            chain, name = plain.replace(velocity=velocity(t) * (1 + sign * size / 100)), "velocity"
        elif kind == "Ghost delay, ms":
            gather, name = ghost @ gather, "delay"
            chain = ghost.replace(delay=0.0133 + sign * size / 1000) @ plain
        else:
            gather, name = shift.replace(delay=size * statics / 1000) @ gather, "delay"
            chain = shift @ plain
        with warnings.catch_warnings(action="ignore"):
            noisy = modelling.add_noise(gather, 0.3, seed=seed)
            found = inversion.refine(chain, noisy, name, tolerance=1e-4)
        value = found.parameters[name]
        if name == "velocity":
            error = 100 * np.abs(np.interp(times, t, value) / velocity(times) - 1).max()
        else:
            error = np.std(1e3 * value - size * statics) if value.ndim else abs(1e3 * value - 13.3)
        return float(error), found.converged

    sizes = {"Velocity, %": (3, 6, 15), "Ghost delay, ms": (2, 4, 8), "Statics, ms": (3, 6, 12)}
    rows = {}
    for kind, size in ((kind, size) for kind, each in sizes.items() for size in each):
        errors, converged = zip(*(trial(seed, kind, size) for seed in seeds), strict=True)
        rows[f"{kind}: {size}"] = [f"{max(errors):.2f}", f"{sum(converged)} of {len(seeds)}"]
    print_table("The start's error", ("The worst end", "Converged"), rows)


if __name__ == "__main__":
    if "starts" in sys.argv:
        starts(range(100, 102 if QUICK else 104))
    else:
        costs("float32" if "float32" in sys.argv else "float64")
