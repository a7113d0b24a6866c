"""Yen's open question: how the iterative stack bears static errors, and how much comes back."""

import matplotlib.pyplot as plt
import numpy as np

import seisops
from seisops import inversion, operators, transforms

# A 12-fold land line: 40 shots into 48 channels, over six flat reflectors.
shot, channel = np.divmod(np.arange(40 * 48), 48)
station, t = 2 * shot + channel, 0.004 * np.arange(300)
offsets, cmps = 25 * (channel - 23.5), 2 * shot + station
times = np.array([0.4, 0.52, 0.66, 0.8, 0.93, 1.05])
velocity = seisops.VelocityFunction(times, 1700 + 700 * times)
random = np.random.default_rng(0)
pattern = random.standard_normal(40)[shot] + random.standard_normal(126)[station]
band = operators.Bandpass((shot.size, t.size), 0.004, [5, 15, 40, 60])
noise = band @ random.standard_normal(band.dims)
noise *= 0.3 / noise.std()


def record(delays: np.ndarray) -> np.ndarray:
    """The reflections of a 25 Hz Ricker wavelet, with each trace late by its delay."""
    arrivals = np.hypot(times, offsets[:, None] / velocity(times)) + delays[:, None]
    square = np.float32(np.pi * 25 * (t - arrivals[..., None])) ** 2
    return np.float32([1, -0.7, 0.8, -1, 0.6, 0.9]) @ (
        (1 - 2 * square) * np.exp(-square.clip(max=30))
    )


nmo = operators.NMO(t, offsets, velocity, groups=cmps, max_stretch=0.5)
each = {"groups": cmps, "live": nmo.live}
mean = operators.Stack(nmo.dims, **each)
STACKS = {
    "Mean": lambda gathers: mean @ gathers,
    "Median": lambda gathers: transforms.median_stack(gathers, **each),
    "Iterative, 4 passes": lambda gathers: transforms.iterative_stack(gathers, 4, **each),
}
FULL_FOLD = slice(44, -44)


def measure(data: np.ndarray, delays: np.ndarray) -> np.ndarray:
    """For each stack, the reflections' amplitude, and their power over all else in dB.

    What is left of the delays may move a whole CMP, which spoils no stack, so the truth moves too.
    """
    common = (np.bincount(cmps, delays) / np.bincount(cmps))[cmps]
    truth, corrected = (mean @ nmo @ record(common))[FULL_FOLD], nmo @ data
    found = []
    for stack in STACKS.values():
        section = stack(corrected)[FULL_FOLD]
        amplitude = np.vdot(section, truth) / np.vdot(truth, truth)
        error = np.sum((section - amplitude * truth) ** 2)
        found.append([amplitude, 10 * np.log10(amplitude**2 * np.sum(truth**2) / error)])
    return np.array(found)


sizes, left_in, taken_out = np.array([0, 2, 4, 6, 8, 12, 16]), [], []
for size in sizes:
    delays = 1e-3 * size * pattern
    data = record(delays) + noise
    labels = {"sources": shot, "receivers": station, "groups": cmps}
    found = inversion.residual_statics(data, t, offsets, velocity, **labels).delays
    left_in.append(measure(data, delays))
    taken_out.append(measure(operators.Shift(data.shape, 0.004, -found) @ data, delays - found))

figure, axes = plt.subplots(1, 2, figsize=(11, 4.4), layout="constrained")
print("ms at a station      " + "".join(f"{size:7}" for size in sizes))
for k, name in enumerate(STACKS):
    for results, style, words in ((left_in, "o-", ""), (taken_out, "--", ", after statics")):
        amplitudes, decibels = np.array(results)[:, k].T
        amplitudes /= left_in[0][k, 0]
        axes[0].plot(sizes, 100 * amplitudes, style, color=f"C{k}")
        axes[1].plot(sizes, decibels, style, color=f"C{k}", label=name + words)
        print(f"{name}{words}")
        print("  amplitude (%)      " + "".join(f"{100 * value:7.0f}" for value in amplitudes))
        print("  signal to rest (dB)" + "".join(f"{value:7.1f}" for value in decibels))
axes[0].set(ylabel="Reflections' amplitude (% of that with no statics)", ylim=(0, 105))
axes[1].set(ylabel="Reflections over all else in the stack (dB)")
axes[1].legend(fontsize=9)
for ax in axes:
    ax.set_xlabel("Static error at each source and each receiver (ms rms)")
figure.savefig("static_errors.png", dpi=80)
