"""The water of dams and storage through one month, whatever their strategy."""

import numpy as np

from nexus import warn
from nexus.messages import listing
from nexus_interfaces import Fleet
from nexus_interfaces.water import Rivers, kept_water
from nexus_kit.markets.bidding.offers import Offers
from nexus_kit.markets.calendar import Month
from nexus_kit.markets.schedule import Conditions, ForwardPositions, Schedule, State

_NOISE_MW = 1e-6
_NOISE_MWH = 0.05  # over a month


class Reservoirs:
    """What the reservoirs may do in a month, and the books of what they have done.

    Arrays are by reservoir, or by (time, reservoir). Water is in MWh stored.

    Attributes:
        units: Their positions in the fleet.
        place: Where each one bids.
        is_dam: Else it is storage, which can charge.
        size: The most water that each holds.
        charge_efficiency: Water for each MWh charged.
        discharge_efficiency: MWh of output for each MWh of water.
        inflow: By time.
        max_output: MW by time, less upward reserves.
        max_charge: MW by time, less downward reserves.
        headroom: By time, the room that storage keeps for an hour of its downward reserves.
        firm_output: MW by time: must-run output, and at least the futures.
        for_reserves: By time, the water that storage keeps for an hour of its upward reserves.
        target: The water to hold at the month's end. Storage has none.
        needed: By time, the least water at the hour's end for all later firm output, the target
            and any hydro reserve.
        least_outflow: By time, the water that must leave, by turbine or bypass; or None.
        water_value: By time, if a strategy reports it.
        offered: The most MW that its strategy lets each give in this hour. While it is infinite,
            none is borrowed.
        borrowed: The MW that each gives on top of its strategy's, in this hour.
        borrowing_price: By place: what such water asks, if not the scarcity price of a level.
        level: The water now.
        levels: By time, the water at the hour's end.
        output: MW by time. Charging is negative.
    """

    def __init__(
        self,
        offers: Offers,
        conditions: Conditions,
        level: np.ndarray,
        target: np.ndarray,
        commitments: ForwardPositions,
        borrowing_price: np.ndarray | None = None,
    ) -> None:
        fleet = offers.fleet
        units = self.units = fleet.reservoirs()
        self._given = (offers, conditions, commitments)
        self._turbines = fleet.turbines(units)
        self.place = offers.places.of_unit[units]
        self.is_dam = fleet.kind.values[units] == "dam"
        self.size = fleet.storage_capacity.values[units]
        self.charge_efficiency = fleet.charge_efficiency.values[units]
        self.discharge_efficiency = fleet.discharge_efficiency.values[units]
        self._rivers = Rivers(fleet)
        self.inflow = np.ascontiguousarray(conditions.inflow)
        self._inflow_to_come = np.cumsum(self.inflow[::-1], axis=0)[::-1]

        is_storage = ~self.is_dam

        def own(by_unit: np.ndarray | float) -> np.ndarray:
            """The reservoirs' columns. They are read hour by hour, so each hour lies together."""
            table = np.broadcast_to(by_unit, conditions.available.shape)
            return np.ascontiguousarray(table[:, units])

        available = own(conditions.available)
        upward = own(commitments.upward)
        downward = own(commitments.downward)
        self.max_output = available - upward
        self.max_charge = np.maximum(fleet.charge_capacity.values[units] - downward, 0) * is_storage
        self.headroom = downward * self.charge_efficiency * is_storage

        self._futures = np.broadcast_to(commitments.sold, fleet.capacity.shape)[units]
        running = own(commitments.running)
        must_run = np.minimum(fleet.min_output.values[units], available) + running * self.is_dam
        self.firm_output = np.maximum(must_run, self._futures)
        self.target = np.maximum(target * self.is_dam, commitments.water_for_later)
        self.least_outflow = fleet.least_outflow(conditions.month.hours, units)
        release = self.firm_output / self.discharge_efficiency
        if self.least_outflow is not None:
            release = np.maximum(release, self.least_outflow)
        kept = kept_water(fleet)
        if kept is not None:
            kept = kept[conditions.month.hours]
        self.needed = water_needed(self.target, release, self.inflow, self.size, kept)
        self.for_reserves = upward / self.discharge_efficiency * is_storage
        self.needed += self.for_reserves
        self._needed_by_futures = None
        if (must_run > self._futures).any() or self.least_outflow is not None:
            self._needed_by_futures = self.water_for_futures()

        self.water_value: np.ndarray | None = None
        self.offered = np.full(len(units), np.inf)
        self.borrowed = np.zeros(len(units))
        self.borrowing_price = borrowing_price

        self.level = level
        self.levels = np.zeros(self.inflow.shape)
        self.output = np.zeros(self.inflow.shape)
        self._before_spill = np.zeros(self.inflow.shape)

    def water_for_futures(self) -> np.ndarray:
        """The least at each hour's end. Unregulated inflow leaves, whether they need it or not."""
        offers, conditions, commitments = self._given
        unregulated = offers.fleet.unregulated_inflows(conditions.month.hours, self.units)
        release = np.maximum(self._futures / self.discharge_efficiency, unregulated)
        return water_needed(commitments.water_for_later, release, self.inflow, self.size)

    def during(self, hours: slice, level: np.ndarray) -> "Reservoirs":
        """The same from `level` on, for some hours that see no later ones but for their futures.

        What they do goes into these books.
        """
        offers, conditions, commitments = self._given
        own = commitments.during(hours, water_for_later=self.water_for_futures()[hours][-1])
        part = Reservoirs(offers, conditions.during(hours), level, 0 * level, own)
        part.offered = self.offered
        part.borrowed = self.borrowed
        part.borrowing_price = self.borrowing_price
        part.levels = self.levels[hours]
        part.output = self.output[hours]
        part._before_spill = self._before_spill[hours]
        return part

    def to_spend(self, hour: int, down_to: np.ndarray | None = None) -> np.ndarray:
        """level − month-end target + inflow still to come, at this hour's start; at least 0.

        `down_to` takes the target's place.
        """
        above_target = self.level - (self.target if down_to is None else down_to)
        to_come = self._inflow_to_come[hour]
        if self._rivers:
            to_come = to_come + self._rivers.expected(self.is_dam * above_target + to_come)
        return np.maximum(above_target + to_come, 0)

    def water(self, hour: int) -> np.ndarray:
        """What there is in this hour, with its inflow."""
        return self.level + self.inflow[hour]

    def least_output(self, hour: int) -> np.ndarray:
        """MW. Must-run output gives way when the water runs out, and futures do not."""
        if self._needed_by_futures is None:
            return self.firm_output[hour]
        possible = (self.water(hour) - self._needed_by_futures[hour]) * self.discharge_efficiency
        return np.maximum(np.minimum(self.firm_output[hour], possible), self._futures)

    def free_output(self, hour: int) -> np.ndarray:
        """The MW from water that must leave in any case."""
        output = self._turbines.output_of(self._leaving(hour))
        return np.minimum(output, self.max_output[hour])

    def _leaving(self, hour: int) -> np.ndarray:
        """The least outflow, as far as futures leave water for it."""
        assert self.least_outflow is not None and self._needed_by_futures is not None
        spare = np.maximum(self.water(hour) - self._needed_by_futures[hour], 0)
        return np.minimum(self.least_outflow[hour], spare)

    def run(self, hour: int, discharge: np.ndarray, charge: np.ndarray | None) -> None:
        """level = previous level + inflow + charge × efficiency − discharge / efficiency − spill"""
        discharge = discharge + self.borrowed
        self.borrowed[:] = 0
        released = self._turbines.water_for(discharge)
        bypass = None
        if self.least_outflow is not None:
            bypass = np.maximum(self._leaving(hour) - released, 0)
            released = released + bypass
        water = np.subtract(self.water(hour), released, out=self._before_spill[hour])
        self.output[hour] = discharge
        if charge is not None:
            water += charge * self.charge_efficiency
            self.output[hour] -= charge
        self._rivers.pour(water, released, self.size)
        self.level = np.minimum(water, self.size, out=self.levels[hour])
        if bypass is not None:
            water += bypass  # it counts as spill

    @property
    def spill(self) -> np.ndarray:
        """By time, the water that overflowed or took the bypass."""
        return self._before_spill - self.levels


