"""The focus zone's hours, as several plots need them."""

from functools import cached_property

import numpy as np
import pandas as pd

from nexus import Run
from nexus.results import At
from nexus_interfaces import Dispatch, Grid, Investments, Market
from nexus_interfaces.arrays import local
from nexus_report.style import technology_colours


class View:
    def __init__(self, run: Run, at: At = None, zone: str | None = None) -> None:
        self.grid: Grid = run.typed("grid", at)
        self.fleet: Investments = run.typed("investments", at)
        self.market: Market = run.typed("market", at)
        self.dispatch: Dispatch = run.typed("dispatch", at)
        self.design, self.zone = run.typed("market_design", at), zone or self.grid.focus_zone
        self.units = self.grid.zones_of(self.fleet.unit_bus) == self.grid.labels("zone").get_loc(self.zone)
        self.colours = technology_colours(self.fleet.technology.values)

    @cached_property
    def months(self) -> pd.Index:
        """Each hour's local month, as its first day."""
        clock = local(self.market.labels("time"), self.design.timezone)
        return clock.to_period("M").to_timestamp()

    def by_technology(self, values: np.ndarray, index: pd.Index) -> pd.DataFrame:
        """Sums of the zone's units, in stacking order."""
        sums = (
            pd.DataFrame(values[:, self.units].T, self.fleet.technology.values[self.units], index)
            .groupby(level=0)
            .sum()
            .T
        )
        return sums[[name for name in self.colours if name in sums and sums[name].any()]]

    @cached_property
    def balance(self) -> tuple[pd.DataFrame, pd.DataFrame, pd.Series]:
        """What supplies the zone, what it feeds besides demand (negative), and its demand; all hourly."""
        output, time, here = self.dispatch.output.values, self.market.labels("time"), {"zone": self.zone}
        demand = self.fleet.market_demand(self.grid).sel(here).to_series()
        shed, surplus = (self.market.data[name].sel(here).to_series() for name in ("shed", "surplus"))
        imports = demand - shed + surplus - output[:, self.units].sum(axis=1, dtype=float)
        supply = pd.concat(
            [
                self.by_technology(np.maximum(output, 0), time),
                pd.DataFrame({NET_IMPORT: imports.clip(lower=0), SHED: shed}),
            ],
            axis=1,
        )
        charging = np.minimum(output[:, self.units], 0).sum(axis=1)
        use = pd.DataFrame({CHARGING: charging, NET_EXPORT: imports.clip(upper=0), DUMPED: -surplus})
        return supply.loc[:, (supply > 0.01).any()], use.loc[:, (use < -0.01).any()], demand

    def borders(self) -> list[str]:
        """The zone's neighbours."""
        return [
            label.partition(">")[2] for label in self.market.labels("border") if label.partition(">")[0] == self.zone
        ]


NET_IMPORT, NET_EXPORT, CHARGING, SHED, DUMPED = "Net import", "Net export", "Charging", "Load shed", "Dumped"
FLOW_COLOURS = {NET_IMPORT: "#9aa5b1", NET_EXPORT: "#cbd2d9", CHARGING: "#c5cae9", SHED: "#e60000", DUMPED: "#000000"}
