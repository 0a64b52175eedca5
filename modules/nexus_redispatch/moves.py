"""How far each unit can move from its schedule, and at what price."""

import numpy as np

from nexus_interfaces import Dispatch, Grid, Investments, Market


class Moves:
    """Arrays of a move are by offer step. Units keep their reserves, and reservoirs stay within their limits."""

    def __init__(self, grid: Grid, fleet: Investments, dispatch: Dispatch, market: Market) -> None:
        self._fleet, self._dispatch, self._market = fleet, dispatch, market
        up_to, capacity = fleet.offer_up_to.values, fleet.capacity.values
        begins = np.column_stack([np.zeros(len(up_to)), up_to[:, :-1]])
        self.unit, step = np.nonzero(up_to > begins)
        self._start, self._end = (edge[self.unit, step] * capacity[self.unit] for edge in (begins, up_to))
        self._markup, self.zone = fleet.offer_markup.values[self.unit, step], grid.zones_of(fleet.unit_bus)
        self.is_stored = np.isin(fleet.kind.values, ("dam", "storage"))
        self._stored = fleet.labels("unit").get_indexer(market.labels("storage"))
        self._efficiency = fleet.discharge_efficiency.values[self._stored]
        level = market.storage_level.values[::-1]
        self._spare = np.minimum.accumulate(level)[::-1]
        self._room = fleet.storage_capacity.values[self._stored] - np.maximum.accumulate(level)[::-1]
        self._kept_back = np.zeros(len(self._stored))
        self._fixed = self.is_stored & ~np.isin(np.arange(len(capacity)), self._stored)
        if "downstream" in fleet:  # their water is another's inflow
            self._fixed |= fleet.downstream.values != ""

    def _held(self, hour: int, *products: str) -> np.ndarray | float:
        dispatch = self._dispatch
        if "reserve_period" not in dispatch.data.dims:
            return 0.0
        period = dispatch.labels("reserve_period").searchsorted(dispatch.labels("time")[hour], "right") - 1
        return sum(dispatch.data.variables[name].values[period] for name in products if name in dispatch)

    def of(self, hour: int, available: np.ndarray, cost: np.ndarray, price: np.ndarray) -> tuple[np.ndarray, ...]:
        """MW up, MW down, and their costs. No unit is paid less than the price to rise, or refunds more to fall."""
        output = np.maximum(self._dispatch.data.variables["output"].values[hour], 0).astype(float)
        most = available - self._held(hour, "fcr", "frr_up")
        least = np.minimum(self._fleet.min_output.values, available) + self._held(hour, "fcr", "frr_down")
        stored = self._stored
        most[stored] = np.minimum(
            most[stored], output[stored] + (self._spare[hour] + self._kept_back) * self._efficiency
        )
        least[stored] = np.maximum(
            least[stored], output[stored] - (self._room[hour] - self._kept_back) * self._efficiency
        )
        still = self._fixed | (self._dispatch.data.variables["output"].values[hour] < 0)
        most, least = np.where(still, output, most), np.where(still, output, least)
        now, top, bottom = (np.clip(values[self.unit], self._start, self._end) for values in (output, most, least))
        price = price[self.zone]
        offer = np.where(self.is_stored, price, cost)[self.unit] + self._markup * ~self.is_stored[self.unit]
        return (
            np.maximum(top - now, 0),
            np.maximum(now - bottom, 0),
            np.maximum(offer, price[self.unit]),
            -np.minimum(offer, price[self.unit]),
        )

    def made(self, change: np.ndarray) -> None:
        self._kept_back -= change[self._stored] / self._efficiency
