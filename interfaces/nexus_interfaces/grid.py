"""The transmission grid."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import sparse

from nexus import Attribute, Interface, Variable
from nexus.messages import listing
from nexus_interfaces.arrays import membership

BASE_MVA = 100.0


def _at_some_buses(name: str, units: str, meaning: str) -> Variable:
    return Variable(f"{name}_bus", units, meaning, optional=True)


class Grid(Interface, name="grid", some_labels={"place": "grid.bus"}):
    """Buses, branches and HVDC links, in MATPOWER's terms on a base of 100 MVA."""

    focus_zone = Attribute(str, "The zone that investment, economy and security look at")

    zone_buses = Variable("zone", "1", "Number of buses in the zone", dtype="int64", low=1)
    bus_zone = Variable("bus", "1", "Market zone", dtype="str", refers="grid.zone")
    kv = Variable("bus", "kV", "Nominal voltage", low=0)
    lon = Variable("place", "degree", "Longitude, for the buses that have one", low=-180, high=360)
    lat = Variable("place", "degree", "Latitude, for the buses that have one", low=-90, high=90)

    q_per_p = _at_some_buses("q_per_p", "1", "Reactive demand for each MW of demand")
    load_mvar = _at_some_buses("load_mvar", "Mvar", "Reactive demand on top of that")
    shunt_mvar = _at_some_buses("shunt_mvar", "Mvar", "Given by shunts at nominal voltage")
    least_mvar = _at_some_buses("least_mvar", "Mvar", "The least that its units can give")
    most_mvar = _at_some_buses("most_mvar", "Mvar", "The most")
    voltage = _at_some_buses("voltage", "1", "What they hold, per unit")
    min_voltage = _at_some_buses("min_voltage", "1", "Below it, load is shed")

    from_bus = Variable(
        "branch", "1", "Bus at which a positive flow enters", dtype="str", refers="grid.bus"
    )
    to_bus = Variable(
        "branch", "1", "Bus at which a positive flow leaves", dtype="str", refers="grid.bus"
    )
    branch_kind = Variable(
        "branch", "1", "Line or transformer", dtype="str", choices=("line", "transformer")
    )
    x_pu = Variable("branch", "1", "Series reactance, per unit")
    r_pu = Variable("branch", "1", "Series resistance, per unit")
    b_pu = Variable("branch", "1", "Charging susceptance, per unit")
    rating = Variable("branch", "MW", "Thermal limit; 0 is unlimited", low=0)
    tap = Variable("branch", "1", "Off-nominal turns ratio at the from bus", low=0)
    phase_shift = Variable("branch", "degree", "Phase shift; positive delays the to bus")
    length = Variable("branch", "km", "Route length; 0 is unknown", low=0)
    circuits = Variable(
        "branch", "1", "Parallel circuits, of which an outage takes one", dtype="int64", low=1
    )
    critical = Variable(
        "branch", "1", "Limits the flow-based domain, if the user says", dtype="bool", optional=True
    )

    link_from = Variable(
        "link", "1", "Bus at which a positive HVDC flow enters", dtype="str", refers="grid.bus"
    )
    link_to = Variable(
        "link", "1", "Bus at which a positive HVDC flow leaves", dtype="str", refers="grid.bus"
    )
    link_rating = Variable("link", "MW", "Limit from → to", low=0)
    link_reverse_rating = Variable("link", "MW", "Limit to → from", low=0)
    link_loss = Variable(
        "link", "1", "Share of what is sent that does not arrive", low=0, high=1, optional=True
    )

    link_outage_rate = Variable(
        "link", "1", "Share of the time that a block is out", low=0, high=1, optional=True
    )
    link_repair_hours = Variable("link", "h", "Mean length of an outage", low=1, optional=True)
    link_blocks = Variable("link", "1", "Equal parts that fail on their own", low=1, optional=True)

    upgrade_cost = Variable(
        "", "1", "Invested in its upgrades, in the scenario's currency", low=0, optional=True
    )

    def buses_of(self, labels: object) -> np.ndarray:
        """The position of each of these buses."""
        return self.labels("bus").get_indexer(np.asarray(labels))

    def zones_of(self, labels: object = None) -> np.ndarray:
        """The position of the zone of each of these buses; by default, of all."""
        zones = self.labels("zone").get_indexer(self.bus_zone.values)
        return zones if labels is None else zones[self.buses_of(labels)]

    def in_focus(self, labels: object = None) -> np.ndarray:
        """Whether each of these buses lies in the focus zone."""
        return self.zones_of(labels) == self.labels("zone").get_loc(self.focus_zone)

    def reactive(self, name: str) -> np.ndarray:
        """By bus, a variable from `q_per_p` to `min_voltage`; NaN where it is not given."""
        given = self.data[name].to_series() if name in self else pd.Series(dtype=float)
        return given.reindex(self.labels("bus")).to_numpy()

    def flow_limits(self) -> np.ndarray:
        """Each branch's rating in MW, and infinity where it has none."""
        return np.where(self.rating.values > 0, self.rating.values, np.inf)

    def link_injections(self) -> sparse.csr_array:
        """(link, bus): what one MW over a link, from → to, would inject if nothing were lost."""
        buses = len(self.labels("bus"))
        arriving = membership(self.buses_of(self.link_to), buses)
        return arriving - membership(self.buses_of(self.link_from), buses)

    def link_losses(self) -> np.ndarray:
        """By link: the share of what is sent that does not arrive."""
        return self.link_loss.values if "link_loss" in self else np.zeros(len(self.labels("link")))

    def lost_on_links(self, flow: np.ndarray) -> np.ndarray:
        """The MW that each bus does not receive, from those sent by (case, link), from → to."""
        buses = len(self.labels("bus"))
        loss = self.link_losses()
        there = np.maximum(flow, 0) @ membership(self.buses_of(self.link_to), buses, loss)
        back = np.maximum(-flow, 0) @ membership(self.buses_of(self.link_from), buses, loss)
        return there + back

    def over_links(self, flow: np.ndarray) -> np.ndarray:
        """The MW into the AC grid by (case, bus), from those sent by (case, link), from → to."""
        injections = flow @ self.link_injections()
        return injections - self.lost_on_links(flow) if "link_loss" in self else injections

    def problems(self) -> Iterator[str]:
        """A reactance, tap or voltage of 0, and an unknown focus zone."""
        for name in ("x_pu", "tap", "kv"):
            values = self.data[name]
            zero = self.labels(str(values.dims[0]))[values.values == 0]
            if len(zero):
                yield f"{name}: is 0 at {listing(zero)}"
        if self.focus_zone not in self.labels("zone"):
            yield f"focus_zone: {self.focus_zone!r} is not a zone"
