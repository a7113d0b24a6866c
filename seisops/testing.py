"""The dot test, as seisops' own tests run it."""

from __future__ import annotations

from typing import Any

import numpy as np

__all__ = ["dot_test"]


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
        The largest mismatch: by default 2e-5 in single precision and 1e-9 in double.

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
    if tolerance is None:
        tolerance = 2e-5 if real == np.float32 else 1e-9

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
        if result.dtype != due:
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
