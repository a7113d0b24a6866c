"""Operators as differentiable functions in JAX and PyTorch, neither of which seisops needs."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from seisops.operators import Batched, jax_function

__all__ = ["to_jax", "to_torch"]


def _require(package: str) -> Any:
    try:
        return importlib.import_module(package)
    except ImportError as error:
        raise ImportError(f"to_{package} needs {package}: pip install {package}") from error


def to_jax(operator: Any) -> Callable[..., Any]:
    """Make an operator or a chain a JAX function of its input and its parameters.

    Parameters
    ----------
    operator : pylops.LinearOperator
        From real arrays to real arrays.

    Returns
    -------
    callable
        ``f(x, **values)``, which is ``operator.replace(**values) @ x`` in the precision of x.
        Each value has the shape that it has in ``operator.parameters``. Any of them, and x, may
        have further leading axes, which make a batch.

    Notes
    -----
    It works under ``jit`` and ``vmap``, and has first derivatives in reverse mode: ``grad``,
    ``vjp`` and ``jacrev``. They come from the operator's adjoint and its Jacobians. The operator
    runs on the host, so arrays on an accelerator are copied there and back.
    """
    _require("jax")
    Batched.check(operator)
    return jax_function(operator)


def to_torch(operator: Any) -> Callable[..., Any]:
    """Make an operator or a chain a PyTorch function of its input and its parameters.

    Parameters
    ----------
    operator : pylops.LinearOperator
        From real arrays to real arrays.

    Returns
    -------
    callable
        ``f(x, **values)``, which is ``operator.replace(**values) @ x`` in the precision of x and
        on its device. Each value has the shape that it has in ``operator.parameters``. Any of
        them, and x, may have further leading axes, which make a batch.

    Notes
    -----
    It has first derivatives in reverse mode, by ``backward`` or ``torch.func.grad``, and works
    under ``torch.vmap``. ``torch.compile`` leaves it out of its graphs. The operator runs on the
    host, so tensors on an accelerator are copied there and back.
    """
    torch = _require("torch")
    Batched.check(operator)

    def real(name: str, value: Any) -> Any:
        tensor = value if torch.is_tensor(value) else torch.tensor(np.array(value))
        if tensor.is_complex():
            raise TypeError(f"{name} must be real, got {tensor.dtype}")
        return tensor if tensor.is_floating_point() else tensor.to(torch.get_default_dtype())

    def apply(x: Any, /, **values: Any) -> Any:
        batched = Batched(operator, list(values))
        tensors = {name: real(name, a) for name, a in {"the input": x, **values}.items()}
        batch = batched.batch_of({name: tensor.shape for name, tensor in tensors.items()})
        pairs = zip(tensors.values(), batched.shapes, strict=True)
        inputs = (tensor.expand(batch + shape) for tensor, shape in pairs)
        return _host_call().apply(batched, False, *inputs)[0]

    return torch.compiler.disable(apply)


@cache
def _host_call() -> Any:
    """The autograd function that runs a `Batched` forward or backward."""
    import torch

    class HostCall(torch.autograd.Function):
        @staticmethod
        def forward(batched: Batched, is_backward: bool, *inputs: Any) -> Any:
            # NumPy has no bfloat16, and no operator works in less than single precision.
            wide = (
                a.detach().cpu().to(torch.promote_types(a.dtype, torch.float32)) for a in inputs
            )
            arrays = [a.numpy() for a in wide]
            results = batched.backward(*arrays) if is_backward else (batched.forward(*arrays),)
            likes = inputs[1:] if is_backward else inputs[:1]
            return tuple(torch.from_numpy(r).to(a) for r, a in zip(results, likes, strict=True))

        @staticmethod
        def setup_context(context: Any, inputs: Any, output: Any) -> None:
            context.batched, context.is_backward, *tensors = inputs
            context.save_for_backward(*tensors)

        @staticmethod
        def backward(context: Any, *outputs: Any) -> Any:
            if context.is_backward:
                raise NotImplementedError("an operator from to_torch has first derivatives only")
            gradients = HostCall.apply(context.batched, True, *outputs, *context.saved_tensors)
            return None, None, *gradients

        @staticmethod
        def vmap(info: Any, axes: Any, batched: Batched, is_backward: bool, *inputs: Any) -> Any:
            leading = (
                a.expand(info.batch_size, *a.shape) if axis is None else a.movedim(axis, 0)
                for a, axis in zip(inputs, axes[2:], strict=True)
            )
            results = HostCall.apply(batched, is_backward, *leading)
            return results, (0,) * len(results)

    return HostCall
