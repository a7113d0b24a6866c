"""Dead traces, as the steps of a flow see them."""

from typing import Any

from seisops.traces import Traces


def silenced(data: Any) -> Any:
    """`Traces` with zeros in place of the dead and auxiliary ones. An array is left as it is."""
    if not isinstance(data, Traces) or (live := data.live).all():
        return data
    return data.replace(data.data * live[:, None])
