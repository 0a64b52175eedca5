"""What consumers install and do."""

import numpy as np
import xarray as xr

from nexus import Attribute, Interface, Variable


def _hourly(meaning: str, low: float | None = None) -> Variable:
    return Variable("time site", "MW", meaning, dtype="float32", low=low, tracked=False)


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
        """What consumers have built."""
        pv = float(self.pv_capacity.sum())
        batteries = float(self.battery_capacity.sum())
        return {
            "Consumers have built": f"{pv:,.0f} MW of rooftop PV, {batteries:,.0f} MWh of batteries"
        }
