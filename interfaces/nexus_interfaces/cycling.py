"""What it takes to start, run and stop a thermal unit."""

import numpy as np

from nexus import Interface, Variable

COMMITMENTS = ("slow", "fast", "fixed", "none")


def _by_unit(units: str, meaning: str, low: float | None = 0) -> Variable:
    return Variable("unit", units, meaning, low=low, optional=True)


class CyclingData(Interface, name="cycling_data"):
    """The part of a fleet that unit commitment reads. For each number, 0 means none."""

    commitment = Variable(
        "unit",
        "1",
        "When it is switched on and off; empty if the scenario says nothing",
        dtype="str",
        choices=(*COMMITMENTS, ""),
        optional=True,
    )
    stable_output = _by_unit("MW", "Least output while on; it shrinks with availability")
    start_cost = _by_unit("{currency}", "Of each start")
    stop_cost = _by_unit("{currency}", "Of each stop")
    no_load_cost = _by_unit("{currency}/h", "Of each hour on", low=None)
    ramp_cost = _by_unit("{currency}/MW", "Of each change in output")
    min_up = _by_unit("h", "Least time on")
    min_down = _by_unit("h", "Least time off")
    initial_hours = _by_unit("h", "On before the start, or if negative off", low=None)
    start_limit = _by_unit("MW", "Most output in the hour of a start")
    stop_limit = _by_unit("MW", "Most output in the hour before a stop")
    ramp_down = _by_unit("MW/h", "Largest fall in output, in place of `ramp`")
    initial_output = Variable(
        "running_unit", "MW", "In the hour before the start, if set", low=0, optional=True
    )
    cold_after = Variable(
        "unit cooling", "h", "Time off from which a start costs more", low=0, optional=True
    )
    cold_cost = Variable(
        "unit cooling",
        "{currency}",
        "How much more than after a shorter stop",
        low=0,
        optional=True,
    )

    def by_unit(self, name: str) -> np.ndarray:
        """An optional number of each unit, and 0 where the dataset lacks it."""
        return self.data[name].values if name in self else np.zeros(len(self.labels("unit")))

    def commitments(self) -> np.ndarray:
        """The variable `commitment`, and empty where the dataset lacks it."""
        if "commitment" in self:
            return self.commitment.values
        return np.full(len(self.labels("unit")), "")
