"""One zone's day: the intraday auction, and then the reserves. Sections 3.9.1 and 3.6.1."""

from dataclasses import dataclass

import numpy as np

from nexus_interfaces.arrays import membership, share
from nexus_intraday.offers import Side
from nexus_intraday.options import Options
from nexus_kit.forecasts import QUARTERS
from nexus_kit.markets import merit_order

_A_LITTLE_MW = 1e-3  # a move that tells which step of an offer comes next


@dataclass(frozen=True)
class Ledger:
    """What a zone's units have done in a day. Arrays are by (hour, unit), and add up in place."""

    moved: np.ndarray  # MW
    revenue: np.ndarray
    asked: np.ndarray  # what they would have done it for


class ZoneMarket:
    """Remembers the last quarter-hour, as what lasts from one to the next is tertiary.

    `steps` is the fleet's table of offer steps, with their ends in MW.
    """

    def __init__(
        self, units: np.ndarray, steps: dict[str, np.ndarray], is_split: bool, options: Options
    ) -> None:
        self.units = units
        own = np.isin(steps["unit"], units)
        self._owner = np.searchsorted(units, steps["unit"][own])
        self._to_units = membership(self._owner, len(units))
        self._start = steps["start"][own]
        self._end = steps["end"][own]
        self._markup = steps["markup"][own]
        self._is_split = is_split
        self._options = options
        self._last_need = 0.0

    def clear(
        self, imbalance: np.ndarray, price: np.ndarray, output: np.ndarray, up: Side, down: Side
    ) -> tuple[dict[str, np.ndarray], Ledger]:
        """The dataset's variables by zone, and the ledger.

        `imbalance` is by quarter-hour, and the day-ahead `price` by hour. `output` and the sides
        have this zone's units.
        """
        ledger = Ledger(*np.zeros((3, *output.shape)))
        wanted = -self._options.intraday_share * imbalance.reshape(-1, QUARTERS).mean(axis=1)
        volume, intraday_price = self._auction(wanted, output, up, down, ledger)
        untraded = (wanted - volume).round(9)

        need = -(1 - self._options.intraday_share) * imbalance + np.repeat(untraded, QUARTERS)
        before = np.append(self._last_need, need[:-1])
        self._last_need = need[-1]
        keeps_its_sign = need * before > 0
        lasting = np.sign(need) * np.minimum(np.abs(need), np.abs(before)) * keeps_its_sign
        by_quarter = {"tertiary_need": lasting, "secondary_need": need - lasting}
        upward = self._activation(1, up, need, lasting, price, output, ledger)
        downward = self._activation(-1, down, need, lasting, price, output, ledger)
        net = {name: upward[name] + downward[name] for name in upward}
        by_quarter["secondary_activation"] = net["secondary_activation"]
        by_quarter["tertiary_activation"] = net["tertiary_activation"]
        activated = by_quarter["secondary_activation"] + by_quarter["tertiary_activation"]
        by_quarter["uncovered"] = (need - activated).round(9)

        intraday_price = np.where(np.isnan(intraday_price), price, intraday_price)
        by_hour = {
            "secondary_payment": net["secondary_payment"],
            "tertiary_payment": net["tertiary_payment"],
            "intraday_volume": volume,
            "intraday_price": intraday_price,
            "intraday_payment": volume * intraday_price,
            "untraded": untraded,
        }
        by_hour_and_quarter = {name: mw.reshape(-1, QUARTERS) for name, mw in by_quarter.items()}
        return by_hour | by_hour_and_quarter, ledger

    def _auction(
        self, wanted: np.ndarray, output: np.ndarray, up: Side, down: Side, ledger: Ledger
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each hour's volume, and its uniform price or NaN. It goes one way only."""
        rises = wanted[:, None] > 0
        sign = np.where(rises, 1, -1)
        limit = output + np.where(rises, up.free, -down.free)
        now, then = (np.clip(mw[:, self._owner], self._start, self._end) for mw in (output, limit))
        offer = np.where(rises, up.price, down.price)[:, self._owner] + self._markup
        accepted, dearest = merit_order(np.abs(then - now), sign * offer, np.abs(wanted))

        moved = sign * accepted @ self._to_units
        price = sign[:, 0] * dearest
        ledger.moved[:] += moved
        ledger.revenue[:] += moved * np.nan_to_num(price)[:, None]
        ledger.asked[:] += (sign * accepted * offer) @ self._to_units
        return moved.sum(axis=1), price

    def _activation(
        self,
        sign: int,
        side: Side,
        need: np.ndarray,
        lasting: np.ndarray,
        day_ahead_price: np.ndarray,
        output: np.ndarray,
        ledger: Ledger,
    ) -> dict[str, np.ndarray]:
        """One way. Tertiary reserve goes by merit; secondary takes all the rest, pro rata."""
        holders = np.flatnonzero((side.secondary + side.tertiary).any(axis=0))

        def by_quarter(hourly: np.ndarray) -> np.ndarray:
            return np.repeat(hourly[:, holders], QUARTERS, axis=0)

        def by_hour(values: np.ndarray) -> np.ndarray:
            return values.reshape(len(output), QUARTERS, len(holders)).mean(axis=1)

        # Each bids the step of its offer that it would move into.
        next_mw = output[:, self._owner] + sign * _A_LITTLE_MW
        is_next_step = (self._start < next_mw) & (next_mw <= self._end)
        markup = (self._markup * is_next_step) @ self._to_units
        bid = by_quarter(side.price + markup)
        held = by_quarter(side.tertiary)
        tertiary, _ = merit_order(held, sign * bid, np.maximum(sign * lasting, 0))
        pool = by_quarter(side.secondary) if self._is_split else held - tertiary
        rest = np.maximum(sign * need, 0) - tertiary.sum(axis=1)
        secondary = pool * share(rest, pool.sum(axis=1)).clip(0, 1)[:, None]

        # By its size, so that a unit gains also at a negative price.
        price = day_ahead_price + sign * self._options.secondary_markup * np.abs(day_ahead_price)
        for_secondary = sign * by_hour(secondary) * price[:, None]
        for_tertiary = sign * by_hour(tertiary * bid)
        ledger.moved[:, holders] += sign * by_hour(secondary + tertiary)
        ledger.revenue[:, holders] += for_secondary + for_tertiary
        ledger.asked[:, holders] += sign * by_hour((secondary + tertiary) * bid)
        return {
            "secondary_activation": sign * secondary.sum(axis=1),
            "tertiary_activation": sign * tertiary.sum(axis=1),
            "secondary_payment": for_secondary.sum(axis=1),
            "tertiary_payment": for_tertiary.sum(axis=1),
        }
