"""The taxes that a study adds to those of the accounts, and the emissions that they fall on."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nexus import InputError, warn
from nexus.messages import listing, suggest
from nexus_gemel.accounts import Benchmark
from nexus_gemel.options import Options
from nexus_interfaces import EconomyBase
from nexus_interfaces.arrays import share
from nexus_kit.options import euro_rate

# In 2014, a tonne of heating oil or diesel cost about 600 EUR before tax. It emits 3.15 t.
_CO2_T_PER_EUR = 3.15 / 600
# The market counts what power plants emit, and the fuels sector sells on what it buys.
_EXEMPT = ["electricity", "fuels"]


@dataclass(frozen=True)
class Taxes:
    """Rates on a unit that costs 1 at the benchmark.

    Attributes:
        fuels: By user, which is each sector and then the households. In the world's prices.
        capital: By sector, as a share of the rental.
    """

    fuels: np.ndarray
    capital: np.ndarray

    @classmethod
    def of(cls, benchmark: Benchmark, options: Options, fuels: np.ndarray | float = 0) -> "Taxes":
        """With these rates on fuels."""
        capital = _by_name(options.capital_tax, benchmark.sectors, "capital_tax")
        return cls(np.broadcast_to(fuels, len(benchmark.users)), capital.to_numpy())

    def times(self, factor: float) -> "Taxes":
        """With every rate multiplied."""
        return Taxes(factor * self.fuels, factor * self.capital)


def co2_intensity(
    benchmark: Benchmark, base: EconomyBase, options: Options, unit: float
) -> pd.Series:
    """By user: the tonnes from 1 of fuels in the accounts, which is worth `unit`."""
    if not benchmark.is_sector("fuels").any():
        raise InputError("co2_tax and fuel_co2 need a sector called fuels in the table sam")
    bought = pd.Series(benchmark.purchases("fuels"), benchmark.users)
    bought = bought.drop(benchmark.sectors[benchmark.is_sector(*_EXEMPT)])
    if options.fuel_co2:
        tonnes = _by_name(options.fuel_co2, bought.index, "fuel_co2")
        if len(without := bought.index[(tonnes > 0) & (bought == 0)]):
            raise InputError(f"fuel_co2: the accounts have no fuels for {listing(without)}")
    else:
        tonnes = bought * unit * _CO2_T_PER_EUR / euro_rate(base, "the CO2 in fuels")
        warn(
            f"the economy is taken to emit {tonnes.sum() / 1e6:,.1f} million t, shared out by what "
            "each sector spends on fuels in the accounts. That is rough: fuel_co2 takes real tonnes"
        )
    intensity = pd.Series(share(tonnes.to_numpy(), bought.to_numpy()), bought.index)
    return intensity.reindex(benchmark.users, fill_value=0)


def _by_name(given: dict[str, float], names: pd.Index, option: str) -> pd.Series:
    for name in sorted(set(given) - set(names)):
        raise InputError(f"{option}: {name!r} is no sector that it covers. {suggest(name, names)}")
    return pd.Series(given, dtype=float).reindex(names, fill_value=0)
