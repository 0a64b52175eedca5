"""Outage rates and tariffs for the units that have none, by their technology."""

import re

import numpy as np

from nexus import warn
from nexus.messages import listing
from nexus_interfaces import Fleet
from nexus_kit.forecasts import Weather
from nexus_kit.investments import plant_type_of
from nexus_kit.options import euro_rate

# Events for each GW and year: table 3.9.
_OUTAGES = {
    "coal": 41.5,
    "pumps": 31.7,
    "lignite": 24.7,
    "gas": 15.6,
    "open-cycle gas": 15.6,
    "nuclear": 11.5,
    "dams": 7.3,
}
_PUMPS = "pump|pomp|phs|hydr"
# In EUR/MWh, from Germany's law of 2017: section 3.9.1.
_ONSHORE = 46.6
_OFFSHORE = 154.0
_SOLAR = 89.1


def outage_rates(fleet: Fleet) -> np.ndarray:
    """By unit: events for each GW and year."""
    rates = fleet.where_set("outage_rate")
    technology = fleet.technology.values
    kind = fleet.kind.values
    is_unsaid = np.isnan(rates) & (kind != "variable")
    rates = np.nan_to_num(rates)
    guesses = []
    for name, own_kind in sorted(set(zip(technology[is_unsaid], kind[is_unsaid], strict=True))):
        like = "dams" if own_kind == "dam" else plant_type_of(name)
        if own_kind == "storage":
            like = "pumps" if re.search(_PUMPS, name, re.IGNORECASE) else None
        rate = _OUTAGES.get(like or "", 0)
        rates[is_unsaid & (technology == name) & (kind == own_kind)] = rate
        guesses.append(f"{name} {rate:g}")
    if guesses:
        warn(f"the column outage_rate is guessed from the technology: {listing(guesses, 20)}")
    return rates


def tariffs(fleet: Fleet, weather: Weather) -> np.ndarray:
    """By unit: what it loses for each MWh that is curtailed. NaN for one that has no tariff."""
    found = fleet.where_set("feed_in_tariff").copy()
    is_unsaid = np.isnan(found[weather.units])
    if not is_unsaid.any():
        return found
    units = weather.units[is_unsaid]
    names = fleet.technology.values[units]
    of_wind = [_OFFSHORE if "off" in name.lower() else _ONSHORE for name in names]
    rate = euro_rate(fleet, "feed-in tariffs")
    found[units] = rate * np.where(weather.is_wind[is_unsaid], of_wind, _SOLAR)
    guesses = sorted(
        {f"{name} {tariff:g}" for name, tariff in zip(names, found[units], strict=True)}
    )
    warn(f"the column feed_in_tariff is guessed from the technology: {listing(guesses, 20)}")
    return found
