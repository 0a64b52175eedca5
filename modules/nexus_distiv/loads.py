"""The sectors' loads in each region, and those of them that are behind customers' meters."""

import numpy as np
import pandas as pd

from nexus_distiv.regions import Regions
from nexus_interfaces import Consumers, Grid, Investments
from nexus_interfaces.sectors import Sectors


class Loads:
    """`fleet` has them as the economy has scaled them. Without it, there are none.

    Attributes:
        behind_meter: Those that customer groups have, or None.
        names: Theirs.
        unmanaged: Their MW by (time, load).
    """

    def __init__(
        self, grid: Grid, fleet: Investments | None, consumers: Consumers | None, regions: Regions
    ) -> None:
        self.behind_meter = None
        self.names = pd.Index([], dtype=object)
        self.unmanaged = np.zeros((len(regions.demand), 0))
        self._parts = pd.DataFrame(index=regions.tariffs.index, dtype=float)  # (region, load)
        self._energy = pd.Series(dtype=float)
        if fleet is None:
            return
        at_home = fleet.load_buses(grid)[:, grid.in_focus()].toarray().T
        by_bus = pd.DataFrame(at_home, regions.of_bus.index, fleet.labels("sector_load"))
        parts = by_bus.groupby(regions.of_bus).sum()
        self._parts = parts.reindex(regions.tariffs.index, fill_value=0)
        self._energy = pd.Series(fleet.unmanaged_demand().sum(axis=0), by_bus.columns)
        if consumers and "is_behind_meter" in consumers:
            self.names = consumers.labels("sector_load")[consumers.is_behind_meter.values]
            own = Investments(fleet.data.sel(sector_load=self.names))
            self.behind_meter = Sectors(grid, own)
            self.unmanaged = own.unmanaged_demand()

    def parts_in(self, region: str) -> np.ndarray:
        """By load behind the meter: the part of it that lies in this region."""
        return self._parts.loc[region, self.names].to_numpy(float)

    def energy_in(self, region: str) -> float:
        """The MWh of all its loads."""
        return float(self._parts.loc[region] @ self._energy)
