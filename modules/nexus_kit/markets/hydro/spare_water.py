"""How far reservoirs may still leave a schedule, for the stages that follow a market."""

import numpy as np

from nexus_interfaces import Dispatch, Fleet, Market
from nexus_interfaces.water import Rivers, Water, turned_over

_NOISE_MWH = 1e-3


class SpareWater:
    """Every later hour of the schedule keeps its water and its room, and a least release its flow.

    Methods take and give MW by (hour, reservoir). Call them in the order of time.

    Attributes:
        units: The reservoirs' positions in the fleet.
        is_fixed: Whether each must keep to its schedule: its water is another's inflow, or the
            market gives no level for it.
    """

    def __init__(self, fleet: Fleet, dispatch: Dispatch, market: Market) -> None:
        self._fleet = fleet
        units = self.units = fleet.reservoirs()
        has_level = fleet.labels("unit")[units].isin(market.labels("storage"))
        self.is_fixed = Rivers(fleet).feeds | ~has_level
        self._turbines = fleet.turbines(units)
        self._charge_efficiency = fleet.charge_efficiency.values[units]
        self._scheduled = dispatch.output.values[:, units].astype(float)

        # These are MWh by (time, reservoir), under the schedule as it is given.
        level = market.storage_level.to_pandas()
        spill = market.spill.to_pandas()
        water = Water.after_market(market.at_start(fleet), dispatch.output.values, level, spill)
        outflow = turned_over(fleet, self._scheduled)[0] + water.spill
        least = fleet.least_outflow(units=units)
        least = np.zeros(outflow.shape) if least is None else least
        self._least_outflow = np.minimum(least, outflow)
        self._room = fleet.storage_capacity.values[units] - water.level
        self._overflow = np.where(self._room > 0, 0, outflow - self._leaving(slice(None)))
        # Where a least release is missed, it takes any water that has been saved.
        self._can_keep = np.where(least > outflow + _NOISE_MWH, 0, self._room)
        self._lowest_level = _least_to_come(water.level)
        self._least_room = _least_to_come(self._room)
        self._least_kept = _least_to_come(self._can_keep)

        self._kept = np.zeros(len(units))  # MWh above the schedule's level, by the changes so far
        self._hour = 0  # the first that `_kept` does not cover

    def output_range(self, hours: slice, output: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most, around `output`. Each hour has an equal part of the water."""
        to_spend, to_save = self._allowance(hours, output)
        leaving = self._leaving(hours, output)
        lowest = leaving - to_save
        # Below the least outflow, the bypass takes the water, and none is saved.
        least = self._turbines.output_of(np.where(lowest > self._least_outflow[hours], lowest, 0))
        most = self._turbines.output_of(leaving + to_spend)
        stays = self.is_fixed | (output < 0)
        return np.where(stays, output, least), np.where(stays, output, most)

    def spare_charge(self, hours: slice, output: np.ndarray) -> np.ndarray:
        """The charging in `output` that later hours can do without."""
        to_spend, _ = self._allowance(hours, output)
        return np.clip(-output, 0, to_spend / self._charge_efficiency) * ~self.is_fixed

    def overcharge(self, hours: slice, output: np.ndarray) -> np.ndarray:
        """The charging in `output` that no longer fits, as an outage has left the store fuller."""
        self._advance(hours.start)
        rise = self._kept + (self._saved(hours, output) + self._overflow[hours]).cumsum(axis=0)
        overflown = np.maximum.accumulate(np.maximum(rise - self._room[hours], 0))
        overflow = np.diff(overflown, axis=0, prepend=0) - self._overflow[hours]
        return np.clip(-output, 0, np.maximum(overflow, 0) / self._charge_efficiency)

    def note(self, hours: slice, output: np.ndarray) -> None:
        """Take account of the water that this final output spends or saves."""
        self._advance(hours.start)
        self._book(hours, self._saved(hours, output))

    def _allowance(self, hours: slice, output: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The MWh by reservoir that each of these hours may spend, and those that it may save."""
        self._advance(hours.start)
        first = hours.start
        to_spend = self._lowest_level[first] + np.minimum(self._kept, self._least_kept[first])
        by_outages = np.maximum(self._saved(hours, output), 0).sum(axis=0)
        to_save = self._least_room[first] - self._kept - by_outages
        return np.maximum(to_spend, 0) / len(output), np.maximum(to_save, 0) / len(output)

    def _leaving(self, hours: slice, output: np.ndarray | None = None) -> np.ndarray:
        """The water that goes through turbine and bypass; by default, under the schedule."""
        output = self._scheduled[hours] if output is None else output
        released = self._turbines.water_for(np.maximum(output, 0))
        return np.maximum(released, self._least_outflow[hours])

    def _saved(self, hours: slice, output: np.ndarray) -> np.ndarray:
        """The water that `output` leaves in the reservoir, beyond what the schedule does."""
        charged = np.maximum(-output, 0) - np.maximum(-self._scheduled[hours], 0)
        return (
            self._leaving(hours) - self._leaving(hours, output) + charged * self._charge_efficiency
        )

    def _advance(self, hour: int) -> None:
        """Through the hours that stay as they are."""
        if hour > self._hour:
            self._book(slice(self._hour, hour), saved=0.0)

    def _book(self, hours: slice, saved: np.ndarray | float) -> None:
        """What the schedule spills refills a lower reservoir. What finds no room is lost."""
        rise = (saved + self._overflow[hours]).cumsum(axis=0)
        self._kept = rise[-1] + np.minimum(self._kept, (self._can_keep[hours] - rise).min(axis=0))
        self._hour = hours.stop


def _least_to_come(values: np.ndarray) -> np.ndarray:
    """By (time, reservoir): the least from that hour on."""
    return np.minimum.accumulate(values[::-1])[::-1]
