"""Li: recover the airgun signature from the start of a near trace, at the thesis' geometry."""

import time
import warnings

import numpy as np

from seisops import Wavelet, design, modelling, plot, transforms, wavelets

DT = 0.001
t = DT * np.arange(500)
arrivals = modelling.marine_arrivals(
    298,
    7.5,
    10,
    50,
    water=(1520, 0, 1.02),
    sediment=(1850, 989, 1.4),
    substratum=(1750, 935, 1.4),
    thickness=30,
)
print(*str(arrivals).splitlines()[:12], "...", sep="\n")
instrument = design.instrument_response(DT, low_cut=(8, 18), high_cut=(128, 36))

pulse = wavelets.damped_sine(47.3, 2830, DT, phase=0.4, length=0.3)
bubble = np.roll(wavelets.damped_sine(20, 800, DT, length=0.3).samples, 45)
for name, source in (
    ("In the model's family", pulse),
    ("With a bubble pulse", Wavelet(pulse.samples + 0.3 * bubble, DT)),
):
    trace = modelling.add_noise(
        modelling.arrival_trace(t, arrivals, source.convolve(instrument)), 0.05
    )
    start = time.perf_counter()
    with warnings.catch_warnings(record=True, action="always") as doubts:
        fit = transforms.scan_signature(trace, DT, arrivals, instrument=instrument)
    elapsed = time.perf_counter() - start
    match = transforms.correlation_coefficient(fit.wavelet.samples, source.samples, DT)
    print(
        f"{name}: {fit.frequency:.1f} Hz, damping {fit.damping:.0f}, trace CC "
        f"{fit.correlation:.3f}, "
        f"signature CC {match.value:.3f}, in {elapsed:.2f} s"
    )
    for doubt in doubts:
        print(f"  Warning: {doubt.message}")
plot.signature_fit(fit).savefig("signature_scan.png", dpi=60)
