"""How far each unit can leave its schedule, and at what price: section 3.9.1."""

from dataclasses import dataclass

import numpy as np

from nexus_interfaces import Investments, Market
from nexus_interfaces.arrays import share
from nexus_intraday.forecast_errors import RUNNING_MW
from nexus_kit.markets import Headroom, Month, Places


@dataclass(frozen=True)
class Side:
    """One direction of one day. Arrays are by (hour, unit), and volumes are MW.

    Attributes:
        free: What each may trade.
        secondary: What it holds as secondary reserve, if the market has told that apart.
        tertiary: What else it holds as FRR.
        price: What it asks to rise, or pays to fall, before any markup of its offer steps.
    """

    free: np.ndarray
    secondary: np.ndarray
    tertiary: np.ndarray
    price: np.ndarray

    def of(self, units: np.ndarray) -> "Side":
        """With only these units."""
        tables = (self.free, self.secondary, self.tertiary, self.price)
        return Side(*(table[:, units] for table in tables))


class Flexibility:
    """The kit's headroom as offers, within one hour's ramp."""

    def __init__(
        self,
        fleet: Investments,
        zones: Places,
        market: Market,
        headroom: Headroom,
        tariff: np.ndarray,
    ) -> None:
        self._fleet = fleet
        self._zones = zones
        self._market = market
        self._headroom = headroom
        self._tariff = tariff
        self._is_variable = fleet.kind.values == "variable"
        self._ramp_cost = fleet.by_unit("ramp_cost")
        self._start_cost = fleet.by_unit("start_cost")
        self._rise = fleet.ramp_limits()
        self._fall = fleet.fall_limits()
        self._reservoirs = headroom.water.units

    def begin(self, month: Month) -> None:
        """Look up what holds in its hours."""
        fleet = self._fleet
        self._month = month
        self.available = fleet.available(month.hours)
        self.output = self._headroom.scheduled(month.hours)
        self._least, self._most = self._headroom.output_range(month.hours)
        cost = fleet.marginal_cost(month.hours) - fleet.by_unit("premium")

        is_off = self.output < RUNNING_MW
        self._ask = cost + self._ramp_cost + is_off * share(self._start_cost, self.available)
        units = self._reservoirs
        price = self._market.day_ahead_price.values[month.hours][:, self._zones.of_unit[units]]
        sold = np.maximum(self.output[:, units], 0)
        for week in month.weeks:
            weights = np.where(sold[week].any(axis=0), sold[week], 1)
            mean_price = np.average(price[week], axis=0, weights=weights)
            self._ask[week, units] = np.maximum(mean_price, cost[week, units])
        self._bid = np.where(np.isnan(self._tariff), cost - self._ramp_cost, -self._tariff)

    def _held(self, name: str, day: slice) -> np.ndarray:
        """MW by (hour, unit) of a reserve product."""
        return self._headroom.reserves(self._in_horizon(day), name)

    def _in_horizon(self, day: slice) -> slice:
        return slice(self._month.hours.start + day.start, self._month.hours.start + day.stop)

    def overcharge(self, day: slice, output: np.ndarray) -> np.ndarray:
        """The charging in these MW by (hour, unit) that no longer fits into its store."""
        found = np.zeros(output.shape)
        stored = self._reservoirs
        found[:, stored] = self._headroom.water.overcharge(self._in_horizon(day), output[:, stored])
        return found

    def sides(self, day: slice, output: np.ndarray, has_failed: np.ndarray) -> tuple[Side, Side]:
        """Upward and downward from these MW by (hour, unit), for one day of the month.

        Charging does not move, and a unit that has failed gives no more than it still does.
        """
        may_move = self.output[day] >= 0
        may_rise = may_move & ~self._is_variable & ~has_failed
        above = np.minimum(self._most[day] - output, self._rise + self._held("frr_up", day))
        below = np.minimum(output - self._least[day], self._fall + self._held("frr_down", day))
        fcr = self._held("fcr", day)
        above = np.maximum(above - fcr, 0) * may_rise
        below = np.maximum(below - fcr, 0) * may_move

        least, most = self._headroom.water_range(self._in_horizon(day), output)
        above = np.clip(most - output, 0, above)
        below = np.clip(output - least, 0, below)
        return (
            self._side("up", day, above, self._ask[day]),
            self._side("down", day, below, self._bid[day]),
        )

    def _side(self, way: str, day: slice, room: np.ndarray, price: np.ndarray) -> Side:
        """Reserves have the first call on the room."""
        frr = np.minimum(self._held(f"frr_{way}", day), room)
        secondary = np.minimum(self._held(f"secondary_{way}", day), frr)
        spinning = self._held("spinning", day) if way == "up" else 0
        return Side(np.maximum(room - frr - spinning, 0), secondary, frr - secondary, price)
