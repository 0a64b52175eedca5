"""The social accounting matrix: a row receives what a column pays."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from nexus import warn
from nexus_interfaces import EconomyBase
from nexus_interfaces.arrays import share
from nexus_interfaces.economy_base import INSTITUTIONS

SWISS = Path(__file__).with_name("swiss_2014.csv")


def matrix_of(base: EconomyBase) -> pd.DataFrame:
    """The scenario's matrix, or else the Swiss one."""
    if "sam" in base:
        return balanced(base.sam.to_pandas(), quietly=False)
    return balanced(pd.read_csv(SWISS, index_col=0, comment="#").astype(float), quietly=True)


def balanced(sam: pd.DataFrame, quietly: bool) -> pd.DataFrame:
    """The nearest matrix whose rows and columns agree.

    Each cell moves in proportion to its size.
    """
    values = sam.to_numpy()
    gap = values.sum(axis=1) - values.sum(axis=0)
    size = np.abs(values)
    if not quietly and (np.abs(gap) > 1e-9 * size.sum()).any():
        worst = np.argmax(np.abs(gap) / np.maximum(size.sum(axis=1), 1e-12))
        fault = f"{sam.index[worst]} was off by {gap[worst]:,.4g}"
        warn(f"balanced the social accounting matrix, where {fault}")
    # Least squares, with a Lagrange multiplier for each account.
    ties = size + size.T
    pull = np.linalg.lstsq(np.diag(ties.sum(axis=1)) - ties, gap, rcond=None)[0]
    return sam - size * (pull[:, None] - pull)


@dataclass(frozen=True)
class Benchmark:
    """Quantities at prices of 1. Vectors are by sector, and `inputs` is (good, sector)."""

    sectors: pd.Index
    inputs: np.ndarray
    labour: np.ndarray
    capital: np.ndarray
    taxes: np.ndarray
    imports: np.ndarray
    exports: np.ndarray
    consumption: np.ndarray
    government: np.ndarray
    investment: np.ndarray

    @classmethod
    def of(cls, sam: pd.DataFrame) -> "Benchmark":
        """From a balanced matrix."""
        sectors = sam.index.difference(INSTITUTIONS, sort=False)
        return cls(
            sectors,
            inputs=sam.loc[sectors, sectors].to_numpy(),
            labour=sam.loc["labour", sectors].to_numpy(),
            capital=sam.loc["capital", sectors].to_numpy(),
            taxes=sam.loc["government", sectors].to_numpy(),
            imports=sam.loc["world", sectors].to_numpy(),
            exports=sam.loc[sectors, "world"].to_numpy(),
            consumption=sam.loc[sectors, "household"].to_numpy(),
            government=sam.loc[sectors, "government"].to_numpy(),
            investment=sam.loc[sectors, "investment"].to_numpy(),
        )

    @property
    def output(self) -> np.ndarray:
        """By sector: the value of all that goes into it."""
        return self.inputs.sum(axis=0) + self.labour + self.capital + self.taxes

    @property
    def home_sales(self) -> np.ndarray:
        """By sector: output, less exports."""
        return np.maximum(self.output - self.exports, 0)

    def is_sector(self, *names: str) -> np.ndarray:
        """Whether each sector has one of these names. One such as `fuels:B` counts as fuels."""
        return np.asarray(self.sectors.str.replace(r"^fuels:.*", "fuels", regex=True).isin(names))

    @property
    def tax_rate(self) -> np.ndarray:
        """By sector, as a share of its output."""
        return share(self.taxes, self.output)

    @property
    def users(self) -> pd.Index:
        """The sectors, and then the households as one."""
        return self.sectors.append(pd.Index(["household"]))

    def purchases(self, good: str) -> np.ndarray:
        """Of one good, by user."""
        return self.is_sector(good) @ np.column_stack([self.inputs, self.consumption])
