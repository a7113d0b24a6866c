"""More operations on the short vectors of `seisops._core.jit`, for kernels with time in the lanes.

Each is plain LLVM, so it runs on any processor, and is one instruction on those that have it.
"""

from functools import cache
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils
from numba.extending import intrinsic

from seisops._core.jit import kernel, lanes


@cache
def register(dtype: np.dtype) -> tuple[int, ...]:
    """The width of the processor's largest vector of `dtype`, which `pick` must not exceed."""
    features = binding.get_host_cpu_features()
    size = 64 if features.get("avx512f") else 32 if features.get("avx2") else 16
    return lanes(size // dtype.itemsize)


@kernel
def aligned(size: int, like: Any) -> Any:
    """Zeros that start on a cache line, so that no whole vector in them straddles two."""
    spare = np.zeros(size + 64, like.dtype)
    skip = (64 - np.int64(spare.ctypes.data) % 64) // spare.itemsize
    return spare[skip : skip + size]


def _elementwise(name: str) -> Any:
    @intrinsic
    def apply(_: Any, vector: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            kind, suffix = args[0].type, f"v{vector.count}f{vector.dtype.bitwidth}"
            function = cgutils.get_or_insert_function(
                builder.module, ir.FunctionType(kind, [kind]), f"llvm.{name}.{suffix}"
            )
            return builder.call(function, args)

        return vector(vector), build

    return apply


sqrt, floor = _elementwise("sqrt"), _elementwise("floor")


@intrinsic
def quotient(_: Any, left: Any, right: Any) -> Any:
    """``left / right``, lane by lane."""
    return left(left, right), lambda context, builder, signature, args: builder.fdiv(*args)


@intrinsic
def head(_: Any, vector: Any) -> Any:
    """The value in the first lane."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.extract_element(args[0], cgutils.int32_t(0))

    return vector.dtype(vector), build


@intrinsic
def if_at_most(_: Any, left: Any, right: Any, yes: Any, no: Any) -> Any:
    """``yes if left <= right else no``, lane by lane."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<=", args[0], args[1]), args[2], args[3])

    return yes(left, right, yes, no), build


@intrinsic
def pick(_: Any, vector: Any, places: Any) -> Any:
    """``vector[places]``, for a vector of whole numbers from 0 to one less than the width."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        # LLVM has no shuffle by a variable, but it recognises this loop as one.
        whole = builder.fptosi(args[1], ir.VectorType(cgutils.int32_t, vector.count))
        result = ir.Constant(args[0].type, ir.Undefined)
        for lane in map(cgutils.int32_t, range(vector.count)):
            value = builder.extract_element(args[0], builder.extract_element(whole, lane))
            result = builder.insert_element(result, value, lane)
        return result

    return vector(vector, places), build
