"""How a region's prosumers run their days. Arrays are (day, hour), and every day balances on its own."""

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
    """Energy that could move from each day's `source` hours to its `sink` hours, spread in proportion."""

    source: np.ndarray  # each day sums to 1
    sink: np.ndarray
    most: np.ndarray  # (day, 1), MWh at the source
    value: np.ndarray  # (day, 1), for each of them

    def moved(self, limit: float = np.inf) -> np.ndarray:
        return np.minimum(self.most, limit) * (self.value > 0)


@dataclass(frozen=True)
class Household:
    demand: np.ndarray
    buy: np.ndarray
    sell: np.ndarray
    room: np.ndarray  # by how much each hour's demand can rise or fall
    shift_cost: float
    round_trip: float

    def _transfer(self, surplus: np.ndarray, deficit: np.ndarray, efficiency: float, cost: float) -> Transfer:
        source, sink = share(surplus, _daily(surplus)), share(deficit, _daily(deficit))
        value = efficiency * _daily(sink * self.buy) - _daily(source * self.sell) - cost
        return Transfer(source, sink, np.minimum(_daily(surplus), _daily(deficit) / efficiency), value)

    def shift_to_sun(self, pv: np.ndarray) -> np.ndarray:
        """Demand moves into the hours of surplus, on the days on which that saves more than it costs."""
        net = self.demand - pv
        transfer = self._transfer(np.clip(-net, 0, self.room), np.clip(net, 0, self.room), 1, self.shift_cost)
        return transfer.moved() * (transfer.source - transfer.sink)

    def storing(self, net: np.ndarray) -> Transfer:
        """What a battery could do: take in surplus, and give it back in the same day's hours of deficit."""
        return self._transfer(np.maximum(-net, 0), np.maximum(net, 0), self.round_trip, 0)

    def battery_output(self, net: np.ndarray, capacity: float) -> np.ndarray:
        """Capacity counts what a battery can take in."""
        transfer = self.storing(net)
        return transfer.moved(capacity) * (self.round_trip * transfer.sink - transfer.source)

    def shift_to_cheap_hours(self, net: np.ndarray, shifted: np.ndarray) -> np.ndarray:
        """With the room that is left, bought energy moves from the day's dear hours to its cheap ones.

        An hour counts by how far its tariff lies from the day's mean, beyond half of the cost of shifting.
        """
        buying = net > 0
        gap = self.buy - share(_daily(self.buy * buying), _daily(buying))
        pull = np.maximum(np.abs(gap) - self.shift_cost / 2, 0) * buying
        keenness = np.minimum(share(pull, np.array(self.shift_cost / 2)), 1) if self.shift_cost else pull > 1e-9
        up = (gap < 0) * keenness * (self.room - np.abs(shifted))
        down = (gap > 0) * keenness * np.minimum(self.room - np.abs(shifted), net)
        return np.minimum(_daily(up), _daily(down)) * (share(up, _daily(up)) - share(down, _daily(down)))

    def bill(self, net: np.ndarray, shifted: np.ndarray) -> float:
        return float((net * np.where(net > 0, self.buy, self.sell) + self.shift_cost * np.abs(shifted) / 2).sum())
