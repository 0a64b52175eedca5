"""How plants fail, and what is kept in reserve against that."""

import numpy as np

from nexus import Interface, Variable


class OutageData(Interface, name="outage_data"):
    """The part of a fleet that is about adequacy."""

    forced_outage_rate = Variable(
        "unit", "1", "Share of the time that a block is out", low=0, high=1, optional=True
    )
    repair_hours = Variable("unit", "h", "Mean length of an outage", low=1, optional=True)
    blocks = Variable("unit", "1", "Equal parts that fail on their own", low=1, optional=True)

    strategic_reserve = Variable(
        "unit", "1", "Whether it runs only against load shedding", dtype="bool", optional=True
    )
    hydro_reserve = Variable(
        "time reserving_zone", "MWh", "Water that its dams keep back", low=0, optional=True
    )
    reserves_for = Variable(
        "unit",
        "1",
        "The zone whose hydro reserve a dam helps to keep; empty for none",
        dtype="str",
        refers="reserving_zone",
        optional=True,
    )

    def reserve_plants(self) -> np.ndarray:
        """The positions of the units of the strategic reserve."""
        return np.flatnonzero(self.data.get("strategic_reserve", []))
