"""Goes through the horizon day by day, and changes a copy of the market's schedule."""

import numpy as np

from nexus import progress
from nexus_interfaces import Balancing, Dispatch, Grid, Investments, Market, MarketDesign
from nexus_interfaces.arrays import share
from nexus_intraday.clearing import ZoneMarket
from nexus_intraday.forecast_errors import ErrorSampler
from nexus_intraday.guesses import tariffs
from nexus_intraday.offers import Flexibility
from nexus_intraday.options import Options
from nexus_kit.forecasts import QUARTERS
from nexus_kit.markets import Headroom, Load, Month, months

_TINY_MW = 1e-9  # gives the buses of a zone without demand equal weights


class Balancer:
    """Each zone balances alone, so all trade between them stays as the market has left it."""

    def __init__(
        self,
        grid: Grid,
        fleet: Investments,
        design: MarketDesign,
        market: Market,
        dispatch: Dispatch,
        options: Options,
    ) -> None:
        self._grid = grid
        self._fleet = fleet
        self._dispatch = dispatch
        self._price = market.day_ahead_price.values
        self._months = months(fleet.labels("time"), design.timezone)
        self._demand = Load(grid, fleet)
        zones = self._zones = self._demand.zones
        self._sampler = ErrorSampler(fleet, design, self._demand, options)
        tariff = tariffs(fleet, self._sampler.weather)
        headroom = self._headroom = Headroom(fleet, dispatch, market)
        self._flexibility = Flexibility(fleet, zones, market, headroom, tariff)

        steps = {
            "unit": headroom.step_unit,
            "start": headroom.step_start,
            "end": headroom.step_end,
            "markup": headroom.markup * np.isnan(tariff)[headroom.step_unit],
        }
        is_split = "secondary_up" in dispatch or "secondary_down" in dispatch
        self._markets = [
            ZoneMarket(np.flatnonzero(zones.of_unit == zone), steps, is_split, options)
            for zone in range(len(zones))
        ]

        # MW by (time, zone). A redispatch adds its own to the market's.
        self._is_redispatched = "position_change" in dispatch
        self._shed = market.shed.values.copy()
        self._surplus = market.surplus.values.copy()
        if self._is_redispatched:
            self._shed += dispatch.data["shed"].values
            self._surplus += dispatch.data["dumped"].values

        self._output = dispatch.output.values.copy()
        self._load = dispatch.load.values.copy()
        self._revenue = np.zeros(len(tariff))
        self._asked = np.zeros(len(tariff))
        self._days: list[dict[str, np.ndarray]] = []  # the variables by zone
        self._cost = np.zeros(self._price.shape)

    def run(self) -> Balancing:
        """The whole horizon."""
        for month in progress(self._months):
            self._balance_month(month)
        labels = {"zone": self._grid.labels("zone").values, "quarter": np.arange(QUARTERS) + 1}
        by_zone = {
            name: np.concatenate([day[name] for day in self._days]) for name in self._days[0]
        }
        # The market's dispatch may itself be a later stage's, with variables of its own.
        plain = self._dispatch.data[[name for name in Dispatch.variables if name in self._dispatch]]
        return Balancing(plain.assign_coords(labels)).replace(
            currency=self._fleet.currency,
            output=self._output,
            load=self._load,
            revenue=self._revenue,
            margin=self._revenue - self._asked,
            cost=self._cost,
            shed=self._shed,
            surplus=self._surplus,
            after_redispatch=self._is_redispatched,
            **by_zone,
        )

    def _balance_month(self, month: Month) -> None:
        flexibility = self._flexibility
        flexibility.begin(month)
        output = flexibility.output.copy()
        more_load = np.zeros((len(month), len(self._zones)))
        hours = month.hours
        shed_before = self._shed[hours].copy()
        surplus_before = self._surplus[hours].copy()
        for day in month.days:
            output[day], more_load[day] = self._balance_day(day, month.hours.start)

        served = shed_before - self._shed[hours]
        undumped = surplus_before - self._surplus[hours]
        if served.any() or undumped.any():
            at_buses = self._demand.unmet(hours, self._load[hours], served, undumped)
            self._load[hours] += np.subtract(*at_buses)

        cost = self._fleet.cost_of(output, hours) - self._fleet.cost_of(flexibility.output, hours)
        self._cost[hours] = cost @ self._zones.from_units
        self._output[hours] = output
        weights = np.maximum(self._demand.demand.at(hours), 0) + _TINY_MW * self._demand.live
        for_each_mw = share(more_load, weights @ self._zones.from_buses)
        self._load[hours] += weights * for_each_mw[:, self._zones.of_bus]

    def _balance_day(self, day: slice, first_hour: int) -> tuple[np.ndarray, np.ndarray]:
        """Gives the MW by (hour, unit), and the rise in served load by (hour, zone)."""
        flexibility = self._flexibility
        hours = slice(first_hour + day.start, first_hour + day.stop)
        errors = self._sampler.of(hours, flexibility.available[day], flexibility.output[day])
        output = flexibility.output[day] + errors.output - errors.lost
        not_charged = flexibility.overcharge(day, output)
        output += not_charged
        imbalance = errors.imbalance + _by_quarter(not_charged @ self._zones.from_units)
        to_balance = self._beyond_shed_and_surplus(hours, imbalance)
        up, down = flexibility.sides(day, output, has_failed=errors.lost > 0)

        moved = np.zeros(output.shape)
        by_zone = []
        for zone, market in enumerate(self._markets):
            units = market.units
            price = self._price[hours, zone]
            found, ledger = market.clear(
                to_balance[:, zone], price, output[:, units], up.of(units), down.of(units)
            )
            by_zone.append(found)
            moved[:, units] = ledger.moved
            self._revenue[units] += ledger.revenue.sum(axis=0)
            self._asked[units] += ledger.asked.sum(axis=0)
        self._headroom.note(hours, output + moved)

        values = {name: np.stack([own[name] for own in by_zone], axis=-1) for name in by_zone[0]}
        values["imbalance"] = imbalance.reshape(values["uncovered"].shape)
        values["outage"] = errors.lost @ self._zones.from_units
        self._days.append(values)
        return output + moved, errors.demand - values["uncovered"].mean(axis=1)

    def _beyond_shed_and_surplus(self, hours: slice, imbalance: np.ndarray) -> np.ndarray:
        """Spare power first serves load that is shed, and a lack first takes what is dumped.

        Gives what is left of the imbalance, in MW by (quarter-hour, zone).
        """
        for unmet, sign in ((self._shed, 1), (self._surplus, -1)):
            before = _by_quarter(unmet[hours])
            after = before - np.clip(sign * imbalance, 0, before)
            imbalance = imbalance - sign * (before - after)
            unmet[hours] = after.reshape(-1, QUARTERS, len(self._zones)).mean(axis=1)
        return imbalance


def _by_quarter(hourly: np.ndarray) -> np.ndarray:
    return np.repeat(hourly, QUARTERS, axis=0)
