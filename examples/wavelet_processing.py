"""Li: tables of CC (delay in ms) between processed traces and the reflectivity, band-limited."""

import warnings

import numpy as np

from seisops import Arrivals, SeisopsWarning, Wavelet, design, modelling, plot, transforms, wavelets
from seisops import operators as ops

DT, NT = 0.002, 2000
instrument = design.instrument_response(DT, low_cut=(8, 18), high_cut=(128, 72))
pulse = wavelets.damped_sine(45, 2500, DT, phase=0.3, length=0.2).samples
bubble = np.roll(wavelets.damped_sine(20, 800, DT, length=0.2).samples, 22)
true = Wavelet(pulse + 0.1 * bubble, DT).convolve(instrument)
# Li's scan has no bubble, and warns of this one. His tables are about just such an imperfect fit.
with warnings.catch_warnings(action="ignore", category=SeisopsWarning):
    fit = transforms.scan_signature(
        np.pad(true.samples, 20), DT, Arrivals([0], [1]), instrument=instrument, t0=-20 * DT
    )
estimated = Wavelet(fit.signature().samples, DT, fit.lag)

reflectivity = np.pad(np.random.default_rng(0).standard_normal(1700) ** 3, (100, 200))
bands = {
    "narrow": wavelets.ormsby((0, 10, 60, 80), DT),
    "wide": wavelets.ormsby((0, 10, 100, 120), DT),
    "true": design.matched_filter(true),
    "estimated": design.matched_filter(estimated),
}
band = {name: ops.Convolve(NT, wavelet) for name, wavelet in bands.items()}
rows = [("", "narrow"), ("", "wide"), ("", "true")]
rows += [(source, name) for source in ("true", "estimated") for name in ("narrow", "wide", source)]

shown = {}
for title, energy, prewhitening in (
    ("No noise", 0, 0.001),
    ("5% noise energy", 0.05, 0.001),
    ("5% noise energy, compensator prewhitened by 5%", 0.05, 0.05),
):
    trace = modelling.marine_traces(
        reflectivity, true, water_depth=50, reflection=0.25, noise=energy**0.5
    )
    spiked = design.spiking_deconvolution(trace, DT) @ trace
    print(
        f"\n{title}\n{'compensator':12}{'filter':10}", *(f"{'r * ' + name:>14}" for name in bands)
    )
    for source, name in rows:
        result = band[name] @ spiked
        if source:
            signature = true if source == "true" else estimated
            result = (
                ops.Convolve(NT, design.phase_compensator(signature, prewhitening=prewhitening))
                @ result
            )
        matches = [
            transforms.correlation_coefficient(result, b @ reflectivity, DT) for b in band.values()
        ]
        print(
            f"{source or 'none':12}{name:10}",
            *(f"{m.polarity * m.value:9.3f} ({1e3 * m.lag:2.0f})" for m in matches),
        )
        if not energy:
            shown |= {"Recorded": trace, f"Compensator, {source or 'none'}": result}

shown["Desired"] = band["true"] @ reflectivity
shown = {name: y[300:600] / np.abs(y[300:600]).max() for name, y in shown.items()}
ax = plot.named_traces(shown, DT * np.arange(300, 600), clip=1.2)
ax.figure.savefig("wavelet_processing.png", dpi=70)
