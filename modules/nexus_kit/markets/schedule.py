"""What goes into a month of an hourly market, and what comes out."""

from collections.abc import Callable
from dataclasses import dataclass, is_dataclass, replace
from typing import Any

import numpy as np

from nexus_kit.components.sector_schedule import SectorSchedule, SectorState
from nexus_kit.markets.calendar import Month


@dataclass(frozen=True)
class Conditions:
    """One month's hourly data.

    Attributes:
        month: The hours that they are for.
        available: MW by (time, unit).
        inflow: MWh by (time, reservoir).
        prices: Of the offers, by (time, pool).
    """

    month: Month
    available: np.ndarray
    inflow: np.ndarray
    prices: np.ndarray

    def during(self, hours: slice) -> "Conditions":
        """Some whole days of the month."""
        tables = (self.available[hours], self.inflow[hours], self.prices[hours])
        return Conditions(self.month.during(hours), *tables)


@dataclass(frozen=True)
class Positions:
    """Energy that an earlier market has sold, the same in every hour.

    Attributes:
        sold: MW by unit.
        bought: MW by zone.
        trade: MW by path.
    """

    sold: np.ndarray
    bought: np.ndarray
    trade: np.ndarray


@dataclass(frozen=True)
class ForwardPositions:
    """What an hourly market has to respect in one month. By default, nothing.

    Attributes:
        futures: Never bought back.
        upward: Capacity held for FCR and upward FRR, in MW by (time, unit).
        downward: Likewise, for FCR and downward FRR.
        water_for_later: The MWh in each reservoir that the futures of later months need.
        kept_running: The MW above must-run output that reserves force, by (time, unit), if that
            is not just the room for the downward ones.
    """

    futures: Positions | None = None
    upward: np.ndarray | float = 0.0
    downward: np.ndarray | float = 0.0
    water_for_later: np.ndarray | float = 0.0
    kept_running: np.ndarray | None = None

    def during(self, hours: slice, water_for_later: np.ndarray) -> "ForwardPositions":
        """For some hours of the month, after which futures need this water."""
        upward, downward = (
            held[hours] if isinstance(held, np.ndarray) else held
            for held in (self.upward, self.downward)
        )
        kept_running = None if self.kept_running is None else self.kept_running[hours]
        return ForwardPositions(self.futures, upward, downward, water_for_later, kept_running)

    @property
    def sold(self) -> np.ndarray | float:
        """The futures, in MW by unit."""
        return self.futures.sold if self.futures else 0.0

    @property
    def running(self) -> np.ndarray | float:
        """MW above must-run output that leave room for downward reserves, if no futures do."""
        if self.kept_running is not None:
            return self.kept_running
        return 0.0 if self.futures else self.downward


@dataclass(frozen=True)
class State:
    """What one month leaves to the next.

    Attributes:
        level: MWh by reservoir.
        output: MW by unit in the last hour, or None at the horizon's start.
        sectors: None at the horizon's start, and without any.
    """

    level: np.ndarray
    output: np.ndarray | None = None
    sectors: SectorState | None = None


@dataclass(frozen=True)
class Transfers:
    """What a market sent between its places.

    Attributes:
        link_flow: MW by (time, link).
        trade: MW by (time, border), netted; or None, where trade is the physical flow.
        path_trade: MW by (time, path), in a zonal auction.
        shadow_price: By (time, row of the flow-based domain that trade can move), likewise.
        intuitive_cost: By time, what it cost to make trade intuitive; NaN where it was so anyway.
    """

    link_flow: np.ndarray
    trade: np.ndarray | None = None
    path_trade: np.ndarray | None = None
    shadow_price: np.ndarray | None = None
    intuitive_cost: np.ndarray | None = None


@dataclass(frozen=True)
class Schedule:
    """What a market came to in some hours, with all earlier markets' energy in it.

    Attributes:
        output: MW by (time, unit). Charging is negative.
        price: By (time, place).
        shed: Load that is not served, in MW by (time, place).
        surplus: Energy that is dumped, likewise.
        unbought: Demand whose bid was below the price, likewise.
        level: MWh by (time, reservoir), at each hour's end.
        spill: MWh by (time, reservoir).
        transfers: Trade, and the flows over links.
        water_value: By (time, reservoir), if the hydro strategy reports it.
        cycling_cost: Of starts and no load, by (time, unit), if the market counts them.
        block_supply: MW by (time, zone) from block bids, which belong to no unit.
        block_cost: What those ask, likewise.
        borrowed: The MW by (time, reservoir) from water that was to be kept, against shedding.
        component_supply: MW by (time, bus) from users' own components.
        component_cost: What those cost, by time.
        sectors: What flexible loads, converters and stores have done.
    """

    output: np.ndarray
    price: np.ndarray
    shed: np.ndarray
    surplus: np.ndarray
    unbought: np.ndarray
    level: np.ndarray
    spill: np.ndarray
    transfers: Transfers
    water_value: np.ndarray | None = None
    cycling_cost: np.ndarray | None = None
    block_supply: np.ndarray | None = None
    block_cost: np.ndarray | None = None
    borrowed: np.ndarray | None = None
    component_supply: np.ndarray | None = None
    component_cost: np.ndarray | None = None
    sectors: SectorSchedule | None = None

    def during(self, hours: slice) -> "Schedule":
        """Some of its hours, as views."""
        return _combined([self], lambda arrays: arrays[0][hours])

    @staticmethod
    def joined(parts: "list[Schedule]") -> "Schedule":
        """Several, one after the other."""
        return _combined(parts, np.concatenate)

    @property
    def state(self) -> State:
        """At the end of its last hour."""
        sectors = self.sectors.state_after(-1) if self.sectors else None
        return State(self.level[-1], self.output[-1], sectors)


def _combined(parts: list[Any], combine: Callable[[list[np.ndarray]], np.ndarray]) -> Any:
    """A dataclass like the parts, each of whose arrays is made from all of theirs."""
    changed = {}
    for name, first in vars(parts[0]).items():
        values = [vars(part)[name] for part in parts]
        if isinstance(first, np.ndarray):
            changed[name] = combine(values)
        elif is_dataclass(first):
            changed[name] = _combined(values, combine)
    return replace(parts[0], **changed)
