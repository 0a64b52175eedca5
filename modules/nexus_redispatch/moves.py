"""How far each unit can move from its schedule, and at what price."""

from dataclasses import dataclass

import numpy as np

from nexus_interfaces import Dispatch, Grid, Investments, Market
from nexus_kit.markets import SpareWater

# As a share of the price of shedding: a pump stops only where load would else be shed.
_STOPPED_CHARGE = 0.9


@dataclass(frozen=True)
class Moves:
    """What is open in one hour, by offer step."""

    up: np.ndarray  # MW
    down: np.ndarray
    up_cost: np.ndarray  # for each MWh
    down_cost: np.ndarray  # negative, where the unit refunds


class Flexibility:
    """Units keep their reserves, and reservoirs stay within their limits in all later hours."""

    def __init__(
        self, grid: Grid, fleet: Investments, dispatch: Dispatch, market: Market, shed_price: float
    ) -> None:
        self._shed_price = shed_price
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

        self._water = SpareWater(fleet, dispatch, market)
        self._first_step = np.searchsorted(self.step_unit, self._water.units)  # (reservoir)

    def moves(
        self, hour: int, least: np.ndarray, most: np.ndarray, cost: np.ndarray, price: np.ndarray
    ) -> Moves:
        """No unit is paid less than its zone's price to rise, or refunds more than that to fall.

        `price` is by zone, and the others by unit. Water is offered at the price.
        """
        unit = self.step_unit
        output = np.maximum(self._schedule[hour], 0).astype(float)
        least, most = self._output_range(hour, least, most)
        now = np.clip(output[unit], self._start, self._end)
        top = np.clip(most[unit], self._start, self._end)
        bottom = np.clip(least[unit], self._start, self._end)

        unit_price = price[self.zone]
        offer = np.where(self.is_stored, unit_price, cost)[unit] + self._markup
        moves = Moves(
            up=np.maximum(top - now, 0),
            down=np.maximum(now - bottom, 0),
            up_cost=np.maximum(offer, unit_price[unit]),
            down_cost=-np.minimum(offer, unit_price[unit]),
        )
        stored = self._stored_output(hour)
        charging = stored[0] < 0
        spare = self._water.spare_charge(slice(hour, hour + 1), stored)[0]
        moves.up[self._first_step[charging]] = spare[charging]
        moves.up_cost[self._first_step[charging]] = _STOPPED_CHARGE * self._shed_price
        return moves

    def note(self, hour: int, change: np.ndarray) -> None:
        """Take account of the water that this change, in MW by unit, spends or saves."""
        output = self._stored_output(hour) + change[self._water.units]
        self._water.note(slice(hour, hour + 1), output)

    def _stored_output(self, hour: int) -> np.ndarray:
        """MW by (1, reservoir)."""
        return self._schedule[[hour]][:, self._water.units].astype(float)

    def _output_range(
        self, hour: int, least: np.ndarray, most: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        least = least + self._reserves(hour, "fcr", "frr_down")
        most = most - self._reserves(hour, "fcr", "frr_up", "spinning")
        stored = self._water.units
        lowest, highest = self._water.output_range(slice(hour, hour + 1), self._stored_output(hour))
        least[stored] = np.maximum(least[stored], lowest[0])
        most[stored] = np.minimum(most[stored], highest[0])
        return least, most

    def _reserves(self, hour: int, *products: str) -> np.ndarray | float:
        """The MW that each unit holds of these."""
        dispatch = self._dispatch
        if "reserve_period" not in dispatch.data.dims:
            return 0.0
        time = dispatch.labels("time")[hour]
        period = dispatch.labels("reserve_period").searchsorted(time, "right") - 1
        held = [name for name in products if name in dispatch]
        return sum(dispatch.data.variables[name].values[period] for name in held)
