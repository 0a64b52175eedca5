"""How plants and links fail, and for how long."""

from nexus import Interface, Variable


class OutageData(Interface, name="outage_data"):
    """The part of a fleet that an adequacy assessment reads."""

    forced_outage_rate = Variable(
        "unit", "1", "Share of the time that a block is out", low=0, high=1, optional=True
    )
    repair_hours = Variable("unit", "h", "Mean length of an outage", low=1, optional=True)
    blocks = Variable("unit", "1", "Equal parts that fail on their own", low=1, optional=True)
