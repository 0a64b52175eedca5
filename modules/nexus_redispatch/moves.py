"""How far each unit can move from its schedule, and at what price."""

from dataclasses import dataclass

import numpy as np

from nexus_interfaces import Dispatch, Grid, Investments, Market


@dataclass(frozen=True)
class Moves:
    """What is open in one hour, by offer step."""

    up: np.ndarray  # MW
    down: np.ndarray
    up_cost: np.ndarray  # for each MWh
    down_cost: np.ndarray  # negative, where the unit refunds


class Flexibility:
    """Units keep their reserves, and reservoirs stay within their limits in all later hours."""

    def __init__(self, grid: Grid, fleet: Investments, dispatch: Dispatch, market: Market) -> None:
        self._fleet = fleet
        self._dispatch = dispatch
        self._schedule = dispatch.output.values
        self.zone = grid.zones_of(fleet.unit_bus)  # (unit)
        self.is_stored = np.isin(fleet.kind.values, ("dam", "storage"))

        steps = fleet.offer_steps()
        self.step_unit = steps.unit.to_numpy()
        capacity = fleet.capacity.values[self.step_unit]
        self._start = steps.start.to_numpy() * capacity  # MW by step
        self._end = steps.end.to_numpy() * capacity
        self._markup = steps.markup.to_numpy() * ~self.is_stored[self.step_unit]

        # These are by reservoir whose level the market gave, and in MWh stored.
        self._stored = fleet.labels("unit").get_indexer(market.labels("storage"))
        self._efficiency = fleet.discharge_efficiency.values[self._stored]
        backwards = market.storage_level.values[::-1]
        highest_to_come = np.maximum.accumulate(backwards)[::-1]
        self._spare = np.minimum.accumulate(backwards)[::-1]  # by time: the lowest level to come
        self._room = fleet.storage_capacity.values[self._stored] - highest_to_come
        self._kept_back = np.zeros(len(self._stored))  # by the redispatch so far

        self._fixed = self.is_stored.copy()
        self._fixed[self._stored] = False
        if "downstream" in fleet:  # their water is another's inflow
            self._fixed |= fleet.downstream.values != ""

    def moves(
        self, hour: int, least: np.ndarray, most: np.ndarray, cost: np.ndarray, price: np.ndarray
    ) -> Moves:
        """No unit is paid less than its zone's price to rise, or refunds more than that to fall.

        `price` is by zone, and the others by unit. Water is offered at the price.
        """
        unit = self.step_unit
        output = np.maximum(self._schedule[hour], 0).astype(float)
        least, most = self._output_range(hour, output, least, most)
        now = np.clip(output[unit], self._start, self._end)
        top = np.clip(most[unit], self._start, self._end)
        bottom = np.clip(least[unit], self._start, self._end)

        unit_price = price[self.zone]
        offer = np.where(self.is_stored, unit_price, cost)[unit] + self._markup
        return Moves(
            up=np.maximum(top - now, 0),
            down=np.maximum(now - bottom, 0),
            up_cost=np.maximum(offer, unit_price[unit]),
            down_cost=-np.minimum(offer, unit_price[unit]),
        )

    def note(self, change: np.ndarray) -> None:
        """Take account of the water that this change, in MW by unit, spends or saves."""
        self._kept_back -= change[self._stored] / self._efficiency

    def _output_range(
        self, hour: int, output: np.ndarray, least: np.ndarray, most: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        least = least + self._reserves(hour, "fcr", "frr_down")
        most = most - self._reserves(hour, "fcr", "frr_up", "spinning")

        stored = self._stored
        can_spend = (self._spare[hour] + self._kept_back) * self._efficiency
        can_save = (self._room[hour] - self._kept_back) * self._efficiency
        most[stored] = np.minimum(most[stored], output[stored] + can_spend)
        least[stored] = np.maximum(least[stored], output[stored] - can_save)

        stays = self._fixed | (self._schedule[hour] < 0)  # charging does not move
        return np.where(stays, output, least), np.where(stays, output, most)

    def _reserves(self, hour: int, *products: str) -> np.ndarray | float:
        """The MW that each unit holds of these."""
        dispatch = self._dispatch
        if "reserve_period" not in dispatch.data.dims:
            return 0.0
        time = dispatch.labels("time")[hour]
        period = dispatch.labels("reserve_period").searchsorted(time, "right") - 1
        held = [name for name in products if name in dispatch]
        return sum(dispatch.data.variables[name].values[period] for name in held)
