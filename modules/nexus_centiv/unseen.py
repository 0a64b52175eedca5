"""The data of a scenario that the plan has no component for. The run names it."""

import numpy as np

from nexus import warn
from nexus.messages import listing
from nexus_centiv.options import Options
from nexus_interfaces import Fleet, MarketDesign


def warn_of_unseen_data(fleet: Fleet, design: MarketDesign, options: Options) -> None:
    """One warning for all of it."""

    def is_set(name: str) -> np.ndarray:
        return fleet.by_unit(name).astype(bool)

    by_unit = {
        "knows no min_release_mw": is_set("min_release"),
        "can store the unregulated_inflow": is_set("unregulated_inflow"),
        "takes the full-load efficiency for the turbine_segments": (
            fleet.turbine_segments(np.arange(len(fleet.capacity)))[0].any(axis=1)
        ),
        "sends nothing downstream from the reservoirs": is_set("downstream"),
        "knows no ramps": fleet.is_ramped(),
        "sees, without start_costs, no stable output or cycling costs": (
            np.isin(fleet.commitments(), ("slow", "fast", "fixed")) & (not options.start_costs)
        ),
        "knows no least times or ramp costs": (
            (np.maximum(fleet.by_unit("min_up"), fleet.by_unit("min_down")) > 1)
            | is_set("ramp_cost")
        ),
    }
    found = [
        f"{what} of {listing(fleet.labels('unit')[units])}"
        for what, units in by_unit.items()
        if units.any()
    ]
    tables = {"demand_bids": "bid_zone", "block_bids": "block_price"}
    found += [f"leaves out the table {table}" for table, name in tables.items() if name in design]
    if "spinning_requirement" in design:
        found.append("holds no spinning reserve")
    if found:
        warn(f"the plan {'; '.join(found)}")
