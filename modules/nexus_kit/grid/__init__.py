"""The grid's physics: DC flows, PTDFs, outage factors, shift keys and islands."""

from nexus_kit.grid.network import Network
from nexus_kit.grid.outages import OVERLOAD_SLACK, flows_after, outage_factors, worst_loading
from nexus_kit.grid.pandapower_net import pandapower_case, to_pandapower
from nexus_kit.grid.shift_keys import shift_keys
from nexus_kit.grid.topology import components, focus_branches, islands, zone_islands

__all__ = [
    "OVERLOAD_SLACK",
    "Network",
    "components",
    "flows_after",
    "focus_branches",
    "islands",
    "outage_factors",
    "pandapower_case",
    "shift_keys",
    "to_pandapower",
    "worst_loading",
    "zone_islands",
]
