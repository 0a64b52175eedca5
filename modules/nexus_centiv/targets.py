"""The targets, and what counts toward them."""

import numpy as np
import pandas as pd

from nexus import warn
from nexus.messages import listing
from nexus_centiv.options import Options, in_year
from nexus_interfaces import Grid, Investments
from nexus_interfaces.arrays import local, to_year
from nexus_kit.investments import renewable_units

_WINTER = (10, 11, 12, 1, 2, 3)
_WINTER_HOURS = 182 * 24


def counted_as_renewable(fleet: Investments, grid: Grid, options: Options) -> np.ndarray:
    """Whether each unit's output counts toward the renewable target."""
    technology = fleet.technology.values
    counts = renewable_units(fleet)
    if options.renewables is not None:
        words = [word for word in options.renewables.lower().split("|") if word]
        named = [any(word in name.lower() for word in words) for name in technology]
        counts = np.array(named) & (fleet.kind.values != "storage")
    return counts & grid.in_focus(fleet.unit_bus)


def name_the_renewables(fleet: Investments, grid: Grid, options: Options) -> None:
    """List what counts toward a target, unless the scenario has named exactly that."""
    is_exact = "renewable" in fleet and options.renewables is None
    if is_exact or in_year(options.renewable_target, fleet.year) is None:
        return
    counts = counted_as_renewable(fleet, grid, options)
    at_home = grid.in_focus(fleet.unit_bus)
    counted, others = (
        listing(sorted(set(fleet.technology.values[chosen])), 50) or "nothing"
        for chosen in (counts, at_home & ~counts)
    )
    warn(
        f"renewable_target counts {counted}, and any rooftop PV; and not {others}. "
        "To settle it, list the renewables in scenario.yaml"
    )


def winter_hours(time: pd.DatetimeIndex, timezone: str) -> np.ndarray:
    """How many hours of one winter, October to March, each hour stands for."""
    is_winter = local(time, timezone).month.isin(_WINTER)
    if to_year(time) == 1 or not is_winter.any():
        return 1.0 * is_winter
    return is_winter * _WINTER_HOURS / is_winter.sum()


def targets_of(fleet: Investments, winter: np.ndarray, options: Options) -> dict[str, float]:
    """MWh a year by name, for those that hold in this year and that the horizon can judge."""
    targets = {}
    for name in ("renewable_target", "winter_import_limit"):
        if (value := in_year(getattr(options, name), fleet.year)) is not None:
            targets[name] = value
    if "winter_import_limit" in targets and not winter.any():
        warn("winter_import_limit has no effect: the horizon has no hour from October to March")
        del targets["winter_import_limit"]
    return targets
