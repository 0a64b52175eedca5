"""What consumers install and do."""

import numpy as np
import xarray as xr

from nexus import Attribute, Interface, Variable


def _hourly(meaning: str, low: float | None = None) -> Variable:
    return Variable("time site", "MW", meaning, dtype="float32", low=low, tracked=False)


def _reported(dims: str, units: str, meaning: str) -> Variable:
    return Variable(dims, units, meaning, optional=True, tracked=False)


class Distributed(
    Interface,
    name="distributed",
    same_labels={"time": "demand.time"},
    some_labels={"site": "grid.bus"},
    cumulative=True,
):
    """Rooftop PV, home batteries and load shifting.

    A loop watches the capacities, which include those of earlier years.
    """

    currency = Attribute(str, "The currency of all money")

    pv_capacity = Variable("rooftop", "MW", "Rooftop PV in each resource class", low=0, neutral=0)
    battery_capacity = Variable("region", "MWh", "Home batteries", low=0, neutral=0)
    annual_cost = Variable(
        "", "{currency}/year", "Annualised investment and fixed cost", low=0, tracked=False
    )

    pv_cost = Variable(
        "rooftop", "{currency}/year", "Each class's part of that", optional=True, tracked=False
    )
    battery_cost = Variable(
        "region", "{currency}/year", "The batteries' part", optional=True, tracked=False
    )
    pv_by_profile = Variable(
        "pv_profile", "MW", "What each profile is multiplied by", optional=True, tracked=False
    )
    year_built = _reported("", "1", "The year by which all this is built")
    subsidies = _reported("rooftop", "{currency}", "Paid for what is new since the year before")
    rooftop_battery_capacity = _reported("rooftop", "MWh", "A customer group's batteries")
    rooftop_battery_cost = _reported("rooftop", "{currency}/year", "Their annualised cost")
    self_consumption = _reported("rooftop", "1", "The share of its PV that it uses or stores")
    load_share = _reported("sector_load", "1", "The part that prosumers manage, and no market")
    grid_fee_rise = _reported("region", "1", "As a share of the given fees")
    grid_fee_change = _reported(
        "region payer", "{currency}/year", "Grid costs borne, beyond those without own supply"
    )
    pv_output = _hourly("Rooftop PV generation", low=0)
    battery_output = _hourly("Discharge; charging is negative")
    shifted_demand = _hourly("Demand moved into the hour; out of it is negative")
    residual_demand = _hourly(
        "Demand + shifted_demand − pv_output − battery_output; a feed-in is negative"
    )

    def injection(self) -> np.ndarray:
        """What consumers take off their demand, by time and site."""
        return (
            self.pv_output.values.astype(float)
            + self.battery_output.values
            - self.shifted_demand.values
        )

    def figures(self) -> dict[str, xr.DataArray]:
        """The capacities and their cost, in all."""
        return {
            name: self.data[name].sum(keep_attrs=True)
            for name in ("pv_capacity", "battery_capacity", "annual_cost")
        }

    def headlines(self) -> dict[str, str]:
        """What consumers have built, and who pays for it."""
        pv = float(self.pv_capacity.sum())
        batteries = float(self.battery_capacity.sum())
        built = f"{pv:,.0f} MW of rooftop PV, {batteries:,.0f} MWh of batteries"
        if "subsidies" in self:
            built += f", with {self._millions(self.subsidies)} of subsidies"
        found = {"Consumers have built": built}
        if "grid_fee_change" in self:
            prosumers, others, operator = self.grid_fee_change.sum("region")
            text = f"prosumers avoid {self._millions(-prosumers)} a year"
            if (highest := float(self.grid_fee_rise.max())) > 0:
                text += f"; fees rise by up to {highest:.1%}"
                text += f", so the others pay {self._millions(others)} more"
            if abs(operator) > 1e-6 * abs(prosumers):
                text += f"; the grid operator lacks {self._millions(operator)}"
            found["Grid fees"] = text
        return found

    def _millions(self, money: xr.DataArray) -> str:
        return f"{float(money.sum()) / 1e6:z,.1f} million {self.currency}"
