"""The steps that only a marine line needs."""

from seisops.process._plan import Plan


def add_marine_steps(plan: Plan) -> bool:
    """Add the steps for a marine line's multiples, and say whether the line is one."""
    return False
