"""What consumers could build this year, and at what cost."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nexus_distiv.options import Options
from nexus_interfaces import Distributed, Economy
from nexus_interfaces.arrays import share
from nexus_kit.investments import COSTS, annuity


@dataclass(frozen=True)
class Supply:
    """Potentials whose unit cost rises evenly from (1 − spread) to (1 + spread) times the mean."""

    potential: np.ndarray
    mean_cost: np.ndarray  # a year
    spread: float
    standing: np.ndarray  # built in earlier years
    standing_cost: np.ndarray | None = None  # a year, at the prices of those years
    subsidy: np.ndarray | float = 0  # a year; it sways the choice, but lowers no cost
    most: np.ndarray | float = np.inf  # that can stand by now

    def cost(self, built: np.ndarray) -> float:
        """A year, for all potentials."""
        return float(self.costs(built).sum())

    def costs(self, built: np.ndarray) -> np.ndarray:
        """A year, if the cheapest part of each potential is built. What stands keeps its cost."""
        if self.standing_cost is None:
            return self._if_new(built)
        return self.standing_cost + self._if_new(built) - self._if_new(self.standing)

    def _if_new(self, built: np.ndarray) -> np.ndarray:
        relative_cost = 1 - self.spread + self.spread * share(built, self.potential)
        return built * self.mean_cost * relative_cost

    def marginal_cost(self, built: np.ndarray | float) -> np.ndarray:
        """To its owner, of one more."""
        used = share(np.minimum(built, self.potential), self.potential)
        return self.mean_cost * (1 - self.spread + 2 * self.spread * used) - self.subsidy

    def worth_building(self, value: np.ndarray) -> np.ndarray:
        """The part whose cost to its owner is at most this value."""
        return self.up_to((value + self.subsidy) / np.maximum(self.mean_cost, 1e-9))

    def up_to(self, relative_cost: np.ndarray) -> np.ndarray:
        """The part that costs at most this multiple of the mean, as far as the pace allows."""
        spread = max(self.spread, 1e-9)
        used = np.clip((relative_cost - 1 + spread) / (2 * spread), 0, 1)
        return np.maximum(np.minimum(self.potential * used, self.most), self.standing)


class Potentials:
    """With the economy's cost indices, and what the year before has left."""

    def __init__(
        self, year: int, economy: Economy | None, earlier: Distributed | None, options: Options
    ) -> None:
        self._year = year
        self._earlier = earlier
        self._options = options
        self._investment_index = economy.investment_cost_index.item() if economy else 1.0
        self._fixed_index = economy.fixed_cost_index.item() if economy else 1.0

    def roofs(self, rooftops: pd.DataFrame) -> Supply:
        """For these rows of `Regions.rooftops`."""
        each_year = annuity(self._options.discount_rate, COSTS["rooftop PV"].lifetime)
        cost = rooftops.overnight_cost.to_numpy(float) * each_year * self._investment_index
        cost += rooftops.fixed_cost.to_numpy(float) * self._fixed_index
        standing = self._standing("pv_capacity", rooftops.index)
        potential = np.maximum(rooftops.potential.to_numpy(float), standing)
        return Supply(
            potential,
            cost,
            self._options.cost_spread,
            standing,
            self._cost_so_far("pv_cost", rooftops.index),
            subsidy=rooftops.subsidy.to_numpy(float) * each_year,
            most=standing + potential * self._share_that_may_be_added(rooftops),
        )

    def _share_that_may_be_added(self, rooftops: pd.DataFrame) -> np.ndarray:
        """The pace, times the years of building since the last that was studied."""
        first_year = rooftops.start_year.to_numpy(float)
        if self._earlier and "year_built" in self._earlier:
            first_year = np.maximum(first_year, self._earlier.year_built.item() + 1)
        years = np.maximum(self._year - first_year + 1, 0)
        return rooftops.pace.to_numpy(float) * years

    def batteries(self, name: str, potential: float, overnight_cost: float, of: str) -> Supply:
        """Those of one region or rooftop. `of` begins the names of its variables."""
        labels = pd.Index([name])
        each_year = annuity(self._options.discount_rate, COSTS["home battery"].lifetime)
        cost = np.array([overnight_cost]) * each_year * self._investment_index
        standing = self._standing(f"{of}_capacity", labels)
        paid = self._cost_so_far(f"{of}_cost", labels)
        spread = self._options.cost_spread
        return Supply(np.maximum(potential, standing), cost, spread, standing, paid)

    def _standing(self, name: str, labels: pd.Index) -> np.ndarray:
        if self._earlier is None or name not in self._earlier:
            return np.zeros(len(labels))
        return self._earlier.data[name].to_series().reindex(labels, fill_value=0).to_numpy()

    def _cost_so_far(self, name: str, labels: pd.Index) -> np.ndarray | None:
        return self._standing(name, labels) if self._earlier and name in self._earlier else None


def of_roofs(rooftops: pd.DataFrame, roofs: Supply, built: np.ndarray) -> pd.DataFrame:
    """The variables of `Distributed` that follow from the MW that stand."""
    columns = {
        "pv_capacity": built,
        "pv_cost": roofs.costs(built),
        "subsidies": (built - roofs.standing) * rooftops.subsidy.to_numpy(float),
    }
    return pd.DataFrame(columns, rooftops.index)
