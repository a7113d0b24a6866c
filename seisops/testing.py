"""The dot test and the gradient test, as seisops' own tests run them."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

__all__ = ["dot_test", "gradient_test"]

# The steps of the central differences, as fractions of the parameter. A long one meets curvature
# or moves the edge of a mute, and a short one meets rounding, so the best of them counts.
_STEPS = 10.0 ** -np.arange(2.0, 9.1, 0.5)


def _precisions(operator: Any) -> set[np.dtype]:
    """The real precision of an operator, and of each part of it that pylops can name."""
    parts = [part for key in ("args", "ops") for part in _listed(getattr(operator, key, ()))]
    own = np.dtype(operator.dtype)
    found = {np.finfo(own).dtype} if own.kind in "fc" else set()
    return found.union(*(_precisions(part) for part in parts if hasattr(part, "rmatvec")))


def _listed(parts: Any) -> Any:
    return parts if isinstance(parts, list | tuple) else ()


def dot_test(operator: Any, *, seed: int = 0, tolerance: float | None = None) -> float:
    """Check that an operator's adjoint is exact, and that it keeps seisops' conventions.

    It compares ``<A x, y>`` with ``<x, A.H y>``. Both directions must also return the operator's
    precision and leave their input alone. Unlike pylops' ``dottest``, it does not touch the
    global random state, and an inner product that is small by chance cannot fail it.

    A complex operator is tried on complex vectors, so a missing conjugate fails. One that is
    linear over the reals only, such as a chain through a real FFT, is given real vectors at its
    real ends, and the real parts of the inner products are compared.

    A wrong operator can have a right adjoint, so check against an independent answer too.

    Parameters
    ----------
    operator : pylops.LinearOperator
        The operator to test.
    seed : int
        The seed of the random vectors.
    tolerance : float, optional
        The largest mismatch: by default 2e-5 if any part is in single precision, and else 1e-9.

    Returns
    -------
    float
        The mismatch, relative to the typical size of the inner products.

    Raises
    ------
    AssertionError
        If the operator fails.

    Examples
    --------
    >>> from seisops import operators
    >>> dot_test(operators.Ghost((3, 100), 0.004, 0.0093)) < 1e-12
    True
    """
    random, dtype = np.random.default_rng(seed), np.dtype(operator.dtype)
    real, clinear = np.finfo(dtype).dtype, getattr(operator, "clinear", True)
    precisions = _precisions(operator)
    if tolerance is None:
        tolerance = 2e-5 if np.dtype(np.float32) in precisions else 1e-9

    def draw(size: int, is_complex: bool) -> Any:
        values = random.standard_normal(size).astype(real)
        return values + 1j * random.standard_normal(size).astype(real) if is_complex else values

    rows, columns = operator.shape
    complex_y = complex_x = dtype.kind == "c"
    if complex_y and not clinear:  # only trying it tells which ends are real
        complex_y = np.iscomplexobj(operator.matvec(draw(columns, False)))
        complex_x = np.iscomplexobj(operator.rmatvec(draw(rows, complex_y)))
    y, x = draw(rows, complex_y), draw(columns, complex_x)
    results = []
    for label, apply, given, due in (
        ("forward", operator.matvec, x, y.dtype),
        ("adjoint", operator.rmatvec, y, x.dtype),
    ):
        handed = given.copy()
        result = apply(handed)
        if not np.array_equal(handed, given):
            raise AssertionError(f"the {label} of {operator!r} changed its input")
        # pylops' own joins return the precision of whichever part comes last.
        if result.dtype.kind != due.kind or result.real.dtype not in precisions:
            raise AssertionError(f"the {label} of {operator!r} returned {result.dtype}")
        results.append(result.astype(np.result_type(due, np.float64)))
    forward, adjoint = np.vdot(results[0], y), np.vdot(x, results[1])
    if not clinear:
        forward, adjoint = forward.real, adjoint.real
    mismatch = float(abs(forward - adjoint) / (max(map(np.linalg.norm, results)) or 1.0))
    if not mismatch <= tolerance:
        raise AssertionError(
            f"{operator!r} fails the dot test: <Ax, y> = {forward:.9g}, but <x, A.H y> = "
            f"{adjoint:.9g} (mismatch {mismatch:.2g}, tolerance {tolerance:g})"
        )
    return mismatch


def gradient_test(
    operator: Any, name: str, x: ArrayLike | None = None, *, seed: int = 0, tolerance: float = 0.02
) -> float:
    """Check an operator's Jacobian against central differences, and by the dot test.

    It changes the parameter in a random direction, and compares ``operator.jacobian(name, x)``
    with the change of ``operator.replace(...) @ x``, over steps of many lengths. A value at its
    limit, such as a delay of zero, is stepped to one side.

    Parameters
    ----------
    operator : pylops.LinearOperator
        An operator or a chain.
    name : str
        One of its parameters.
    x : array_like, optional
        The input. By default, random numbers.
    seed : int
        The seed of the random input and direction.
    tolerance : float
        The largest mismatch. Prestack migration needs 0.1, as the taper of its stretch mute moves
        with the velocity and the Jacobian holds it still.

    Returns
    -------
    float
        The mismatch at the best step, relative to the size of the change.

    Raises
    ------
    AssertionError
        If the Jacobian fails either test.

    Examples
    --------
    >>> from seisops import operators
    >>> gradient_test(operators.Ghost((3, 100), 0.004, 0.0093), "delay") < 1e-6
    True
    """
    from seisops.operators import Jacobian, replaced, slot_of  # the dot test needs no pylops

    random, value = np.random.default_rng(seed), slot_of(operator, name).value
    x = random.standard_normal(operator.dims) if x is None else np.asarray(x)
    jacobian, x = Jacobian(operator, name, x), x.reshape(-1)
    dot_test(jacobian, seed=seed)
    # All of one sign, so that there is a side to step to from any limit.
    direction = random.uniform(0.1, 1, value.shape) * (np.abs(value).max() or 1.0)
    predicted = jacobian.matvec(direction.reshape(-1))

    def output(step: float) -> tuple[float, Any]:
        try:
            return step, replaced(operator, {name: value + step * direction}).matvec(x)
        except ValueError:
            return 0.0, operator.matvec(x)

    mismatches = []
    for step in _STEPS:
        (ahead, after), (behind, before) = output(step), output(-step)
        if ahead > behind:
            found = (after - before) / (ahead - behind)
            if size := max(np.linalg.norm(found), np.linalg.norm(predicted)):
                mismatches.append(float(np.linalg.norm(found - predicted) / size))
    if not mismatches:
        raise AssertionError(f"{name} changes nothing in {operator!r} @ x, so it cannot be tested")
    if not min(mismatches) <= tolerance:
        raise AssertionError(
            f"{jacobian!r} fails the gradient test: it differs from central differences by "
            f"{min(mismatches):.2g} at best (tolerance {tolerance:g})"
        )
    return min(mismatches)
