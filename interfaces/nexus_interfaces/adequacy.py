"""How often there is not enough, and what a plan must do about it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from nexus import Interface, Variable
from nexus.messages import listing
from nexus_interfaces.arrays import share
from nexus_interfaces.fleet import Fleet
from nexus_interfaces.grid import Grid

_IMPRECISE = 0.3  # a relative error from which an estimate is a warning


def _amount(dims: str, units: str, meaning: str, **more: Any) -> Variable:
    return Variable(dims, units, meaning, low=0, **more)


class Adequacy(Interface, name="adequacy", same_labels={"zone": "grid.zone"}):
    """Loss of load over the horizon, from samples of weather and outages.

    A sample is one `draw` of the outages in one `weather_year`. An *event* is a run of short hours
    in one zone. Errors are standard errors, for the weather years that are given.
    """

    lole = _amount("zone", "h", "Loss-of-load expectation")
    lole_error = _amount("zone", "h", "Its standard error")
    lole_upper = _amount("zone", "h", "Its upper bound, with 95 % confidence")
    lole_p95 = _amount("zone", "h", "The 95th percentile of the samples")
    eens = _amount("zone", "MWh", "Expected energy not served")
    eens_error = _amount("zone", "MWh", "Its standard error")
    eens_upper = _amount("zone", "MWh", "Its upper bound, with 95 % confidence")
    eens_p95 = _amount("zone", "MWh", "The 95th percentile of the samples")
    sample_hours = _amount("weather_year draw zone", "h", "Each sample's short hours")
    sample_energy = _amount("weather_year draw zone", "MWh", "Each sample's energy not served")

    events = _amount("zone", "1", "Expected number of events")
    event_hours = _amount("zone", "h", "Mean length of an event")
    events_by_length = _amount("length zone", "1", "Expected number of events of so many hours")
    lole_by_time = _amount("month hour zone", "h", "By month and hour of the local day")
    eens_by_time = _amount("month hour zone", "MWh", "Likewise")
    profile_when_short = _amount("profile zone", "1", "Each profile's mean in the short hours")

    worst_sample = Variable("", "1", "Where the worst event lies", dtype="str", optional=True)
    worst_demand = Variable("event_time zone", "MW", "Demand around it", optional=True)
    worst_supply = _amount(
        "event_time zone", "MW", "What plants without a reservoir could give", optional=True
    )
    worst_outages = _amount("event_time zone", "MW", "What outages have taken", optional=True)
    worst_shed = _amount("event_time zone", "MW", "Demand not served", optional=True)

    eens_bought = Variable("reserve zone", "MWh", "EENS that a reserve avoids", optional=True)
    eens_bought_error = _amount("reserve zone", "MWh", "Its standard error", optional=True)

    elcc = _amount("credited", "MW", "Effective load carrying capability", optional=True)
    elcc_error = _amount("credited", "MW", "Its standard error", optional=True)
    efc = _amount("credited", "MW", "Equivalent firm capacity", optional=True)
    efc_error = _amount("credited", "MW", "Its standard error", optional=True)
    credited_capacity = _amount("credited", "MW", "Installed capacity", optional=True)

    lole_target = _amount("held_zone", "h", "The standard, over the horizon", optional=True)

    def sample_count(self) -> int:
        """Of all weather years together."""
        return self.data.sizes["weather_year"] * self.data.sizes["draw"]

    def in_words(self, zone: str) -> str:
        """A zone's LOLE and EENS with their errors; or, if no sample is short, their bounds."""
        own = self.data.sel(zone=zone)
        if own.lole > 0:
            hours = with_error(own.lole.item(), own.lole_error.item())
            energy = with_error(own.eens.item(), own.eens_error.item())
            return f"LOLE {hours} h, EENS {energy} MWh"
        if own.lole_upper > 0:
            bounds = f"{own.lole_upper.item():.2g} h, and EENS below {own.eens_upper.item():,.0f}"
            return f"no shortage in any sample, so LOLE is likely below {bounds} MWh"
        return "no shortage, and nothing can fail"

    def final_headlines(self, grid: Grid) -> dict[str, str]:
        """The risk of the focus zone, and of the others that are short most often."""
        years = self.data.sizes["weather_year"]
        draws = f"{self.data.sizes['draw']:,} of the outages"
        found = {"Draws": draws + (f", in each of {years} weather years" if years > 1 else "")}
        lole = self.lole.to_series().drop(grid.focus_zone)
        for zone in (grid.focus_zone, *lole[lole > 0].nlargest(4).index):
            found[f"Adequacy of {zone}"] = self.in_words(zone)
        for name in self.data.indexes.get("reserve", ()):
            own = self.data.sel(reserve=name)
            bought = [
                f"{with_error(mwh, error)} MWh in {zone}"
                for zone, mwh, error in zip(
                    self.labels("zone"),
                    own.eens_bought.values,
                    own.eens_bought_error.values,
                    strict=True,
                )
                if zone == grid.focus_zone or abs(mwh) > 2 * error
            ]
            found[f"EENS that the {name} avoids"] = listing(bought, 4)
        if "elcc" in self:
            names = ["elcc", "elcc_error", "efc", "efc_error", "credited_capacity"]
            for name, own in self.data[names].to_dataframe().iterrows():
                found[f"Capacity credit of {name}"] = (
                    f"ELCC {with_error(own.elcc, own.elcc_error)} MW and EFC "
                    f"{with_error(own.efc, own.efc_error)}, of {own.credited_capacity:,.0f}"
                )
        return found

    def final_warnings(self, grid: Grid) -> Iterator[str]:
        """A standard that is missed, and an estimate that says little."""
        if "lole_target" in self:
            for zone, target in self.lole_target.to_series().items():
                if self.lole.sel(zone=zone) > target:
                    yield f"{zone} misses its lole_target of {target:g} h: {self.in_words(zone)}"
        own = self.data.sel(zone=grid.focus_zone)
        if own.eens_error > _IMPRECISE * own.eens:
            short = int((own.sample_hours > 0).sum())
            yield (
                f"the EENS of {grid.focus_zone} is uncertain by "
                f"{(own.eens_error / own.eens).item():.0%}, as it is short in {short} of "
                f"{self.sample_count():,} samples. Raise draws, or set precision"
            )

    def figures(self) -> dict[str, xr.DataArray]:
        """By zone, with their errors."""
        return {name: self.data[name] for name in ("lole", "lole_error", "eens", "eens_error")}


