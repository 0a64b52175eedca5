"""What the stages after a market share."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from nexus_interfaces.dispatch import Dispatch
from nexus_interfaces.grid import Grid
from nexus_interfaces.investments import Investments
from nexus_interfaces.market import Market
from nexus_interfaces.water import Rivers, Water
from nexus_interfaces.water_laws import only_inflow_is_spilled, water_is_used_once


class AdjustedDispatch(Dispatch, name="adjusted_dispatch", same_labels={"zone": "grid.zone"}):
    """A dispatch that was changed after the market. It has only the water that the market had."""

    def _water(self, fleet: Investments, market: Market) -> Water:
        level = market.storage_level.to_pandas()
        spill = market.spill.to_pandas()
        return Water.after_market(market.at_start(fleet), self.output.values, level, spill)

    def _reservoirs(self, fleet: Investments, market: Market) -> xr.Dataset:
        water = self._water(fleet, market)
        tables = {"storage_level": np.maximum(water.level, 0), "spill": water.spill}
        names = np.asarray(fleet.labels("unit")[fleet.reservoirs()], str)
        return xr.Dataset(
            {name: (("time", "storage"), mwh, {"units": "MWh"}) for name, mwh in tables.items()},
            {"time": self.labels("time"), "storage": names},
        )

    def broken_laws(
        self, investments: Investments, grid: Grid | None = None, market: Market | None = None
    ) -> Iterator[str]:
        """Those of any dispatch; and with its least releases, no reservoir runs dry or over."""
        if market is None or not len(investments.reservoirs()):
            yield from super().broken_laws(investments, grid)
            return
        yield from self._broken_in_any_hour(investments, grid)
        output = self.output.values
        water = self._water(investments, market)
        feeds = Rivers(investments).feeds  # such a one passes its water on, even if a turbine fails
        yield from water_is_used_once(output, water, investments, np.ones(len(feeds), bool))
        yield from only_inflow_is_spilled(output, water.spill, investments, ~feeds)