def water_needed(
    target: np.ndarray | float,
    release: np.ndarray,
    inflow: np.ndarray,
    size: np.ndarray,
    kept: np.ndarray | None = None,
) -> np.ndarray:
    """The least level at each hour's end that allows every later release, and the target.

    All is in MWh stored. `inflow`, what is `kept` in any case, and the result are by
    (time, reservoir).
    """
    drain = np.ascontiguousarray(release - inflow)
    needed = np.empty(inflow.shape)
    kept = np.zeros(inflow.shape) if kept is None else kept
    needed[-1] = np.maximum(target, kept[-1])
    for hour in range(len(needed) - 1, 0, -1):
        np.minimum(
            np.maximum(needed[hour] + drain[hour], kept[hour - 1]), size, out=needed[hour - 1]
        )
    return needed


def initial_state(fleet: Fleet) -> State:
    """Where the horizon starts."""
    units = fleet.reservoirs()
    return State(fleet.initial_level.values[units] * fleet.storage_capacity.values[units])


def month_end_targets(fleet: Fleet, months: list[Month]) -> list[np.ndarray]:
    """For each month, the MWh by reservoir that the scenario wants at its end.

    Where the horizon ends inside a month, the target goes only part of the way. None is below a
    hydro reserve.
    """
    units = fleet.reservoirs()
    size = fleet.storage_capacity.values[units]
    target = initial_state(fleet).level
    targets = []
    for month in months:
        aim = fleet.reservoir_target.values[month.number - 1, units] * size
        target = target + month.progress * (aim - target)
        targets.append(target)
    final = fleet.final_water()[units]
    targets[-1] = np.where(np.isnan(final), targets[-1], final)
    if (kept := kept_water(fleet)) is None:
        return targets
    return list(np.maximum(targets, kept[[month.hours.stop - 1 for month in months]]))