def with_error(value: float, error: float) -> str:
    """To the second digit of the error."""
    digits = int(np.clip(1 - np.floor(np.log10(error or abs(value) / 100 or 1)), 0, 6))
    return f"{value:,.{digits}f} ± {error:,.{digits}f}"


class FirmCapacity(Interface, name="firm_capacity", some_labels={"zone": "grid.zone"}):
    """What a plan must have in each zone to meet its standard.

    A unit counts with its *credit*: the share of its capacity that helps in a short hour.
    """

    required = _amount("zone", "MW", "Least sum of capacity × credit; 0 for any", neutral=0)
    profile_credit = _amount("profile zone", "1", "Of a unit with this availability", tracked=False)
    duration_credit = _amount("duration zone", "1", "Of storage for so many hours", tracked=False)
    step = Variable("zone", "MW", "The last change that was asked for", tracked=False)
    lowerings = _amount("zone", "1", "How often less was asked for", tracked=False)

    def credits(self, grid: Grid, fleet: Fleet) -> np.ndarray:
        """By (unit, zone). A unit has one only in its own zone."""
        zones = self.labels("zone")
        by_profile = pd.DataFrame(self.profile_credit.values, self.labels("profile"))
        credit = by_profile.reindex(fleet.availability.values, fill_value=1).to_numpy(copy=True)
        credit *= 1 - fleet.by_unit("forced_outage_rate")[:, None]
        stored = fleet.reservoirs()
        energy = (fleet.storage_capacity * fleet.discharge_efficiency).values
        hours = share(energy, fleet.capacity.values)[stored]
        for column, curve in enumerate(self.duration_credit.values.T):
            credit[stored, column] *= np.interp(hours, self.labels("duration"), curve)
        own_zone = grid.labels("zone").values[grid.zones_of(fleet.unit_bus)]
        return credit * (own_zone[:, None] == zones.values)
