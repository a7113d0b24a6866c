"""The kernel decorator, and short vectors for kernels.

numba vectorises long loops only. The short, fixed-length ones at the heart of interpolation
and filtering are written with the vectors below, which LLVM maps to whatever SIMD registers
the processor has. They support ``+``, ``-``, ``*``, ``min`` and ``max``, also with scalars.
Nothing here checks bounds.
"""

import gc
import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, codegen, config, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import intrinsic, models, overload, register_jitable, register_model

from seisops._core.kernel_cache import KernelCache, source_digest


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function on first use, cache it on disk, and release the GIL while it runs."""
    dispatcher = _compiled(function, nogil=True)
    dispatcher._cache = KernelCache(dispatcher, source_digest(__name__))
    return dispatcher


def helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only kernels call. A way in from Python would take as long again."""
    function.py_func = function  # type: ignore[attr-defined]  # by which the cache knows it
    return register_jitable(error_model="numpy")(function)


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a scalar helper into the loops that call it."""
    return _compiled(function, inline="always")


class _Library(codegen.JITCodeLibrary):
    """Code without numba's pass over each function, which its later passes do again."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


@contextmanager
def _compiling() -> Iterator[None]:
    """Change some settings for as long as it takes to compile a kernel of ours.

    NUMBA_DISABLE_JIT is set aside. People set it to debug code of their own, but our vectors exist
    only in compiled code, and without the compiler a line would take days. The other two changes
    each save a fifth or so of the time.
    """
    with global_compiler_lock:
        generator = cpu_target.target_context.codegen()
        before, collects = (config.DISABLE_JIT, generator._library_class), gc.isenabled()
        config.DISABLE_JIT, generator._library_class = False, _Library
        gc.disable()
        try:
            yield
        finally:
            config.DISABLE_JIT, generator._library_class = before
            if collects:
                gc.enable()


def _compiled(function: Callable[..., Any], **options: Any) -> Any:
    with _compiling():
        dispatcher = numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    dispatcher.compile = _compiling()(dispatcher.compile)
    return dispatcher


def lanes(count: int) -> tuple[int, ...]:
    """A vector width, as a tuple because numba knows a tuple's length when it compiles."""
    return (0,) * count


class _Vector(types.Type):
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(name=f"Vector({dtype}, {count})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.count))


def _address(context: Any, builder: Any, signature: Any, args: Any, vector: _Vector) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    pointer = builder.gep(data, [context.cast(builder, args[1], signature.args[1], types.intp)])
    return builder.bitcast(pointer, context.get_value_type(vector).as_pointer())


def _spread(context: Any, builder: Any, value: Any, kind: Any, vector: _Vector) -> Any:
    if isinstance(kind, _Vector):
        return value if kind == vector else builder.fpext(value, context.get_value_type(vector))
    empty = ir.Constant(context.get_value_type(vector), None)
    scalar = context.cast(builder, value, kind, vector.dtype)
    first = builder.insert_element(empty, scalar, cgutils.int32_t(0))
    return _shuffle(builder, first, first, [0] * vector.count)


def _shuffle(builder: Any, first: Any, second: Any, indices: Any) -> Any:
    mask = ir.Constant(ir.VectorType(cgutils.int32_t, len(indices)), list(indices))
    return builder.shuffle_vector(first, second, mask)


@intrinsic
def load(_: Any, array: Any, index: Any, width: Any) -> Any:
    """The vector that starts at a flat index of a C-contiguous array."""
    vector = _Vector(array.dtype, width.count)

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args, vector), align=4)

    return (vector(array, index, width), build) if array.layout == "C" else None


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector at a flat index of a C-contiguous array."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args, vector), align=4)
        return context.get_dummy_value()

    fits = array.layout == "C" and array.dtype == vector.dtype
    return (types.none(array, index, vector), build) if fits else None


@intrinsic
def fold_pair(_: Any, left: Any, right: Any, run: Any) -> Any:
    """Add neighbouring runs of lanes, taking the sums from each of two vectors in turn.

    With runs of 1, 2 and 4 in a tree, it turns eight vectors into the vector of their totals.
    """
    size, count = run.count, left.count

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        own = [i if i // size % 2 == 0 else i + count for i in range(count)]
        other = [i + size if i // size % 2 == 0 else i + count - size for i in range(count)]
        return builder.fadd(*(_shuffle(builder, args[0], args[1], lane) for lane in (own, other)))

    return left(left, right, run), build


def _define(functions: list[Any], emit: Callable[[Any, Any, Any], Any]) -> None:
    """Give vectors a binary operation."""

    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        vectors = [kind for kind in (left, right) if isinstance(kind, _Vector)]
        vector = max(vectors, key=lambda kind: kind.dtype.bitwidth)

        def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            a = _spread(context, builder, args[0], left, vector)
            return emit(builder, a, _spread(context, builder, args[1], right, vector))

        return vector(left, right), build

    def implement(left: Any, right: Any) -> Any:
        def call(left: Any, right: Any) -> Any:
            return apply(left, right)

        return call if isinstance(left, _Vector) or isinstance(right, _Vector) else None

    for function in functions:
        overload(function)(implement)


_FUSE = ("contract",)  # allows fused multiply-add, and none of fastmath's other liberties
_define([operator.add, operator.iadd], lambda ir_, a, b: ir_.fadd(a, b, flags=_FUSE))
_define([operator.sub, operator.isub], lambda ir_, a, b: ir_.fsub(a, b, flags=_FUSE))
_define([operator.mul, operator.imul], lambda ir_, a, b: ir_.fmul(a, b, flags=_FUSE))
_define([min], lambda ir_, a, b: ir_.select(ir_.fcmp_ordered("<", a, b), a, b))
_define([max], lambda ir_, a, b: ir_.select(ir_.fcmp_ordered(">", a, b), a, b))
