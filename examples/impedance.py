"""Recover a blocky impedance from a noisy trace, by asking for few jumps."""

import matplotlib.pyplot as plt
import numpy as np
import pylops
from models import ser
from pylops.optimization.sparsity import splitbregman
from scipy import ndimage

from seisops import inversion, modelling, wavelets
from seisops import operators as ops

random, t = np.random.default_rng(0), 0.004 * np.arange(400)
tops = np.sort(random.choice(np.arange(8, 400, 8), 15, replace=False))
truth = random.normal(0, 0.15, 16)[np.searchsorted(tops, np.arange(400), "right")]  # log impedance
trend = ndimage.gaussian_filter1d(truth, 40)  # what velocity analysis would tell

jumps = pylops.FirstDerivative(400, kind="forward")
chain = 0.5 * ops.Convolve(400, wavelets.ricker(25, 0.004)) @ jumps
trace = modelling.add_noise(chain @ truth, 0.1)

blocky = inversion.invert(chain, trace, prior=trend, damping=0.005, sparse=[(0.03, jumps)])

# The others have the weights that came closest to the truth.
damped = inversion.invert(chain, trace, prior=trend, damping=0.015, iterations=300)
near = {"RegsL2": [pylops.Identity(400)], "dataregsL2": [trend], "epsRL2s": [1e-5], "x0": trend}
loops = {"niter_outer": 40, "niter_inner": 1, "iter_lim": 40}
bregman = splitbregman(chain, trace, [jumps], epsRL1s=[0.02], **near, **loops)[0]

found = {"Damped": damped.model, "pylops' split Bregman": bregman, "Ours": blocky.model}
figure, axes = plt.subplots(3, sharex=True, sharey=True, figsize=(9, 6), layout="constrained")
for ax, (name, model) in zip(axes, found.items(), strict=True):
    print(title := f"{name}: {ser(model, truth):.1f} dB")
    ax.plot(t, truth, "0.7", t, model)
    ax.set(title=title, ylabel="Log impedance")
figure.supxlabel("Time (s), with the truth in grey")
figure.savefig("impedance.png", dpi=70)
