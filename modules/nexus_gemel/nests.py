"""What sectors and households buy at given prices."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nexus import InputError
from nexus.messages import suggest
from nexus_gemel.accounts import Benchmark
from nexus_gemel.ces import nest, pair
from nexus_gemel.households import Groups
from nexus_gemel.options import Options

_OF_GROUPS = ("sigma_energy", "sigma_fuels", "sigma_consumption")
_OF_SECTORS = (
    "sigma_top",
    "sigma_materials",
    "sigma_value_added",
    "sigma_energy",
    "sigma_fuels",
    "sigma_armington",
    "sigma_exports",
)


@dataclass(frozen=True)
class Production:
    """By sector, for the benchmark's output."""

    unit_cost: np.ndarray
    inputs: np.ndarray  # (good, sector)
    labour: np.ndarray
    capital: np.ndarray
    materials_price: np.ndarray


class Nests:
    """Prices are by (good, user), as users pay different taxes."""

    def __init__(self, benchmark: Benchmark, groups: Groups, options: Options) -> None:
        self._data = benchmark
        self._groups = groups
        self._is_energy = benchmark.is_sector("electricity", "fuels")[:, None]
        _check_owners(options, benchmark.sectors, groups.names)
        self._of_sectors = _elasticities(options, _OF_SECTORS, benchmark.sectors, {})
        of_all_groups = options.sigma_of.get("household", {})
        self._of_groups = _elasticities(options, _OF_GROUPS, groups.names, of_all_groups)

    def armington(self, home_price: np.ndarray, world: float) -> tuple[np.ndarray, np.ndarray]:
        """Each good's price, and its use of (home supply, imports)."""
        origins = pair(self._data.home_sales, self._data.imports)
        return nest(origins, pair(home_price, world), self._of_sectors["sigma_armington"])

    def sales(self, home_price: np.ndarray, world: float) -> tuple[np.ndarray, np.ndarray]:
        """Each sector's revenue for a unit, and what it sells (at home, abroad)."""
        outlets = pair(self._data.home_sales, self._data.exports)
        return nest(outlets, pair(home_price, world), -self._of_sectors["sigma_exports"])

    def production(self, prices: np.ndarray, wage: float, rental: np.ndarray) -> Production:
        """The nests are (materials, ((capital, labour), (electricity, fuels)))."""
        data = self._data
        sigma = self._of_sectors
        energy = data.inputs * self._is_energy
        materials = data.inputs * ~self._is_energy
        factors = pair(data.labour, data.capital)
        energy_price, energy_use = nest(energy, prices, sigma["sigma_fuels"])
        materials_price, materials_use = nest(materials, prices, sigma["sigma_materials"])
        added_price, factor_use = nest(factors, pair(wage, rental), sigma["sigma_value_added"])

        core = pair(factors.sum(axis=0), energy.sum(axis=0))
        core_prices = pair(added_price, energy_price)
        core_price, (value_added, all_energy) = nest(core, core_prices, sigma["sigma_energy"])
        top = pair(core.sum(axis=0), materials.sum(axis=0))
        top_prices = pair(core_price, materials_price)
        price, (all_core, all_materials) = nest(top, top_prices, sigma["sigma_top"])

        energy_inputs = energy * energy_use * all_energy * all_core
        labour, capital = factors * factor_use * value_added * all_core
        return Production(
            unit_cost=price * (1 - data.tax_rate),
            inputs=energy_inputs + materials * materials_use * all_materials,
            labour=labour,
            capital=capital,
            materials_price=materials_price,
        )

    def consumption(self, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each group's cost of living, and by (good, group) what gives the benchmark's welfare.

        The nests are ((electricity, fuels), other goods).
        """
        sigma = self._of_groups
        energy = self._groups.baskets * self._is_energy
        others = self._groups.baskets * ~self._is_energy
        energy_price, energy_use = nest(energy, prices, sigma["sigma_fuels"])
        others_price, others_use = nest(others, prices, sigma["sigma_consumption"])
        top = pair(energy.sum(axis=0), others.sum(axis=0))
        top_prices = pair(energy_price, others_price)
        price, (all_energy, all_others) = nest(top, top_prices, sigma["sigma_energy"])
        return price, energy * energy_use * all_energy + others * others_use * all_others


def _elasticities(
    options: Options, names: tuple[str, ...], owners: pd.Index, shared: dict[str, float]
) -> dict[str, np.ndarray]:
    """Each by owner: its own value, or else the `shared` one, or else the option's."""
    common = {name: getattr(options, name) for name in names} | shared
    rows = [common | options.sigma_of.get(owner, {}) for owner in owners]
    return {name: np.array([row[name] for row in rows]) for name in names}


def _check_owners(options: Options, sectors: pd.Index, groups: pd.Index) -> None:
    allowed = dict.fromkeys([*groups, "household"], _OF_GROUPS)
    for owner, own in options.sigma_of.items():
        if owner not in allowed and owner not in sectors:
            hint = suggest(owner, [*allowed, *sectors])
            raise InputError(f"sigma_of: {owner!r} is no sector or group. {hint}")
        known = allowed.get(owner, _OF_SECTORS)
        for name in set(own) - set(known):
            raise InputError(f"sigma_of: {owner} has no {name}. It has {', '.join(known)}")
