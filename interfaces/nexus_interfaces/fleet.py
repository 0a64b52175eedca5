"""Generating and storage units."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
import pandas as pd

from nexus import Attribute, Variable
from nexus.messages import listing
from nexus_interfaces.arrays import ALL, to_year
from nexus_interfaces.cycling import CyclingData
from nexus_interfaces.outages import OutageData
from nexus_interfaces.sector_data import SectorData
from nexus_interfaces.turbines import Turbines
from nexus_interfaces.weather_data import WeatherData

KINDS = ("thermal", "variable", "dam", "storage")
FORECASTS = ("wind", "solar", "none")


class Fleet(
    CyclingData,
    OutageData,
    SectorData,
    WeatherData,
    name="fleet",
    same_labels={"time": "demand.time"},
):
    """The units in service in the year studied, with their costs, profiles and reservoirs."""

    currency = Attribute(str, "The currency of all money")
    year = Attribute(int, "The year studied")

    unit_bus = Variable("unit", "1", "Bus", dtype="str", refers="grid.bus")
    technology = Variable("unit", "1", "Technology, in the user's words", dtype="str")
    kind = Variable("unit", "1", "How it bids", dtype="str", choices=KINDS)
    capacity = Variable("unit", "MW", "Installed capacity", low=0)
    added = Variable("unit", "1", "Entered service after the year of the series", dtype="bool")
    cost = Variable("unit", "{currency}/MWh", "Variable cost, less fuel and CO2")
    fixed_cost = Variable(
        "unit", "{currency}/MW/year", "Fixed operation and maintenance cost", low=0
    )
    unit_fuel = Variable("unit", "1", "Fuel; empty for none", dtype="str", refers="fuel")
    efficiency = Variable("unit", "1", "Electricity per fuel", low=1e-6, high=1)
    co2 = Variable("unit", "t/MWh", "CO2 per electricity")
    availability = Variable(
        "unit", "1", "Profile of available capacity; empty for all", dtype="str", refers="profile"
    )
    min_output = Variable("unit", "MW", "Must-run output, at most what is available", low=0)
    hedge_ratio = Variable(
        "unit", "1", "Share of mean spot output offered as futures", low=0, high=1
    )
    ramp = Variable(
        "unit",
        "MW/h",
        "A thermal unit's largest change in output; 0 is unlimited",
        low=0,
        optional=True,
    )
    offer_up_to = Variable(
        "unit step", "1", "Share of capacity at which each offer step ends", low=0, high=1
    )
    offer_markup = Variable(
        "unit step", "{currency}/MWh", "Each step's addition to the marginal cost"
    )

    storage_capacity = Variable("unit", "MWh", "Reservoir size", low=0)
    initial_level = Variable("unit", "1", "Share full at the start", low=0, high=1)

    final_level = Variable(
        "ending_unit", "1", "Share full at the horizon's end, if set", low=0, high=1, optional=True
    )
    cyclic = Variable(
        "unit",
        "1",
        "Whether it may start at any level at which it also ends",
        dtype="bool",
        optional=True,
    )
    inflow = Variable(
        "unit",
        "1",
        "Profile of inflow per MW of capacity; empty for none",
        dtype="str",
        refers="profile",
    )
    charge_capacity = Variable("unit", "MW", "Largest charging power", low=0)
    charge_efficiency = Variable(
        "unit", "1", "Stored energy per electricity charged", low=1e-6, high=1
    )
    discharge_efficiency = Variable("unit", "1", "Electricity per stored energy", low=1e-6, high=1)
    downstream = Variable(
        "unit",
        "1",
        "Gets its released and spilled water",
        dtype="str",
        refers="unit",
        optional=True,
    )
    downstream_ratio = Variable(
        "unit", "1", "MWh stored there for each MWh stored here", low=0, optional=True
    )
    min_release = Variable(
        "unit", "MW", "Stored energy that must leave, by turbine or bypass", low=0, optional=True
    )
    unregulated_inflow = Variable(
        "unit",
        "1",
        "Profile of further inflow, which cannot be stored; empty for none",
        dtype="str",
        refers="profile",
        optional=True,
    )
    turbine_up_to = Variable(
        "unit segment", "1", "Share of capacity at its end; 0 for none", low=0, optional=True
    )
    turbine_efficiency = Variable(
        "unit segment", "1", "Electricity per stored energy in it", low=0, high=1, optional=True
    )
    inflow_samples = Variable(
        "sample time sampled_profile",
        "1",
        "What each inflow profile might be",
        dtype="float32",
        low=0,
        optional=True,
    )
    forecast = Variable(
        "unit",
        "1",
        "Whose forecast errors it has; empty if the scenario says nothing",
        dtype="str",
        choices=(*FORECASTS, ""),
        optional=True,
    )
    outage_rate = Variable(
        "failing_unit", "1/GW/year", "Forced outages, if set", low=0, optional=True
    )
    feed_in_tariff = Variable(
        "supported_unit", "{currency}/MWh", "What curtailment costs it, if set", optional=True
    )
    first_year = Variable(
        "ageing_unit", "1", "Of a thermal unit with no last one", dtype="int64", optional=True
    )
    outcomes = Variable(
        "outcome time uncertain_profile",
        "1",
        "What each availability of variable units may turn out to be",
        low=0,
        high=1,
        optional=True,
    )
    cut_time = Variable("cut", "1", "The end of its period, in UTC", dtype="str", optional=True)
    cut_constant = Variable("cut", "{currency}", "Future cost with no water", optional=True)
    cut_slope = Variable(
        "cut reservoir_class", "{currency}/MWh", "What stored water takes off it", optional=True
    )
    reservoir_target = Variable(
        "month unit", "1", "A dam's share full at the end of months 1 to 12", low=0, high=1
    )

    profiles = Variable("time profile", "1", "Hourly value per MW of capacity", low=0)
    fuel_price = Variable("time fuel", "{currency}/MWh", "Price of fuel")
    co2_price = Variable("time", "{currency}/t", "Price of CO2")

    eur_rate = Variable("", "{currency}/EUR", "Converts our defaults", low=0, optional=True)
    gas_fuel = Variable(
        "", "1", "The fuel that is natural gas", dtype="str", refers="fuel", optional=True
    )
    renewable = Variable(
        "named_technology", "1", "Whether it counts toward a target", dtype="bool", optional=True
    )
    weather = Variable(
        "named_technology",
        "1",
        "What it follows, where the scenario says",
        dtype="str",
        choices=("wind", "pv", "other", ""),
        optional=True,
    )

    def _look_up(self, table: str, names: np.ndarray, hours: slice, otherwise: float) -> np.ndarray:
        """Each unit's column of a table. An empty name finds the last one, which is added here.

        A unit's hours lie side by side in memory, so that picking or summing units is fast.
        """
        values = self.data[table].values[hours]
        columns = self.labels(str(self.data[table].dims[1])).get_indexer(names)
        return np.vstack([values.T, np.full(len(values), otherwise)]).take(columns, axis=0).T

    def shapes(self, names: Any, hours: slice = ALL, otherwise: float = 1.0) -> np.ndarray:
        """These profiles, by (time, name). An empty name gives the value `otherwise`."""
        return self._look_up("profiles", np.asarray(names), hours, otherwise)

    def available(self, hours: slice = ALL, with_reserve: bool = False) -> np.ndarray:
        """Available capacity in MW, by time and unit. The strategic reserve has none to offer."""
        shares = self._look_up("profiles", self.availability.values, hours, 1.0)
        if not with_reserve:
            shares[:, self.reserve_plants()] = 0
        return np.multiply(shares, self.capacity.values, out=shares)

    def must_run(self, hours: slice = ALL, available: np.ndarray | None = None) -> np.ndarray:
        """The MW that run at any price, by time and unit. `available` saves working that out."""
        available = self.available(hours) if available is None else available
        return np.minimum(self.min_output.values, available)

    def inflows(self, hours: slice = ALL, units: slice | np.ndarray = ALL) -> np.ndarray:
        """Inflow in MWh, by time and unit, with any that is unregulated."""
        per_mw = self._look_up("profiles", self.inflow.values[units], hours, 0.0)
        regulated = per_mw * self.capacity.values[units]
        if "unregulated_inflow" not in self:
            return regulated
        return regulated + self.unregulated_inflows(hours, units)

    def unregulated_inflows(
        self, hours: slice = ALL, units: slice | np.ndarray = ALL
    ) -> np.ndarray | float:
        """The part of it that is used in its hour, or passed down."""
        if "unregulated_inflow" not in self:
            return 0.0
        per_mw = self._look_up("profiles", self.unregulated_inflow.values[units], hours, 0.0)
        return per_mw * self.capacity.values[units]

    def least_outflow(
        self, hours: slice = ALL, units: slice | np.ndarray = ALL
    ) -> np.ndarray | None:
        """The MWh that must leave by turbine or bypass, by time and unit. None if none must."""
        if "min_release" not in self and "unregulated_inflow" not in self:
            return None
        least = np.asarray(self.data.get("min_release", 0 * self.capacity))[units]
        hourly = np.tile(least, (len(self.labels("time")[hours]), 1))
        return np.maximum(hourly, self.unregulated_inflows(hours, units))

    def turbine_segments(self, units: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By (unit, segment): its end as a share of capacity, and its efficiency; or 0 for none."""
        if "turbine_up_to" not in self:
            return np.zeros((len(units), 1)), np.zeros((len(units), 1))
        return self.turbine_up_to.values[units], self.turbine_efficiency.values[units]

    def turbines(self, units: np.ndarray) -> Turbines:
        """What turns these units' output into water, and back."""
        ends, efficiency = self.turbine_segments(units)
        capacity = self.capacity.values[units, None]
        return Turbines(self.discharge_efficiency.values[units], ends * capacity, efficiency)

    def with_sample(self, sample: str) -> Self:
        """With one of `inflow_samples` in place of those profiles."""
        profiles = self.profiles.copy()
        sampled = self.inflow_samples.sel(sample=sample).values
        profiles.values[:, self.labels("profile").get_indexer(self.labels("sampled_profile"))] = (
            sampled
        )
        return self.replace(profiles=profiles)

    def reservoirs(self) -> np.ndarray:
        """The positions of the dams and the storage units."""
        return np.flatnonzero(np.isin(self.kind.values, ("dam", "storage")))

    def generators(self) -> np.ndarray:
        """The positions of the units without a reservoir."""
        return np.flatnonzero(np.isin(self.kind.values, ("thermal", "variable")))

    def is_ramped(self) -> np.ndarray:
        """Whether each unit has a ramp that can bind."""
        tighter = np.minimum(self.ramp_limits(), self.fall_limits())
        return (self.kind.values == "thermal") & (tighter < self.capacity.values)

    def final_water(self) -> np.ndarray:
        """The MWh that each unit is to hold at the horizon's end, and NaN where nothing is set."""
        return self.where_set("final_level") * self.storage_capacity.values

    def where_set(self, name: str) -> np.ndarray:
        """By unit, an optional variable that only some of them have; and NaN for the others."""
        if name not in self:
            return np.full(self.capacity.shape, np.nan)
        return self.data[name].to_series().reindex(self.labels("unit")).to_numpy(float)

    def ramp_limits(self) -> np.ndarray:
        """Each unit's largest change in MW an hour, and infinity where it has none."""
        if "ramp" not in self:
            return np.full(self.capacity.shape, np.inf)
        return np.where(self.ramp.values > 0, self.ramp.values, np.inf)

    def fall_limits(self) -> np.ndarray:
        """The same downward, where that may have a limit of its own."""
        own = self.by_unit("ramp_down")
        return np.where(own > 0, own, self.ramp_limits())

    def offer_steps(self) -> pd.DataFrame:
        """A row for each step: its `unit`'s position, its `start` and `end`, and its `markup`.

        The ends are shares of the unit's capacity.
        """
        ends = self.offer_up_to.values
        starts = np.column_stack([np.zeros(len(ends)), ends[:, :-1]])
        unit, step = np.nonzero(ends > starts)
        return pd.DataFrame(
            {
                "unit": unit,
                "start": starts[unit, step],
                "end": ends[unit, step],
                "markup": self.offer_markup.values[unit, step],
            }
        )

    def marginal_cost(self, hours: slice = ALL) -> np.ndarray:
        """cost + fuel price / efficiency + CO2 price × CO2, by time and unit, before any markup."""
        fuel_price = self._look_up("fuel_price", self.unit_fuel.values, hours, 0.0)
        total = np.divide(fuel_price, self.efficiency.values, out=fuel_price)
        total += self.cost.values
        total += np.outer(self.co2.values, self.co2_price.values[hours]).T
        return total

    def cost_of(self, output: np.ndarray, hours: slice = ALL) -> np.ndarray:
        """The area under each unit's offer curve, up to `output` (time, unit). Charging is free."""
        produced = np.maximum(output, 0)
        total = produced * self.marginal_cost(hours)
        ends = self.offer_up_to.values * self.capacity.values[:, None]
        for step, markup in enumerate(self.offer_markup.values.T):
            if markup.any():
                start = ends[:, step - 1] if step else 0
                total += markup * np.clip(produced - start, 0, ends[:, step] - start)
        return total

    def headlines(self) -> dict[str, str]:
        """The year studied, and what the horizon stands for."""
        time = self.labels("time")
        text = f"{self.year}, on {len(time):,} hours from {time[0]:%Y-%m-%d %H:%M} UTC"
        if to_year(time) != 1:
            text += f", which stand for a year: sums for a year are theirs × {to_year(time):.4g}"
        return {"Year studied": text}

    def problems(self) -> Iterator[str]:
        """Offers that do not rise, and what a kind of unit cannot have."""
        units = self.labels("unit")
        up_to = self.offer_up_to.values
        if self.labels("month").tolist() != list(range(1, 13)):
            yield "month: the labels must be 1 to 12"
        if not len(units):
            yield "unit: there is none"
            return
        above_one = self.labels("profile")[self.profiles.values.max(axis=0, initial=0) > 1]
        is_storage = self.kind.values == "storage"
        faults = {
            "offer_up_to: must rise to 1": (np.diff(up_to) < 0).any(axis=1) | (up_to[:, -1] != 1),
            "offer_markup: must not fall": (np.diff(self.offer_markup.values) < 0).any(axis=1),
            "availability: its profile exceeds 1": np.isin(self.availability.values, above_one),
            "min_output: storage cannot have one": is_storage & (self.min_output.values > 0),
        }
        if "downstream" in self:
            faults["downstream: must be a reservoir, and not lead back"] = wrong_rivers(
                units, self.downstream.values, self.kind.values
            )
        for fault, wrong in faults.items():
            if wrong.any():
                yield f"{fault}, at unit={listing(units[wrong])}"


def wrong_rivers(units: pd.Index, downstream: np.ndarray, kind: np.ndarray) -> np.ndarray:
    """Whether each unit's water joins it to one with no reservoir, or runs in a circle."""
    below = units.get_indexer(downstream)
    stores = np.isin(kind, ("dam", "storage"))
    # Each round doubles the way downstream. Only water in a circle never gets to an end.
    reached = below
    for _ in range(len(units).bit_length()):
        reached = np.where(reached >= 0, reached[reached], -1)
    return (below >= 0) & (~stores | ~stores[below] | (reached >= 0))
