"""Operators as functions in JAX and PyTorch. Gradients are checked against differences."""

import os
import subprocess
import sys

import numpy as np
import pytest

from seisops import autodiff, wavelets
from seisops import operators as ops
from tests.analytic import noise

T, X = 0.004 * np.arange(40), 23.0 * np.arange(4)
CHAIN = (
    ops.Convolve((4, 40), wavelets.ricker(40, 0.004))
    @ ops.Ghost((4, 40), 0.004, 0.0093)
    @ ops.NMOStack(T, X, 1511 + 900 * T, normalize=False).H
)
MODELS, TARGET, DELAYS = noise((3, 40)), noise((4, 40), 1), np.array([0.009, 0.0111, 0.0133])
VELOCITY = 1.01 * CHAIN.parameters["velocity"]


def outputs(models=MODELS, delays=DELAYS, velocity=VELOCITY):
    pairs = zip(models, delays, strict=True)
    return np.array([CHAIN.replace(delay=d, velocity=velocity) @ model for model, d in pairs])


def check_gradients(gradients):
    for i, (gradient, step) in enumerate(zip(gradients, (1e-3, 1e-8, 1e-3), strict=True)):
        change, losses = noise(gradient.shape, 2), []
        for sign in (1, -1):
            inputs = [MODELS, DELAYS, VELOCITY]
            inputs[i] = inputs[i] + sign * step * change
            losses.append(np.sum((outputs(*inputs) - TARGET) ** 2))
        expected = (losses[0] - losses[1]) / (2 * step)
        assert np.vdot(np.asarray(gradient), change) == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("mapped", [False, True])
def test_jax_under_jit_in_a_batch_or_under_vmap(mapped):
    jax = pytest.importorskip("jax")
    function = autodiff.to_jax(CHAIN)

    def plain(x, delay, velocity):
        return function(x, delay=delay, velocity=velocity)

    batch = jax.vmap(plain, (0, 0, None)) if mapped else plain
    assert np.allclose(batch(MODELS, DELAYS, VELOCITY), outputs(), atol=1e-4)
    gradient = jax.jit(jax.grad(lambda *a: ((batch(*a) - TARGET) ** 2).sum(), (0, 1, 2)))
    check_gradients(gradient(MODELS, DELAYS, VELOCITY))


WRAPPED = """
import jax, numpy as np, pylops
from seisops.operators import Ghost
ghost, x = Ghost((2, 9), 0.004, 0.0093), np.arange(18.0).reshape(2, 9)
wrapped = pylops.JaxOperator(ghost)
assert np.allclose(wrapped @ jax.numpy.asarray(x), ghost @ x, atol=1e-4)
assert np.allclose(wrapped.H @ jax.numpy.asarray(x), ghost.H @ x, atol=1e-4)
"""


def test_pylops_own_jax_operator():
    pytest.importorskip("jax")
    subprocess.run(
        [sys.executable, "-c", WRAPPED], env=os.environ | {"JAX_PYLOPS": "1"}, check=True
    )


def test_the_command_line_keeps_pylops_from_importing_jax(monkeypatch):
    monkeypatch.delenv("JAX_PYLOPS", raising=False)
    code = (
        "import sys, seisops.cli, seisops.cli._main as table; table.execute = print;"
        "seisops.cli.main(); import pylops; assert 'jax' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("mapped", [False, True])
def test_torch_in_a_batch_or_under_vmap(mapped):
    torch = pytest.importorskip("torch")
    function = autodiff.to_torch(CHAIN)

    def plain(x, delay, velocity):
        return function(x, delay=delay, velocity=velocity)

    batch = torch.vmap(plain, (0, 0, None)) if mapped else plain
    inputs = [torch.tensor(a, requires_grad=True) for a in (MODELS, DELAYS, VELOCITY)]
    found = batch(*inputs)
    assert np.allclose(found.detach().numpy(), outputs())
    ((found - torch.tensor(TARGET)) ** 2).sum().backward()
    check_gradients([a.grad for a in inputs])
    assert function(inputs[0].float()).dtype == torch.float32
    each = torch.vmap(torch.func.grad(lambda x: function(x).sum()))(torch.tensor(MODELS))
    assert np.allclose(each.numpy(), CHAIN.H @ np.ones((4, 40)))


@pytest.mark.parametrize("package", ["jax", "torch"])
def test_refusals(package, monkeypatch):
    pytest.importorskip(package)
    convert = getattr(autodiff, f"to_{package}")
    with pytest.raises(ValueError, match=r"velocity must have shape \(40,\)"):
        convert(CHAIN)(MODELS, velocity=2000.0)
    with pytest.raises(ValueError, match="batches .* must agree"):
        convert(CHAIN)(MODELS, delay=DELAYS[:2])
    with pytest.raises(ValueError, match="no parameter 'speed'"):
        convert(CHAIN)(MODELS, speed=1)
    with pytest.raises(TypeError, match="real arrays"):
        convert(1j * CHAIN)
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ImportError, match=f"pip install {package}"):
        convert(CHAIN)
