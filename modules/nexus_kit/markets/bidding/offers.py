"""Stepped offers (section 3.1.2), pooled so that equal ones are one variable of the clearing."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse

from nexus import warn
from nexus.messages import listing
from nexus_interfaces import Fleet, Investments
from nexus_interfaces.arrays import membership, share
from nexus_kit.markets.bidding.cycling import cycling_factor
from nexus_kit.markets.calendar import Month
from nexus_kit.markets.cost_level import fossil_cost, warn_without_fossil_units
from nexus_kit.markets.load import Load
from nexus_kit.markets.places import Places
from nexus_kit.markets.schedule import Conditions
from nexus_kit.options import OfferCurve, SpotOptions

_RISING_STEPS = 4  # of an offer curve, above its must-run share


@dataclass(frozen=True)
class Steps:
    """The offer steps of some units. Arrays of its methods have units or steps as the last axis."""

    units: np.ndarray  # positions in the fleet
    owner: np.ndarray  # (step): its unit's position in `units`
    start: np.ndarray  # (step): the MW of its unit's output at which it begins
    end: np.ndarray
    per_available: np.ndarray  # (step): 1 / capacity if it shrinks with what is available, else 0
    pool: np.ndarray  # (step)
    to_pools: sparse.csr_array  # (step, pool)

    def volumes(
        self, floor: np.ndarray, ceiling: np.ndarray, available: np.ndarray | None = None
    ) -> np.ndarray:
        """The MW that each step offers between its unit's floor and ceiling."""
        if len(self.owner) == len(self.units):  # one step each, which spans the whole unit
            room = ceiling - floor
            return np.maximum(room, 0.0, out=room)
        # A month's tables are large, so each step of the sum is done in place.
        bottom = _by_step(floor, self.owner)
        top = _by_step(ceiling, self.owner)
        if available is not None and self.per_available.any():
            scale = _by_step(available, self.owner)
            scale *= self.per_available
            scale[..., self.per_available == 0] = 1
            np.maximum(bottom, self.start * scale, out=bottom)
            np.minimum(top, np.multiply(scale, self.end, out=scale), out=top)
        else:
            np.maximum(bottom, self.start, out=bottom)
            np.minimum(top, self.end, out=top)
        top -= bottom
        return np.maximum(top, 0.0, out=top)

    def pooled(self, volumes: np.ndarray) -> np.ndarray:
        """The MW in each pool."""
        if volumes.ndim == 1:
            return np.bincount(self.pool, volumes, self.to_pools.shape[1])
        return volumes @ self.to_pools

    def accepted(self, volumes: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """Each unit's MW, if the clearing took these shares of the pools: pro rata."""
        by_step = _by_step(shares, self.pool)
        by_step *= volumes
        if len(self.owner) == len(self.units):
            return by_step
        if by_step.ndim == 1:
            return np.bincount(self.owner, by_step)
        return by_step @ membership(self.owner, len(self.units))


def _by_step(values: np.ndarray, column: np.ndarray) -> np.ndarray:
    """A copy with each step's `column` of the values. A step's hours lie side by side in memory."""
    return values.T.take(column, axis=0).T.astype(float, copy=False)


class Offers:
    """A fleet's offers, as the scenario's steps or by the `curves` of their technology.

    A *pool* holds the steps of one place whose price is the same function of fuel and CO2 prices.
    `cycling` multiplies fossil offers, by (time, zone). A unit that is marked in `apart` shares
    no pool with another.

    Attributes:
        fleet: Whose offers they are.
        places: Where they are made.
        pool_place: Each pool's place.
        pool_unit: For each pool, the position of one of its units.
        draws: By (pool, account): what a MWh takes of another carrier, or of a CO2 cap.
        expected: By (time, account), the prices of those that the offers include; or None.
    """

    def __init__(
        self,
        fleet: Fleet,
        places: Places,
        curves: Mapping[str, OfferCurve] | None = None,
        cycling: np.ndarray | None = None,
        apart: np.ndarray | None = None,
    ) -> None:
        self._cycling = cycling
        self.fleet = fleet
        self.places = places
        self._steps = _steps(fleet, curves or {})
        unit = self._steps.unit.to_numpy()
        fuel = fleet.labels("fuel").get_indexer(fleet.unit_fuel.values)  # −1 for none
        cost = fleet.cost.values - np.asarray(fleet.data.get("premium", 0.0))
        terms = {
            "place": places.of_unit[unit],
            "cost": cost[unit] + self._steps.markup.to_numpy(),
            "fuel": fuel[unit],
            "efficiency": np.where(fuel >= 0, fleet.efficiency.values, 1)[unit],
            "co2": fleet.co2.values[unit],
            "opportunity": self._steps.opportunity.to_numpy(),
            "relative": self._steps.relative.to_numpy(),
            # The part of "cost" that a relative markup is no share of.
            "markup": np.where(self._steps.relative != 0, self._steps.markup, 0),
        }
        if apart is not None:
            terms["unit"] = np.where(apart[unit], unit, -1)
        draws = Investments(fleet.data).draws()
        draws[fleet.reservoirs()] = 0  # they also bid in pools of their strategy's
        by_step = np.column_stack([*terms.values(), draws[unit]])
        by_pool, first_step, self._pool_of_step = np.unique(
            by_step, axis=0, return_index=True, return_inverse=True
        )
        self._pools = dict(zip(terms, by_pool.T, strict=False))
        self.pool_unit = unit[first_step]
        self.draws = draws[self.pool_unit]
        self.expected: np.ndarray | None = None
        self.pool_place = self._pools["place"].astype(int)

    @classmethod
    def shaped(
        cls,
        fleet: Fleet,
        places: Places,
        load: Load,
        options: SpotOptions,
        apart: np.ndarray | None = None,
    ) -> Self:
        """As the options `offer_curves` and `cycling` have them."""
        cycling = None
        if options.cycling:
            warn_without_fossil_units(fleet, "cycling")
            cycling = cycling_factor(fleet, load, options.cycling, options.cycling_hours)
        return cls(fleet, places, options.offer_curves, cycling, apart)

    def prices(self, hours: slice) -> np.ndarray:
        """By (time, pool): fuel price / efficiency + cost − premium + markup + CO2 price × CO2."""
        fleet = self.fleet
        pools = self._pools
        fuel_prices = fleet.fuel_price.values[hours]
        with_no_fuel = np.column_stack([fuel_prices, np.zeros(len(fuel_prices))])
        fuel_cost = with_no_fuel[:, pools["fuel"].astype(int)] / pools["efficiency"]
        prices = fuel_cost + pools["cost"] + fleet.co2_price.values[hours, None] * pools["co2"]

        # Shares are of a price's size, so that a negative one moves the same way.
        if pools["relative"].any():
            prices += pools["relative"] * np.abs(prices - pools["markup"])
        if pools["opportunity"].any():
            prices += pools["opportunity"] * np.maximum(fossil_cost(fleet, hours) - prices, 0)
        if self._cycling is not None:
            factor = self._cycling[hours][:, self.places.zone[self.pool_place]]
            prices += (pools["co2"] > 0) * (factor - 1) * np.abs(prices)
        return prices if self.expected is None else prices + self.surcharge(hours)

    def surcharge(self, hours: slice) -> np.ndarray | float:
        """The part of the prices that is for the `draws`. A model with accounts leaves it out."""
        return 0.0 if self.expected is None else self.expected[hours] @ self.draws.T

    def conditions(self, month: Month) -> Conditions:
        """What the units have to offer in a month, and at what prices."""
        return Conditions(
            month,
            available=self.fleet.available(month.hours),
            inflow=self.fleet.inflows(month.hours, self.fleet.reservoirs()),
            prices=self.prices(month.hours),
        )

    def of(self, units: np.ndarray) -> Steps:
        """The steps of these units, whose positions must be in rising order."""
        chosen = self._steps.unit.isin(units).to_numpy()
        steps = self._steps[chosen]
        pool = self._pool_of_step[chosen]
        capacity = self.fleet.capacity.values[steps.unit]
        return Steps(
            units,
            owner=np.searchsorted(units, steps.unit),
            start=steps.start.to_numpy() * capacity,
            end=steps.end.to_numpy() * capacity,
            per_available=share(steps.by_curve.to_numpy(float), capacity),
            pool=pool,
            to_pools=membership(pool, len(self.pool_place)),
        )


def _steps(fleet: Fleet, curves: Mapping[str, OfferCurve]) -> pd.DataFrame:
    """Every unit's steps in order, with their `start` and `end` as shares of its capacity."""
    technology = fleet.technology.values
    has_no_water = np.isin(fleet.kind.values, ("thermal", "variable"))
    by_curve = has_no_water & np.isin(technology, list(curves))
    unused = sorted(curves.keys() - set(technology[has_no_water]))
    if unused:
        warn(
            f"offer_curves has no effect for {listing(unused)}: "
            "no thermal or variable unit has that technology"
        )
    replaced = fleet.labels("unit")[by_curve & fleet.offer_markup.values.any(axis=1)]
    if len(replaced):
        warn(f"offer_curves replaces the scenario's offer steps of {listing(replaced)}")

    own = fleet.offer_steps().assign(opportunity=0.0, relative=0.0, by_curve=False)
    parts = [own[~by_curve[own.unit]]]
    for name, curve in curves.items():
        units = pd.DataFrame({"unit": np.flatnonzero(by_curve & (technology == name))})
        parts.append(units.merge(_curve_steps(curve), how="cross"))
    steps = pd.concat([part for part in parts if len(part)])
    return steps.sort_values(["unit", "start"], ignore_index=True)


def _curve_steps(curve: OfferCurve) -> pd.DataFrame:
    """What would rather pay than stop; the other must-run share; and the rest, rising in price."""
    paying = curve.must_run * curve.keeps_running
    whole_cost = -1  # as a relative markup, which leaves only the absolute one
    rows = [
        (paying, -curve.pays_to_run, 0.0, whole_cost),
        (curve.must_run, -curve.discount, 0.0, -curve.relative_discount),
    ]
    for step in range(_RISING_STEPS):
        rise = (step + 1) / _RISING_STEPS
        subsidy = curve.subsidy * (1 - step / _RISING_STEPS)  # units differ in what they get
        end = 1 - (1 - curve.must_run) * (1 - rise)
        markup = curve.premium + curve.markup * rise - subsidy
        relative = curve.relative_premium + curve.relative_markup * rise
        rows.append((end, markup, curve.opportunity * (1 + rise) / 2, relative))
    steps = pd.DataFrame(rows, columns=["end", "markup", "opportunity", "relative"], dtype=float)
    steps = steps.assign(start=steps.end.shift(fill_value=0), by_curve=True)
    return steps[steps.end > steps.start]
