"""Operators inside JAX, through callbacks to the host."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import Any

from seisops.operators._derivatives._batched import Batched


def jax_function(operator: Any) -> Callable[..., Any]:
    """The function that `seisops.autodiff.to_jax` returns."""
    import jax
    import jax.numpy as jnp

    call = partial(jax.pure_callback, vmap_method="broadcast_all")

    @cache  # JAX compiles again for each new callback
    def rules_for(names: tuple[str, ...]) -> tuple[Batched, Any]:
        batched = Batched(operator, names)

        def forward(x: Any, *values: Any) -> Any:
            shape = x.shape[: x.ndim - len(operator.dims)] + tuple(operator.dimsd)
            return call(batched.forward, jax.ShapeDtypeStruct(shape, x.dtype), x, *values)

        def backward(inputs: tuple[Any, ...], y: Any) -> Any:
            shapes = tuple(jax.ShapeDtypeStruct(a.shape, a.dtype) for a in inputs)
            return call(batched.backward, shapes, y, *inputs)

        function = jax.custom_vjp(forward)
        function.defvjp(lambda *inputs: (forward(*inputs), inputs), backward)
        return batched, function

    def apply(x: Any, /, **values: Any) -> Any:
        batched, function = rules_for(tuple(values))
        arrays = {name: jnp.asarray(a) for name, a in {"the input": x, **values}.items()}
        for name, array in arrays.items():
            if jnp.iscomplexobj(array):
                raise TypeError(f"{name} must be real, got {array.dtype}")
        batch = batched.batch_of({name: array.shape for name, array in arrays.items()})
        return function(
            *(
                jnp.broadcast_to(array.astype(jnp.result_type(array, float)), batch + shape)
                for array, shape in zip(arrays.values(), batched.shapes, strict=True)
            )
        )

    return apply
