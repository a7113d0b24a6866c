"""Train a small network through an operator, so that it deconvolves without seeing any answer.

The network turns a trace into reflectivity. Its loss is how well that explains the trace through
the ghost and the wavelet, and how sparse it is.
It needs JAX: ``pip install ".[jax]"``.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax.example_libraries.optimizers import adam
from models import ser

from seisops import autodiff, inversion, modelling, plot, wavelets
from seisops import operators as ops

t, random = 0.004 * np.arange(128), np.random.default_rng(0)
shape = (8, t.size)
chain = ops.Convolve(shape, wavelets.ricker(35, 0.004)) @ ops.Ghost(shape, 0.004, 0.0133)
earth = random.standard_normal((41, *shape)) * (random.random((41, *shape)) < 0.04)
data = modelling.add_noise(np.array([chain @ part for part in earth]), 0.1).astype("f4")
forward = autodiff.to_jax(chain)


def network(layers: list[jax.Array], traces: jax.Array) -> jax.Array:
    """Two layers that see 21 samples about each time."""
    windows = jnp.pad(traces, ((0, 0), (10, 10)))[:, np.arange(t.size)[:, None] + np.arange(21)]
    hidden = windows @ layers[0]
    return (hidden - hidden.clip(-0.2, 0.2)) @ layers[1]


def loss(layers: list[jax.Array], traces: jax.Array) -> jax.Array:
    """The misfit of the traces, and the size of the reflectivity."""
    reflectivity = network(layers, traces)
    misfit = forward(reflectivity) - traces
    return jnp.mean(misfit**2) + 0.1 * jnp.mean(jnp.abs(reflectivity))


start, update, learnt_of = adam(0.02)
layers = [0.1 * random.standard_normal(size) for size in ((21, 32), 32)]
state = start([jnp.asarray(layer) for layer in layers])
train = jax.jit(lambda i, state, traces: update(i, jax.grad(loss)(learnt_of(state), traces), state))
for i in range(200):
    state = train(i, state, data[1 + i % 40])  # the first traces are kept for the test

found = np.asarray(network(learnt_of(state), data[0]))
damped = max(
    (inversion.invert(chain, data[0], damping=d).model for d in (0.01, 0.03, 0.1)),
    key=lambda model: ser(model, earth[0]),
)
print(f"Signal to error: {ser(found, earth[0]):.1f} dB, and {ser(damped, earth[0]):.1f} by damping")
traces = {"Recorded": data[0, 0], "Network": found[0], "Damped": damped[0], "Truth": earth[0, 0]}
plot.named_traces(traces, t).figure.savefig("learned_prior.png", dpi=70)
