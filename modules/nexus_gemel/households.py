"""Groups of households: what each owns and buys, and how much it works."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nexus import InputError
from nexus.messages import listing
from nexus_gemel.accounts import Benchmark
from nexus_interfaces.economy_base import GROUP_SHARES

ONE_GROUP = pd.DataFrame(1.0, ["household"], list(GROUP_SHARES))


@dataclass(frozen=True)
class Groups:
    """Shares are each group's part of the nation's. `baskets` is (good, group)."""

    names: pd.Index
    population_share: np.ndarray
    labour_share: np.ndarray
    capital_share: np.ndarray
    baskets: np.ndarray

    @classmethod
    def of(cls, benchmark: Benchmark, table: pd.DataFrame = ONE_GROUP) -> "Groups":
        """Beyond its energy, each group buys other goods in the nation's mix."""
        shares = table / table.sum()
        nation = benchmark.consumption
        energy = np.outer(nation * benchmark.is_sector("electricity"), shares.electricity_share)
        energy += np.outer(nation * benchmark.is_sector("fuels"), shares.fuels_share)
        rest = nation.sum() * shares.consumption_share.to_numpy() - energy.sum(axis=0)
        if (is_short := rest < -1e-9 * nation.sum()).any():
            raise InputError(
                f"households: {listing(table.index[is_short])} would spend more on electricity and "
                "fuels than on all consumption. Check consumption_share and electricity_share"
            )
        others = nation * ~benchmark.is_sector("electricity", "fuels")
        return cls(
            table.index,
            shares.population_share.to_numpy(),
            shares.labour_share.to_numpy(),
            shares.capital_share.to_numpy(),
            baskets=energy + np.outer(others / (others.sum() or 1), rest.clip(0)),
        )

    @property
    def consumption(self) -> np.ndarray:
        """By group, at the benchmark."""
        return self.baskets.sum(axis=0)


def labour_supply(real_wage: np.ndarray, elasticity: float) -> tuple[np.ndarray, np.ndarray]:
    """Work at a real wage after tax, and the leisure given up for it, in benchmark net wages.

    Work has no income effect (Greenwood, Hercowitz and Huffman, 1988), so its cost is the area
    under the supply curve  work = real wage ^ elasticity.
    """
    work = real_wage**elasticity
    return work, (work * real_wage - 1) * elasticity / (1 + elasticity)
