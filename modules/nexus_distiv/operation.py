"""How a region's prosumers run their days.

Arrays are by (day, hour), and every day balances on its own.
"""

from dataclasses import dataclass

import numpy as np

from nexus_interfaces.arrays import share


def by_day(values: np.ndarray) -> np.ndarray:
    """A last, short day is filled up with hours in which nothing happens."""
    return np.pad(values, (0, -len(values) % 24)).reshape(-1, 24)


def _daily(values: np.ndarray) -> np.ndarray:
    return values.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class Transfer:
    """Energy that could move from each day's `source` hours to its `sink` hours, in proportion."""

    source: np.ndarray  # each day sums to 1
    sink: np.ndarray
    most: np.ndarray  # (day, 1), MWh at the source
    value: np.ndarray  # (day, 1), for each of them

    def moved(self, limit: float = np.inf) -> np.ndarray:
        """The MWh that move on each day: all that can, where it pays."""
        return np.minimum(self.most, limit) * (self.value > 0)


@dataclass(frozen=True)
class Household:
    """A region's prosumers, as one. `net` is what they take from the grid, in MW."""

    demand: np.ndarray  # MW
    buy: np.ndarray  # the tariff for each MWh from the grid
    sell: np.ndarray  # and for each MWh into it
    room: np.ndarray  # by how much each hour's demand can rise or fall
    shift_cost: float
    round_trip: float

    def _transfer(
        self, surplus: np.ndarray, deficit: np.ndarray, efficiency: float, cost: float
    ) -> Transfer:
        source = share(surplus, _daily(surplus))
        sink = share(deficit, _daily(deficit))
        value = efficiency * _daily(sink * self.buy) - _daily(source * self.sell) - cost
        most = np.minimum(_daily(surplus), _daily(deficit) / efficiency)
        return Transfer(source, sink, most, value)

    def shift_to_sun(self, pv: np.ndarray) -> np.ndarray:
        """The MW of demand moved into hours of surplus, on days when that pays."""
        net = self.demand - pv
        surplus = np.clip(-net, 0, self.room)
        deficit = np.clip(net, 0, self.room)
        transfer = self._transfer(surplus, deficit, efficiency=1, cost=self.shift_cost)
        return transfer.moved() * (transfer.source - transfer.sink)

    def storing(self, net: np.ndarray) -> Transfer:
        """What a battery could do: take in surplus, and give it back in the day's deficit."""
        return self._transfer(np.maximum(-net, 0), np.maximum(net, 0), self.round_trip, 0)

    def battery_output(self, net: np.ndarray, capacity: float) -> np.ndarray:
        """MW of discharge, less charging. `capacity` counts what a battery can take in."""
        transfer = self.storing(net)
        return transfer.moved(capacity) * (self.round_trip * transfer.sink - transfer.source)

    def shift_to_cheap_hours(self, net: np.ndarray, shifted: np.ndarray) -> np.ndarray:
        """With the room that is left, bought energy moves from a day's dear hours to cheap ones.

        An hour counts by how far its tariff lies from the day's mean, beyond half of the cost of
        shifting.
        """
        buying = net > 0
        above_mean = self.buy - share(_daily(self.buy * buying), _daily(buying))
        saving = np.maximum(np.abs(above_mean) - self.shift_cost / 2, 0) * buying
        if self.shift_cost:
            keenness = np.minimum(saving / (self.shift_cost / 2), 1)
        else:
            keenness = saving > 1e-9
        room = self.room - np.abs(shifted)
        up = (above_mean < 0) * keenness * room
        down = (above_mean > 0) * keenness * np.minimum(room, net)
        moved = np.minimum(_daily(up), _daily(down))
        return moved * (share(up, _daily(up)) - share(down, _daily(down)))

    def bill(self, net: np.ndarray, shifted: np.ndarray) -> float:
        """What they pay over the horizon, with the bother of shifting."""
        for_energy = net * np.where(net > 0, self.buy, self.sell)
        # Each MWh leaves one hour and enters one.
        for_shifting = self.shift_cost * np.abs(shifted) / 2
        return float((for_energy + for_shifting).sum())
