"""The results of a study by zone: its cost, its emissions, and what each technology earns."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from nexus_interfaces.accounts import Accounts, energy_margin
from nexus_interfaces.balancing import Balancing
from nexus_interfaces.redispatch import Redispatch

GRID_ANNUAL_SHARE = 0.0583 + 0.015
"""What an investment in the grid costs each year: repaid at 5 % over 40 years, and 1.5 % upkeep."""

_DISCOUNT_RATE = 0.05  # where the investment module states none
_HOURS_A_YEAR = 8760
_MEANINGS = {
    "investment": "Annualised cost of the units, converters and stores that were built",
    "fixed": "Fixed operation and maintenance",
    "fuel": "Fuels and carriers from outside the model",
    "co2": "Emissions, at the scenario's CO2 price",
    "other_variable": "All other variable cost, with offer markups and starts",
    "trade": "Imports less exports, at the zone's own price",
    "congestion_rent": "Less the rent of the borders over which it exports",
    "rooftop": "What consumers spend on their own PV and batteries",
    "grid": "Annualised cost of grid upgrades, and half that of enlarged borders and links",
    "shifting": "Of flexible loads",
    "lost_load": "Demand that is shed or not bought, at the price of its hour",
    "redispatch": "The change in cost that redispatch brings",
    "balancing": "The change in cost that intraday trade and reserves bring",
    "total": "System cost",
}


def system_cost(
    accounts: Accounts, grid_investment: float, stages: Iterable[Redispatch | Balancing]
) -> xr.Dataset:
    """By zone. `stages` are those that have followed the market."""
    grid = accounts.grid
    fleet = accounts.fleet
    zones = grid.labels("zone")
    assets = accounts.assets(accounts.units()).groupby("zone").sum(numeric_only=True)
    assets = assets.reindex(zones, fill_value=0)
    production_cost = accounts.yearly(accounts.market.production_cost)
    is_focus = zones == grid.focus_zone
    interconnectors = np.asarray(fleet.data.get("interconnector_cost", 0))
    parts = {
        "investment": assets.investment_cost,
        "fixed": assets.fixed_cost,
        "fuel": assets.fuel,
        "co2": assets.co2,
        "other_variable": production_cost - assets.fuel - assets.co2 - assets.shifting,
        "trade": accounts.net_import_cost() - accounts.exchange_revenue(),
        "congestion_rent": -accounts.congestion_rent(),
        "rooftop": is_focus * float(fleet.data.get("distributed_cost", 0)),
        "grid": is_focus * GRID_ANNUAL_SHARE * grid_investment + interconnectors,
        "shifting": assets.shifting,
        "lost_load": accounts.lost_load(),
    }
    for stage in stages:
        parts[stage.dataset_name] = accounts.yearly(stage.cost)
    table = pd.DataFrame(parts, zones) + 0.0  # so that no −0 is shown
    table["total"] = table.sum(axis=1)

    money = f"{fleet.currency}/year"
    found = described(table, {name: (money, _MEANINGS[name]) for name in table}, accounts)
    rate = float(fleet.data.get("discount_rate", _DISCOUNT_RATE))
    found["total"].attrs["discount_rate"] = rate
    return found


def emissions(accounts: Accounts, stages: Iterable[Redispatch | Balancing]) -> xr.Dataset:
    """By zone and technology. What is captured counts as negative."""
    units = accounts.units()
    table = _by_technology(accounts.assets(units))[["emissions"]]
    meanings = {"emissions": ("t/year", "CO2 of the market's schedule")}
    found = described(table, meanings, accounts)
    found["total"] = found.emissions.sum("technology")

    before = units
    for stage in stages:
        after = Accounts(accounts.grid, accounts.fleet, accounts.market, stage).units()
        start = before if stage.data.get("after_redispatch", False) else units
        change = (after.emissions - start.emissions).groupby(units.zone).sum()
        change = change.reindex(found.indexes["zone"], fill_value=0).to_numpy()
        attrs = {"units": "t/year", "long_name": "The change that this stage brings"}
        found[stage.dataset_name] = ("zone", change, attrs)
        found["total"] = found.total + change
        before = after
    found["total"].attrs = {"units": "t/year", "long_name": "Emissions"}
    return found


def profitability(accounts: Accounts) -> xr.Dataset:
    """By zone and technology. A ratio is 0 where its divisor is."""
    units = accounts.units()
    units.update(accounts.earnings(units.index))
    table = _by_technology(accounts.assets(units))
    annual_cost = table.fixed_cost + table.investment_cost
    table["profit"] = energy_margin(table) + table.reserve_revenue - annual_cost
    full_output = table.capacity * _HOURS_A_YEAR
    table["capacity_factor"] = table.generation / full_output.where(full_output > 0, np.inf)
    table["market_value"] = table.revenue / table.generation.where(table.generation > 0, np.inf)

    currency = accounts.fleet.currency
    money = f"{currency}/year"
    meanings = {
        "capacity": ("MW", "Of output"),
        "generation": ("MWh/year", "Its output, of whichever carrier"),
        "revenue": (money, "For that output at the spot price, with any uplift"),
        "reserve_revenue": (money, "For holding reserves"),
        "purchases": (money, "Electricity and carriers that it takes, and the CO2 cap's price"),
        "variable_cost": (money, "With fuel and CO2"),
        "fixed_cost": (money, "Fixed operation and maintenance"),
        "investment_cost": (money, "Annualised, of what the run has built"),
        "profit": (money, "The two revenues, less the four costs"),
        "capacity_factor": ("1", "Generation, as a share of a year at full output"),
        "market_value": (f"{currency}/MWh", "Revenue for each MWh of generation"),
    }
    return described(table, meanings, accounts)


def _by_technology(assets: pd.DataFrame) -> pd.DataFrame:
    return assets.groupby(["zone", "technology"]).sum(numeric_only=True)


def described(
    table: pd.DataFrame, meanings: dict[str, tuple[str, str]], accounts: Accounts
) -> xr.Dataset:
    """These columns for all zones, each with its unit and meaning. Labels without a row get 0."""
    found = table[list(meanings)].to_xarray().reindex(zone=accounts.grid.labels("zone")).fillna(0)
    for name, (units, meaning) in meanings.items():
        found[name].attrs = {"units": units, "long_name": meaning}
    return found.assign_coords({dim: index.to_numpy(str) for dim, index in found.indexes.items()})
