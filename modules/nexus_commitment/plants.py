"""The thermal units that the programme must tell apart, and what they bring from earlier hours."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from nexus_interfaces import Investments
from nexus_kit.markets import start_data


class Plants:
    """A *plant* is committed, has a ramp, or may hold reserves. It is made of equal *sets*.

    Only defaults make more than one set. Arrays are by plant, and costs are those of one set.
    `holds_reserves` is by unit of the fleet.

    Attributes:
        units: Their positions in the fleet.
        data: Their rows of `start_data`.
        is_switched: Whether it is slow or fast. Any other is always on.
        is_reported: Whether it is a `committed_unit` of the results.
        rise: MW an hour, at most its capacity.
        fall: Likewise.
        start_limit: The most MW in the hour of a start.
        stop_limit: The most MW in the hour before a stop.
        cold_after: By (plant, cooling): the hours off from which `cold_cost` comes on top.
        initial_output: MW, or NaN.
    """

    def __init__(self, fleet: Investments, holds_reserves: np.ndarray, defaults: bool) -> None:
        data = start_data(fleet, defaults)
        is_committed = data.commitment.isin(["slow", "fast", "fixed"]).to_numpy()

        capacity = fleet.capacity.values
        is_reported = is_committed | (data.ramp_cost > 0).to_numpy()
        is_ramped = fleet.is_ramped()
        is_plant = (fleet.kind.values == "thermal") & (is_reported | is_ramped | holds_reserves)
        is_plant[fleet.reserve_plants()] = False
        units = self.units = np.flatnonzero(is_plant & (capacity > 0))
        own = {name: column.to_numpy()[units] for name, column in data.items()}

        self.data = data.iloc[units]
        self.capacity = capacity[units]
        self.is_committed = is_committed[units]
        self.is_reported = is_reported[units]
        self.is_ramped = is_ramped[units]
        self.is_slow = own["commitment"] == "slow"
        self.is_switched = self.is_slow | (own["commitment"] == "fast")
        self.sets = own["sets"]
        self.stable = own["stable_output"]
        self.start_cost = own["start_cost"]
        self.stop_cost = own["stop_cost"]
        self.no_load_cost = own["no_load_cost"]
        self.ramp_cost = own["ramp_cost"]
        self.min_up = own["min_up"].astype(int)
        self.min_down = own["min_down"].astype(int)
        self.initial_hours = own["initial_hours"].astype(int)

        self.rise = np.minimum(fleet.ramp_limits(), capacity)[units]
        self.fall = np.minimum(fleet.fall_limits(), capacity)[units]
        self.start_limit = np.where(own["start_limit"], own["start_limit"], self.stable + self.rise)
        self.stop_limit = np.where(own["stop_limit"], own["stop_limit"], self.stable + self.fall)

        self.cold_after = np.zeros((len(units), 0), int)
        self.cold_cost = np.zeros((len(units), 0))
        if "cold_cost" in fleet:
            self.cold_after = fleet.cold_after.values[units].astype(int)
            self.cold_cost = fleet.cold_cost.values[units] * self.is_committed[:, None]
        self.initial_output = fleet.where_set("initial_output")[units]

    def __len__(self) -> int:
        return len(self.units)


@dataclass(frozen=True)
class History:
    """What the plants have done before a window. NaN leaves the choice to the programme.

    Attributes:
        on: The sets that were on in the last hour, by plant.
        output: The MW of that hour.
        starts: By (hour before the window, plant), with the last hour first.
        stops: Likewise.
    """

    on: np.ndarray
    output: np.ndarray
    starts: np.ndarray
    stops: np.ndarray

    @classmethod
    def free(cls, plants: Plants) -> Self:
        """Each plant may begin on or off, at no cost."""
        longest = np.concatenate([plants.min_up, plants.min_down, plants.cold_after], axis=None)
        nothing = np.zeros((longest.max(initial=1), len(plants)))
        unknown = np.full(len(plants), np.nan)
        return cls(unknown, unknown, nothing, nothing)

    @classmethod
    def initial(cls, plants: Plants) -> Self:
        """As the scenario has it."""
        hours = plants.initial_hours
        output = plants.initial_output
        on = np.where(np.isnan(output) | ~plants.is_switched, np.nan, output > 0)
        on = np.where(hours != 0, hours > 0, on) * plants.sets
        ago = np.arange(1, len(cls.free(plants).starts) + 1)[:, None]
        return cls(on, np.where(on == 0, 0, output), 1.0 * (ago == hours), 1.0 * (ago == -hours))

    def after(self, on: np.ndarray, output: np.ndarray) -> "History":
        """Once these hours have passed. Both are by (time, plant)."""
        before = np.where(np.isnan(self.on), on[0], self.on)
        change = np.diff(on, axis=0, prepend=[before])[::-1]
        depth = len(self.starts)
        starts = np.vstack([np.maximum(change, 0), self.starts])[:depth]
        stops = np.vstack([np.maximum(-change, 0), self.stops])[:depth]
        return History(on[-1], output[-1], starts, stops)


def still_counting(events: np.ndarray, span: np.ndarray, hours: int) -> np.ndarray:
    """By (hour of a window, plant): a history's starts or stops of the last `span` hours."""
    so_far = np.vstack([np.zeros(events.shape[1]), events.cumsum(axis=0)])
    reach = np.clip(span - 1 - np.arange(hours)[:, None], 0, len(events))
    return np.take_along_axis(so_far, reach, axis=0)
