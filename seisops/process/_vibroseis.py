"""The steps that only vibroseis records need."""

from seisops import design, flow
from seisops.flow import UNCORRELATED, is_uncorrelated, pilot_channel, sweep_headers
from seisops.io import Source
from seisops.process._plan import Plan, some_cmps


def add_correlation(plan: Plan) -> None:
    """Correlate records that are flagged as uncorrelated, or refuse them if they have no sweep.

    It must come before the geometry step, which leaves out pilot channels.
    """
    line = plan.line()
    said = sweep_headers(line)
    if not is_uncorrelated(line):
        if said.correlated == UNCORRELATED and said.length:
            plan.skip(
                f"No correlation: the headers say that there was none, but the records are shorter "
                f"than their sweep of {said.length:g} s."
            )
    elif (pilot := pilot_channel(line)) is not None:
        reason = f"The records are uncorrelated, and each has its sweep on channel {pilot}."
        plan.add(flow.Correlate(pilot=pilot), reason)
    elif said.start and said.end and said.length:
        plan.add(
            flow.Correlate(),
            f"The records are uncorrelated, and their headers give a sweep from {said.start:g} to "
            f"{said.end:g} Hz in {said.length:g} s.",
        )
    else:
        raise ValueError(
            "these are uncorrelated vibroseis records, and there is no sweep to correlate them "
            "with: no channel holds a pilot, and the headers do not give both its frequencies and "
            "its length. Run a flow with a correlate step that gives the sweep, as a file or by "
            "its frequencies, and process the result"
        )


class ZeroPhaseDecon(flow.Decon):
    """Deconvolution that estimates the symmetric wavelet of a line, so that the run saves it."""

    name = "decon"

    def prepare(self, source: Source) -> flow.Decon:
        """Return the usual step, with the wavelet of some CMPs."""
        wavelet = design.estimate_wavelet(some_cmps(source).data, source.dt, length=self.length)
        return flow.Decon(length=self.length, prewhitening=self.prewhitening, wavelet=wavelet)


def add_zero_phase_decon(plan: Plan, length: float, prewhitening: float) -> None:
    """Deconvolve correlated records, whose events a gapped filter would move to an earlier time.

    Such a filter keeps the start of a wavelet and removes the rest, which here includes the peak.
    """
    plan.add(
        ZeroPhaseDecon(length=length, prewhitening=prewhitening),
        "Correlated vibroseis has a symmetric wavelet, whose peak marks the time. The filter "
        f"removes ringing over {1e3 * length:.3g} ms, and leaves that peak in place.",
    )