def warn_of_dry_dams(fleet: Fleet, conditions: Conditions, schedule: Schedule) -> None:
    """Name the dams that could not give their must-run output or least release in a month."""
    _warn_of_lacking_release(fleet, conditions, schedule)
    units = fleet.reservoirs()
    units = units[fleet.min_output.values[units] > 0]
    must_run = np.minimum(fleet.min_output.values[units], conditions.available[:, units])
    dry = (schedule.output[:, units] < must_run - _NOISE_MW).any(axis=0)
    if dry.any():
        names = listing(fleet.labels("unit")[units[dry]])
        month = conditions.month.number
        warn(f"in month {month}, too little water for the must-run output of {names}")


def _warn_of_lacking_release(fleet: Fleet, conditions: Conditions, schedule: Schedule) -> None:
    if "min_release" not in fleet:
        return
    units = fleet.reservoirs()
    released = fleet.turbines(units).water_for(np.maximum(schedule.output[:, units], 0))
    lack = np.maximum(fleet.min_release.values[units] - released - schedule.spill, 0).sum(axis=0)
    names = fleet.labels("unit")[units]
    short = [
        f"{name} ({mwh:,.1f} MWh)"
        for name, mwh in zip(names, lack, strict=True)
        if mwh > _NOISE_MWH
    ]
    if short:
        month = conditions.month.number
        warn(f"in month {month}, too little water for the min_release_mw of {listing(short)}")
