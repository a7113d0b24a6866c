"""The picture of a free-form signature."""

from __future__ import annotations

from typing import Any

from matplotlib.figure import Figure

from seisops.plot._common import new_figure
from seisops.plot._spectra import amplitude_spectra


def signature_estimate(estimate: Any) -> Figure:
    """Draw a free-form signature: the fit to the first trace, the signature and its spectrum.

    Parameters
    ----------
    estimate : SignatureEstimate
        From `seisops.inversion.estimate_signature`.

    Returns
    -------
    Figure
    """
    figure = new_figure(12, 8)
    axes = figure.subplot_mosaic([["fit", "fit"], ["signature", "spectrum"]])
    fit, wavelet = axes["fit"], estimate.wavelet
    fit.plot(estimate.t[0], estimate.observed[0], color="black", label="Observed")
    fit.plot(estimate.t[0], estimate.fitted[0], "--", color="tab:red", label="Fitted")
    fit.set(xlabel="Time (s)", ylabel="Amplitude", title=f"CC {estimate.correlation:.3f}")
    fit.legend()
    axes["signature"].plot(wavelet.t, wavelet.samples)
    axes["signature"].set(xlabel="Time (s)", ylabel="Amplitude", title="Signature")
    amplitude_spectra({"Signature": wavelet.samples}, wavelet.dt, ax=axes["spectrum"])
    return figure
