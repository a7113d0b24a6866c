"""Put error bars on an impedance, by drawing models that all fit the trace."""

import matplotlib.pyplot as plt
import numpy as np
import pylops

from seisops import inversion, wavelets
from seisops import operators as ops

random, t = np.random.default_rng(0), 0.004 * np.arange(150)
smooth = pylops.Smoothing1D(9, 150)  # the prior: white noise of deviation 0.3, smoothed
truth, live = smooth @ random.normal(0, 0.3, 150), (t < 0.3) | (t > 0.38)
chain = 0.5 * ops.Convolve(150, wavelets.ricker(25, 0.004)) @ pylops.FirstDerivative(150)
trace = chain @ truth + random.normal(0, 0.01, 150)

models = inversion.sample(
    chain, trace, noise=0.01, prior_std=0.3, preconditioner=smooth, live=live, draws=100
)
mean, deviation = models.mean(axis=0), models.std(axis=0, ddof=1)

# With pylops alone one inverts the matrix: exact, but only for a few thousand unknowns.
seen, spread = (chain @ smooth).todense()[live] * 0.3 / 0.01, 0.3 * smooth.todense()
exact = np.sqrt(np.diag(spread @ np.linalg.solve(seen.T @ seen + np.eye(150), spread.T)))
print(f"The deviations are within {np.sqrt(np.mean((deviation / exact - 1) ** 2)):.0%} of exact")
print(f"{np.mean(np.abs(truth - mean) < 2 * deviation):.0%} of the truth is within two of them")

figure, (above, below) = plt.subplots(2, sharex=True, figsize=(9, 6), layout="constrained")
above.fill_between(t, mean - 2 * deviation, mean + 2 * deviation, alpha=0.3, label="Two deviations")
above.plot(t, np.c_[mean, truth], label=["Mean of the draws", "True"])
below.plot(t, np.c_[deviation, exact], label=["Of 100 draws", "From pylops' dense matrix"])
above.set(ylabel="Log impedance", title="The trace is muted from 0.3 to 0.38 s")
below.set(xlabel="Time (s)", ylabel="Deviation", ylim=(0, None))
above.legend(ncols=3), below.legend()
figure.savefig("error_bars.png", dpi=70)
