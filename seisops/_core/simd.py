"""More operations on the short vectors of `seisops._core.jit`, for kernels with time in the lanes.

Each is plain LLVM, so it runs on any processor, and is one instruction on those that have it.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, codegen, config, types
from numba.extending import intrinsic

from seisops._core.jit import lanes

_CACHE_LINE = 64  # bytes
_NARROW = 16  # bytes in the vectors of SSE and of ARM's NEON, which every processor has


@cache
def register(dtype: np.dtype) -> tuple[int, ...]:
    """The width of the largest vector of `dtype` on the processor that numba compiles for."""
    asked = config.CPU_FEATURES
    features = (codegen.get_host_cpu_features() if asked is None else asked).split(",")
    size = 64 if "+avx512f" in features else 32 if "+avx2" in features else _NARROW
    return lanes(size // dtype.itemsize)


def aligned(shape: tuple[int, ...], dtype: np.dtype) -> Any:
    """Zeros that start on a cache line, so that no whole vector in them straddles two."""
    size = math.prod(shape)
    spare = np.zeros(size + _CACHE_LINE, dtype)
    skip = -spare.ctypes.data % _CACHE_LINE // spare.itemsize
    return spare[skip : skip + size].reshape(shape)


@intrinsic
def sqrt(_: Any, vector: Any) -> Any:
    """The square root of each lane."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind, name = args[0].type, f"llvm.sqrt.v{vector.count}f{vector.dtype.bitwidth}"
        function = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(kind, [kind]), name
        )
        return builder.call(function, args)

    return vector(vector), build


@intrinsic
def quotient(_: Any, left: Any, right: Any) -> Any:
    """``left / right``, lane by lane."""
    return left(left, right), lambda context, builder, signature, args: builder.fdiv(*args)


@intrinsic
def if_at_most(_: Any, left: Any, right: Any, yes: Any, no: Any) -> Any:
    """``yes if left <= right else no``, lane by lane."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<=", args[0], args[1]), args[2], args[3])

    return yes(left, right, yes, no), build


def _pairs(builder: Any, vector: Any, first: int, second: int) -> Any:
    """Each pair of lanes, replaced by two of its own members."""
    order = [lane + k for lane in range(0, len(vector.type), 2) for k in (first, second)]
    return builder.shuffle_vector(vector, vector, ir.VectorType(cgutils.int32_t, len(order))(order))


def _signed(builder: Any, vector: Any, first: float, second: float) -> Any:
    return builder.fmul(vector, vector.type([first, second] * (len(vector.type) // 2)))


@intrinsic
def times(_: Any, left: Any, right: Any) -> Any:
    """The product of complex numbers, each of which lies in two lanes as it does in memory.

    It is quickest when `left` is the one that a loop does not change.
    """

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (a, b), fuse = args, ("contract",)
        real, imaginary = (
            _pairs(builder, a, 0, 0),
            _signed(builder, _pairs(builder, a, 1, 1), -1, 1),
        )
        turned = builder.fmul(imaginary, _pairs(builder, b, 1, 0), flags=fuse)
        return builder.fadd(builder.fmul(real, b, flags=fuse), turned, flags=fuse)

    return left(left, right), build


@intrinsic
def conjugate(_: Any, vector: Any) -> Any:
    """The conjugates of complex numbers that lie as for `times`."""
    return vector(vector), lambda context, builder, _, args: _signed(builder, args[0], 1, -1)


@intrinsic
def real_part(_: Any, vector: Any) -> Any:
    """The real part of each complex number, in both its lanes: a factor for a plain ``*``."""
    return vector(vector), lambda context, builder, _, args: _pairs(builder, args[0], 0, 0)


def _joined(builder: Any, values: list[Any]) -> Any:
    vector = ir.VectorType(values[0].type, len(values))(ir.Undefined)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, cgutils.int32_t(lane))
    return vector


def _split(builder: Any, vector: Any) -> list[Any]:
    return [builder.extract_element(vector, cgutils.int32_t(n)) for n in range(vector.type.count)]


def _read(builder: Any, data: Any, at: Any, kind: Any) -> Any:
    return builder.load(builder.bitcast(builder.gep(data, [at]), kind.as_pointer()), align=4)


def _by_shuffle(builder: Any, data: Any, places: Any) -> list[Any]:
    """Read one short run that holds what every lane needs, and shuffle it."""
    kind, int32 = places.type, cgutils.int32_t
    first = builder.fptosi(builder.extract_element(places, int32(0)), int32)
    places = builder.fsub(
        places, _joined(builder, [builder.sitofp(first, kind.element)] * len(kind))
    )
    end = kind([len(kind) - 1.0] * len(kind))  # which rounding could otherwise pass
    inside = builder.select(builder.fcmp_ordered("<", places, end), places, end)
    index = builder.fptosi(inside, ir.VectorType(int32, len(kind)))
    runs = (_read(builder, builder.gep(data, [int32(n)]), first, kind) for n in (0, 1))
    # LLVM has no shuffle by a variable, but it recognises this as one.
    picks = _split(builder, index)
    sides = [_joined(builder, [builder.extract_element(run, k) for k in picks]) for run in runs]
    return [*sides, builder.fsub(places, builder.sitofp(index, kind))]


def _by_pairs(builder: Any, data: Any, places: Any) -> list[Any]:
    """Fetch each lane's two samples with one load."""
    kind, int32, int64 = places.type, cgutils.int32_t, ir.IntType(64)
    index = builder.fptosi(places, ir.VectorType(int32, len(kind)))
    halves = []
    for two in _split(builder, builder.bitcast(index, ir.VectorType(int64, len(kind) // 2))):
        # Leaving the vector is slow, so the indices leave it two at a time.
        ats = builder.trunc(two, int32), builder.ashr(two, int64(32))
        if len(kind) == 2:
            halves += [_read(builder, data, at, kind) for at in ats]
        else:
            pairs = [_read(builder, data, at, ir.DoubleType()) for at in ats]
            halves.append(builder.bitcast(_joined(builder, pairs), kind))
    sides = (index.type(list(range(n, 2 * len(kind), 2))) for n in (0, 1))
    share = builder.fsub(places, builder.sitofp(index, kind))
    return [*(builder.shuffle_vector(*halves, side) for side in sides), share]


@intrinsic
def around(_: Any, array: Any, start: Any, places: Any) -> Any:
    """The samples before and after each of `places`, and how far past the first it lies.

    Places count from the flat index `start`, and rise by at most one from each lane to the next.
    The vector is as wide as `register` says. No gather instruction is needed.
    """
    # Processors with only narrow vectors shuffle by a variable slowly, or not at all.
    fetch = _by_pairs if places.count * places.dtype.bitwidth == 8 * _NARROW else _by_shuffle

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = builder.gep(context.make_array(array)(context, builder, args[0]).data, [args[1]])
        return context.make_tuple(builder, signature.return_type, fetch(builder, data, args[2]))

    fits = array.layout == "C" and array.dtype == places.dtype
    return (types.UniTuple(places, 3)(array, types.intp, places), build) if fits else None


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to bring in the cache line at a flat index. An index out of bounds does no harm."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        place = builder.gep(context.make_array(array)(context, builder, args[0]).data, [args[1]])
        byte, int32 = cgutils.voidptr_t, cgutils.int32_t
        kind = ir.FunctionType(ir.VoidType(), [byte, int32, int32, int32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        to_read, second_level, of_data = int32(0), int32(2), int32(1)
        builder.call(function, [builder.bitcast(place, byte), to_read, second_level, of_data])
        return context.get_dummy_value()

    return types.none(array, types.intp), build
