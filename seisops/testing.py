"""The dot test, as seisops' own tests run it."""

from typing import Any

import numpy as np

__all__ = ["dot_test"]


def dot_test(operator: Any, *, seed: int = 0, tolerance: float | None = None) -> float:
    """Check that a real operator's adjoint is exact, and that it keeps seisops' conventions.

    It compares ``<A x, y>`` with ``<x, A.H y>``. Both directions must also return the operator's
    precision and leave their input alone. Unlike pylops' ``dottest``, it does not touch the
    global random state, and an inner product that is small by chance cannot fail it.

    A wrong operator can have a right adjoint, so check against an independent answer too.

    Parameters
    ----------
    operator : pylops.LinearOperator
        The operator to test.
    seed : int
        The seed of the random vectors.
    tolerance : float, optional
        The largest mismatch: by default 2e-5 for float32 and 1e-9 for float64.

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
    random = np.random.default_rng(seed)
    if tolerance is None:
        tolerance = 2e-5 if operator.dtype == np.float32 else 1e-9
    products, sizes = [], []
    y, x = (random.standard_normal(size).astype(operator.dtype) for size in operator.shape)
    for label, apply, given, other in (
        ("forward", operator.matvec, x, y),
        ("adjoint", operator.rmatvec, y, x),
    ):
        handed = given.copy()
        result = apply(handed)
        if not np.array_equal(handed, given):
            raise AssertionError(f"the {label} of {operator!r} changed its input")
        if result.dtype != operator.dtype:
            raise AssertionError(f"the {label} of {operator!r} returned {result.dtype}")
        products.append(float(result.astype(np.float64) @ other))
        sizes.append(float(np.linalg.norm(result.astype(np.float64))))
    mismatch = abs(products[0] - products[1]) / (max(sizes) or 1.0)
    if not mismatch <= tolerance:
        raise AssertionError(
            f"{operator!r} fails the dot test: <Ax, y> = {products[0]:.9g}, but <x, A.H y> = "
            f"{products[1]:.9g} (mismatch {mismatch:.2g}, tolerance {tolerance:g})"
        )
    return mismatch
