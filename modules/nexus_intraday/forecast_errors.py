"""How each day differs from its forecast, by the quarter-hour: section 3.8."""

from dataclasses import dataclass

import numpy as np

from nexus_interfaces import Investments, MarketDesign
from nexus_interfaces.arrays import share
from nexus_intraday.guesses import outage_rates
from nexus_intraday.options import Options
from nexus_kit.forecasts import QUARTERS, Weather, normal_errors
from nexus_kit.markets import Load

_QUARTERS_A_YEAR = QUARTERS * 8760
RUNNING_MW = 1e-3  # from which a unit counts as on


@dataclass(frozen=True)
class DayErrors:
    """One day's. All amounts are MW."""

    imbalance: np.ndarray  # (quarter-hour, zone): (3.6)
    output: np.ndarray  # (hour, unit): the change from wind and sun
    lost: np.ndarray  # (hour, unit): to outages
    demand: np.ndarray  # (hour, zone): its rise


class ErrorSampler:
    """Draws them. If the scenario gives the imbalances, those count as errors of demand.

    Attributes:
        weather: The units that have forecast errors.
    """

    def __init__(
        self, fleet: Investments, design: MarketDesign, load: Load, options: Options
    ) -> None:
        self._options = options
        self._zones = zones = load.zones
        hours = len(fleet.labels("time"))
        self.weather = Weather(fleet, zones.of_unit, len(zones), options)
        self._given = None
        if "imbalance" in design:
            self._given = design.imbalance.values.reshape(QUARTERS * hours, -1)
            return

        # Each has its own stream, so that changing one leaves the others as they are.
        for_demand, for_weather, self._for_outages = np.random.default_rng(options.seed).spawn(3)
        shape = (QUARTERS * hours, len(zones))
        spread = (options.demand_bias, options.demand_deviation, options.correlation)
        errors = np.maximum(normal_errors(for_demand, shape, *spread), -1)
        demand = np.maximum(load.demand.through(zones.from_buses).at(), 0)
        self._demand = errors * np.repeat(demand, QUARTERS, axis=0)
        self._weather_errors = self.weather.errors(for_weather, hours)
        self._failures = outage_rates(fleet) * fleet.capacity.values / 1000  # a year, by unit
        self._events = self._for_outages.poisson(
            self._failures @ zones.from_units / _QUARTERS_A_YEAR, shape
        )

    def of(self, day: slice, available: np.ndarray, output: np.ndarray) -> DayErrors:
        """For some hours of the horizon, with the market's MW by (hour, unit)."""
        quarters = slice(QUARTERS * day.start, QUARTERS * day.stop)
        change = np.zeros(output.shape)
        if self._given is not None:
            return DayErrors(self._given[quarters], change, change, -_hourly(self._given[quarters]))

        # A unit that the market has curtailed stays so, by the same share.
        units = self.weather.units
        used = np.repeat(share(output[:, units], available[:, units]), QUARTERS, axis=0)
        outcome = self.weather.outcome(available, self._weather_errors[quarters])
        weather = used * outcome - np.repeat(output[:, units], QUARTERS, axis=0)
        change[:, units] = _hourly(weather)

        out = self._outages(self._events[quarters], output)
        failed = np.flatnonzero(out[-1])
        lost = np.minimum(out[:, failed], np.repeat(output[:, failed], QUARTERS, axis=0).clip(0))
        hourly_lost = np.zeros(output.shape)
        hourly_lost[:, failed] = _hourly(lost)

        to_zones = self._zones.from_units
        imbalance = weather @ to_zones[units] - lost @ to_zones[failed] - self._demand[quarters]
        return DayErrors(imbalance, change, hourly_lost, _hourly(self._demand[quarters]))

    def _outages(self, events: np.ndarray, output: np.ndarray) -> np.ndarray:
        """The MW that have failed, by (quarter-hour, unit). They stay out until midnight.

        Each event takes its size from one running unit after another, as likely as each is to fail.
        """
        random = self._for_outages
        options = self._options
        out = np.zeros((len(events), output.shape[1]))
        for quarter, zone in np.repeat(np.argwhere(events), events[events > 0], axis=0):
            size = random.normal(options.outage_mw, options.outage_deviation_mw)
            if size <= 0:
                size = options.outage_mw
            running = output[quarter // QUARTERS] - out[quarter]
            is_exposed = (self._zones.of_unit == zone) & (self._failures > 0)
            units = np.flatnonzero(is_exposed & (running > RUNNING_MW))
            time_to_failure = random.exponential(size=len(units)) / self._failures[units]
            units = units[np.argsort(time_to_failure)]
            so_far = np.minimum(running[units].cumsum(), size)
            out[quarter:, units] += np.diff(so_far, prepend=0)
        return out


def _hourly(by_quarter: np.ndarray) -> np.ndarray:
    quarters, columns = by_quarter.shape
    return by_quarter.reshape(quarters // QUARTERS, QUARTERS, columns).mean(axis=1)
