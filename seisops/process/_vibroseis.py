"""Correlating vibroseis records, which nothing else can be measured from."""

from seisops import flow
from seisops.flow import UNCORRELATED, pilot_channel, sweep_headers
from seisops.process._plan import Plan


def add_correlation(plan: Plan) -> None:
    """Correlate records that are flagged as uncorrelated, or refuse them if they have no sweep.

    It must come before the geometry step, which leaves out pilot channels.
    """
    line = plan.line()
    said = sweep_headers(line)
    if said.correlated != UNCORRELATED:
        return
    pilot = pilot_channel(line)
    if pilot is None and not (said.length or said.start or said.end):
        return  # recorders flag dynamite and airgun records as uncorrelated too
    if said.length >= line.t[-1]:
        plan.skip(
            f"No correlation: the headers say that there was none, but the records are shorter "
            f"than their sweep of {said.length:g} s."
        )
    elif pilot is not None:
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
