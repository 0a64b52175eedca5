"""One zone's hours, as several plots need them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from nexus import Run
from nexus_interfaces import Dispatch, Grid, Investments, Market, MarketDesign
from nexus_interfaces.arrays import local, to_year
from nexus_interfaces.sectors import Sectors
from nexus_report.style import technology_colours

At = Mapping[str, int] | None  # a point in a run, as in {"economy": 2}

ROOFTOP = "Rooftop PV"
NET_IMPORT = "Net import"
NET_EXPORT = "Net export"
CHARGING = "Charging"
SHED = "Load shed"
DUMPED = "Dumped"
BLOCKS = "Block bids"
FLOW_COLOURS = {
    BLOCKS: "#6b705c",
    NET_IMPORT: "#9aa5b1",
    NET_EXPORT: "#cbd2d9",
    CHARGING: "#c5cae9",
    SHED: "#e60000",
    DUMPED: "#000000",
}
_VISIBLE_MW = 0.01  # a series that never passes this would only crowd the legend


@dataclass(frozen=True)
class Balance:
    """A zone's energy balance, in MW by hour."""

    supply: pd.DataFrame  # by technology, with imports and shed load
    use: pd.DataFrame  # what the zone feeds besides its demand; negative
    demand: pd.Series


class View:
    """A run's market as seen from one zone, by default the focus zone."""

    def __init__(self, run: Run, at: At = None, zone: str | None = None) -> None:
        self.grid: Grid = run.typed("grid", at)
        self.fleet: Investments = run.typed("investments", at)
        self.market: Market = run.typed("market", at)
        self.dispatch: Dispatch = run.typed("dispatch", at)
        self.design: MarketDesign = design_of(run, at)
        self.zone = zone or self.grid.focus_zone
        position = self.grid.labels("zone").get_loc(self.zone)
        self.units = self.grid.zones_of(self.fleet.unit_bus) == position  # (unit): is in the zone
        self.colours = colours_of(run)

    @cached_property
    def months(self) -> pd.Index:
        """Each hour's local month, as its first day."""
        clock = local(self.market.labels("time"), self.design.timezone)
        return clock.to_period("M").to_timestamp()

    def by_technology(self, values: np.ndarray, index: pd.Index) -> pd.DataFrame:
        """Values by (row, unit), summed over the zone's technologies, in stacking order."""
        technology = self.fleet.technology.values[self.units]
        by_unit = pd.DataFrame(values[:, self.units].T, technology, index)
        sums = by_unit.groupby(level=0).sum().T
        return sums[[name for name in self.colours if name in sums and sums[name].any()]]

    def balance(self) -> Balance:
        """What supplies the zone in each hour, and where it goes."""
        output = self.dispatch.output.values
        operated = self.market.as_operated(self.grid, self.fleet, self.dispatch)
        demand = operated.market_demand(self.grid).sel(zone=self.zone).to_series()
        drawn = self._converters()
        shed = self.market.shed.sel(zone=self.zone).to_series()
        surplus = self.market.surplus.sel(zone=self.zone).to_series()
        imports = demand - shed + surplus - output[:, self.units].sum(axis=1, dtype=float)
        imports += drawn.sum(axis=1)

        supply = self.by_technology(np.maximum(output, 0), self.market.labels("time"))
        for technology, mw in drawn.items():
            supply[technology] = supply.get(technology, 0) + (-mw).clip(lower=0)
        if "block_supply" in self.market:
            supply[BLOCKS] = self.market.block_supply.sel(zone=self.zone).to_series()
            imports -= supply[BLOCKS]
        supply = supply.assign(**{NET_IMPORT: imports.clip(lower=0), SHED: shed})
        charging = np.minimum(output[:, self.units], 0).sum(axis=1)
        use = pd.DataFrame(
            {CHARGING: charging, NET_EXPORT: imports.clip(upper=0), DUMPED: -surplus}
        )
        use = pd.concat([-drawn.clip(lower=0), use], axis=1)
        return Balance(
            supply.loc[:, (supply > _VISIBLE_MW).any()],
            use.loc[:, (use < -_VISIBLE_MW).any()],
            demand,
        )

    def _converters(self) -> pd.DataFrame:
        """The MW of electricity that the zone's converters draw, by time and technology."""
        sectors = Sectors(self.grid, self.fleet)
        table = sectors.converters
        drawn = self.dispatch.sector_use(self.fleet)[1] * sectors.converter_buses.sum(axis=1)
        own = pd.DataFrame(drawn.T, table.technology, self.market.labels("time"))
        return own[(table.zone == self.zone).to_numpy()].groupby(level=0).sum().T

    def neighbours(self) -> list[str]:
        """The zones that this one has a border with."""
        borders = [label.partition(">") for label in self.market.labels("border")]
        return [end for start, _, end in borders if start == self.zone]


def design_of(run: Run, at: At = None) -> MarketDesign:
    """The one that the market has had."""
    design = run.typed("capacities" if "capacities" in run.names else "market_design", at)
    if "investments" not in run.names_at(at):
        return design
    return run.typed("investments", at).design_as_built(design)


def colours_of(*runs: Run, more: Iterable[str] = ()) -> dict[str, str]:
    """For all technologies that these runs have or could build, so that every plot has the same."""
    names = {ROOFTOP, *more}
    for run in runs:
        for dataset in {"candidates", "investments"} & set(run.names):
            data = run[dataset]
            for variable in ("technology", "converter_technology"):
                names |= set(np.asarray(data.get(variable, [])).tolist())
    return technology_colours(names)


def comparable(*runs: Run) -> tuple[list[float], str]:
    """What makes each run's sums over its horizon comparable, and that in words."""
    horizons = [run["market"].indexes["time"] for run in runs]
    if len({len(time) for time in horizons}) == 1:
        return [1.0] * len(runs), f"over {len(horizons[0]):,} hours"
    return [to_year(time) for time in horizons], "each scaled to a year"
