"""Dead traces, as the steps of a flow see them."""

from typing import Any

import numpy as np


def silenced(data: Any) -> Any:
    """`Traces` with zeros in place of the dead and auxiliary ones. An array is left as it is."""
    if not hasattr(data, "headers") or (live := data.live).all():
        return data
    return data.replace(np.where(live[:, None], data.data, 0))
