"""Reservoirs that sell ahead of their plan raise their price, so that their water lasts."""

import numpy as np

from nexus_interfaces.arrays import share
from nexus_kit.markets.hydro.classes import Classes
from nexus_kit.markets.hydro.reservoirs import Reservoirs
from nexus_kit.markets.hydro.water_values import WaterPlan
from nexus_kit.markets.scarcity import ScarcityPrices

_TOLERATED = 1.1  # the ratio of planned to possible output, up to which the price stays
_STEEPNESS = 3  # so that the price doubles where some 30 % of the water is missing
_NOISE_MWH = 1e-3


class RunningOut:
    """The market differs from its plan, so a reservoir may sell a little too much on every day.

    It would then be at its month-end level some hours early, and its zone would pay a scarcity
    price for no reason but the calendar.

    Args:
        classes: Each has one markup.
        reservoirs: Their books.
        plan: Its output and its charging both count in full, whatever reserves take of them.
        end: By reservoir, the least MWh at the plan's end.
    """

    def __init__(
        self, classes: Classes, reservoirs: Reservoirs, plan: WaterPlan, end: np.ndarray
    ) -> None:
        self._class = classes.class_of
        self._reservoirs = reservoirs
        self._planned = _from_each_hour_on(plan.output * classes.capacity)
        self._planned[-1] = 0  # the last hour has none to save for

        fleet = classes.offers.fleet
        charge = plan.charge[:, self._class] * fleet.charge_capacity.values[reservoirs.units]
        self._lowest = end - _from_each_hour_on(charge * reservoirs.charge_efficiency)
        at_part_load = classes.segment_efficiency[0, self._class]
        self._best_efficiency = np.maximum(reservoirs.discharge_efficiency, at_part_load)
        self._dearest = _price_once_run_out(classes, reservoirs) * classes.efficiency

    def markup(self, hour: int, value: np.ndarray) -> np.ndarray | None:
        """By class, the factor on this `value` of a stored MWh. None if all have water enough."""
        water = self._reservoirs.to_spend(hour, down_to=self._lowest[hour])
        possible = np.bincount(self._class, water * self._best_efficiency)
        lack = self._planned[hour] / (_TOLERATED * possible + _NOISE_MWH)
        if lack.max() <= 1:
            return None
        return np.maximum(np.minimum(lack**_STEEPNESS, share(self._dearest, value)), 1)


def _price_once_run_out(classes: Classes, reservoirs: Reservoirs) -> np.ndarray | float:
    """By class, the least that borrowed water asks. Water that is still there asks no more."""
    if reservoirs.borrowing_price is None:
        return ScarcityPrices.above(np.zeros(0), classes.options.price_cap).level
    return classes.class_mean(reservoirs.borrowing_price[reservoirs.place])


def _from_each_hour_on(amounts: np.ndarray) -> np.ndarray:
    return np.cumsum(amounts[::-1], axis=0)[::-1]
