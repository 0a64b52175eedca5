"""The zones in which the plan builds, and over which a CO2 cap holds."""

import numpy as np

from nexus import InputError
from nexus.messages import suggest
from nexus_centiv.options import Options, in_year
from nexus_interfaces import Grid, Investments


def planned_zones(grid: Grid, options: Options) -> np.ndarray:
    """By zone, whether it is one."""
    zones = grid.labels("zone")
    wanted = {"focus": [grid.focus_zone], "all": zones}.get(str(options.zones), options.zones)
    for name in sorted(set(wanted) - set(zones)):
        raise InputError(f"zones: {name!r} is not a zone. {suggest(name, zones)}")
    return zones.isin(list(wanted))


def with_cap(investments: Investments, grid: Grid, options: Options) -> Investments:
    """With this year's CO2 cap, over the new units too: the option's, or else the scenario's."""
    if (cap := in_year(options.co2_cap, investments.year)) is not None:
        return investments.with_cap(grid, cap, planned_zones(grid, options))
    if "co2_cap" in investments:
        return investments.with_cap(
            grid, investments.co2_cap.item(), investments.capped_zone.values
        )
    return investments
