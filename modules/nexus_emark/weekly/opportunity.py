"""Reserves at the profit that holding them costs, paid as bid: section 3.6.1."""

from dataclasses import dataclass

import numpy as np

from nexus_emark.reserves import Reserve, ReservePeriod
from nexus_emark.weekly.plants import Limits, Plants
from nexus_interfaces import Investments
from nexus_interfaces.arrays import share
from nexus_interfaces.market_design import PRODUCTS
from nexus_kit.markets import Conditions, Places, merit_order

_FCR_SHARE = 0.03  # of capacity
# As shares of the hourly ramp, or without one of capacity.
_SECONDARY_SHARE = 1 / 12
_TERTIARY_SHARE = 1 / 4
_NOISE_MW = 1e-6


@dataclass(frozen=True)
class _Held:
    """MW by unit of the fleet."""

    up: np.ndarray
    down: np.ndarray


class OpportunityReserves:
    """One week's auctions, each from what the earlier ones have left.

    Args:
        fleet: Its thermal units and dams take part.
        zones: Where they are.
        plants: The thermal ones.
        conditions: The week's.
        price: As expected, by (time, zone).
        sold: The futures that will be delivered, in MW by unit.
        energy: The MWh that each dam has for the week, by unit.
    """

    def __init__(
        self,
        fleet: Investments,
        zones: Places,
        plants: Plants,
        conditions: Conditions,
        price: np.ndarray,
        sold: np.ndarray,
        energy: np.ndarray,
    ) -> None:
        self._fleet = fleet
        self._zones = zones
        self._plants = plants
        self._conditions = conditions
        self._price = price
        self._sold = sold
        self._hours = len(price)
        self._is_dam = fleet.kind.values == "dam"
        self._must_run, self._floor = plants.floor(conditions)  # (time, thermal unit)
        self._mean_output = np.maximum(energy / self._hours, sold)
        self._held = _Held(0 * sold, 0 * sold)
        self._sets_needed = 0 * sold  # as a share of a unit's sets

    def cleared(self, hours: slice, secondary_share: float) -> ReservePeriod:
        """FCR, secondary, and tertiary up and down. `hours` is where the week lies in its month."""
        fleet = self._fleet
        fcr, up, down = (
            fleet.data[f"{name}_requirement"].values[self._conditions.month.hours].max(axis=0)
            for name in PRODUCTS
        )
        capacity = fleet.capacity.values
        rise = np.where(np.isfinite(fleet.ramp_limits()), fleet.ramp_limits(), capacity)
        fall = np.where(np.isfinite(fleet.fall_limits()), fleet.fall_limits(), capacity)
        both_ways = secondary_share * np.maximum(up, down)

        products = {"fcr": self._auction(fcr, _FCR_SHARE * capacity, up=1, down=1)}
        speed = _SECONDARY_SHARE * np.minimum(rise, fall)
        secondary = self._auction(both_ways, speed, up=1, down=1)
        tertiary = {
            "up": self._auction(up - both_ways, _TERTIARY_SHARE * rise, up=1, down=0),
            "down": self._auction(down - both_ways, _TERTIARY_SHARE * fall, up=0, down=1),
        }
        bought = (products["fcr"], secondary, *tertiary.values())
        paid = np.sum([one.held * one.bid for one in bought], axis=0)
        for way, own in tertiary.items():
            held = secondary.held + own.held
            worth = (secondary.held * secondary.bid + own.held * own.bid) @ self._zones.from_units
            price = share(worth, held @ self._zones.from_units)
            products[f"frr_{way}"] = Reserve(held, price, secondary.shortfall + own.shortfall)
            if secondary_share:
                products |= {f"secondary_{way}": secondary, f"tertiary_{way}": own}
        return ReservePeriod(hours, products, payment=paid * self._hours)

    def kept_running(self) -> np.ndarray:
        """The MW above must-run output that these reserves force, by (time, unit of the fleet)."""
        units = self._plants.units
        sets = self._plants.data.sets.to_numpy()
        on = np.ceil(self._sets_needed[units] * sets - _NOISE_MW).clip(0, sets) / sets
        forced = np.tile(self._held.down, (self._hours, 1))
        forced[:, units] += np.maximum(on * self._floor - self._must_run, 0)
        return forced

    def _auction(self, required: np.ndarray, speed: np.ndarray, up: int, down: int) -> Reserve:
        """One product, which needs room in the ways that are 1."""
        zones = self._zones
        required = np.maximum(required, 0)
        able = np.minimum(speed, self._room(up, down))
        volume = np.minimum(able, required[zones.of_unit])
        bid = np.zeros(len(volume))
        sellers = np.flatnonzero(volume > _NOISE_MW)
        if len(sellers):
            then = _Held(self._held.up + up * volume, self._held.down + down * volume)
            lost = self._profit(sellers, self._held) - self._profit(sellers, then)
            bid[sellers] = np.maximum(lost, 0) / (volume[sellers] * self._hours)

        by_zone = volume * (volume > _NOISE_MW) * zones.from_units.T.toarray()
        held = merit_order(by_zone, bid, required)[0].sum(axis=0)
        self._held = _Held(self._held.up + up * held, self._held.down + down * held)
        self._sets_needed = np.maximum(self._sets_needed, down * share(held, able))
        bought = held @ zones.from_units
        price = share((held * bid) @ zones.from_units, bought)
        return Reserve(held, price, np.maximum(required - bought, 0).round(9), bid)

    def _room(self, up: int, down: int) -> np.ndarray:
        """The most MW by unit that fit into every hour, beside what it holds."""
        fleet = self._fleet
        held = self._held
        available = self._conditions.available
        floor = np.minimum(fleet.min_output.values, available)
        must_run = floor.copy()
        floor[:, self._plants.units] = self._floor
        must_run[:, self._plants.units] = self._must_run
        ceiling = available - held.up
        lowest = floor + held.down

        # Upward reserve alone lets a unit stay off.
        running = np.where((held.down > 0) | (down > 0), lowest, must_run)
        room = ((ceiling - running) / (up + down)).min(axis=0)
        if up:
            room = np.minimum(room, (ceiling - self._sold).min(axis=0))
            above_its_water = ceiling.mean(axis=0) - self._mean_output
            room = np.where(self._is_dam, np.minimum(room, above_its_water), room)
        if down:  # a dam cannot run for long on more than its water
            below_its_water = self._mean_output - lowest.max(axis=0)
            room = np.where(self._is_dam, np.minimum(room, below_its_water), room)
        return np.maximum(room, 0) * (self._is_dam | (fleet.kind.values == "thermal"))

    def _profit(self, sellers: np.ndarray, held: _Held) -> np.ndarray:
        """The most that these units of the fleet expect of the day-ahead market."""
        profit = np.zeros(len(self._sold))
        dams = sellers[self._is_dam[sellers]]
        profit[dams] = self._of_dams(dams, held)
        units = self._plants.units
        chosen = np.flatnonzero(np.isin(units, sellers))
        if len(chosen):
            limits = Limits(
                least=np.maximum(self._floor + held.down[units], self._sold[units]),
                most=self._conditions.available[:, units] - held.up[units],
                stays_on=(self._must_run > 0) | (held.down[units] + self._sold[units] > 0),
            )
            best = self._plants.schedule(chosen, self._conditions, self._price, limits)
            profit[units[chosen]] = best.profit(self._plants.past_of(chosen))
        return profit[sellers]

    def _of_dams(self, dams: np.ndarray, held: _Held) -> np.ndarray:
        """Each runs at its least, and sells the rest of its energy in the dearest hours."""
        available = self._conditions.available[:, dams]
        most = available - held.up[dams]
        least = np.minimum(self._fleet.min_output.values[dams], available) + held.down[dams]
        least = np.minimum(np.maximum(least, self._sold[dams]), most)
        price = self._price[:, self._zones.of_unit[dams]]
        rest = self._mean_output[dams] * self._hours - least.sum(axis=0)
        more, _ = merit_order((most - least).T, -price.T, np.maximum(rest, 0))
        return ((least + more.T) * price).sum(axis=0)
