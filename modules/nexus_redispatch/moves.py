"""How far each unit can move from its schedule, and at what price."""

from dataclasses import dataclass

import numpy as np

from nexus_kit.markets import Headroom

# As a share of the price of shedding: a pump stops only where load would else be shed.
_STOPPED_CHARGE = 0.9


@dataclass(frozen=True)
class Moves:
    """What is open in one hour, by offer step."""

    up: np.ndarray  # MW
    down: np.ndarray
    up_cost: np.ndarray  # for each MWh
    down_cost: np.ndarray  # negative, where the unit refunds


def moves_in(
    hour: int,
    headroom: Headroom,
    output_range: tuple[np.ndarray, np.ndarray],
    cost: np.ndarray,
    price: np.ndarray,
    shed_price: float,
) -> Moves:
    """No unit is paid less than its zone's price to rise, or refunds more than that to fall.

    The arrays are by unit. Water is offered at the price.
    """
    hours = slice(hour, hour + 1)
    output = headroom.scheduled(hours)
    lowest, highest = headroom.water_range(hours, output)
    least = output_range[0] + headroom.reserves(hours, "fcr", "frr_down")
    most = output_range[1] - headroom.reserves(hours, "fcr", "frr_up", "spinning")

    unit = headroom.step_unit
    now, bottom, top = (
        np.clip(mw[0, unit], headroom.step_start, headroom.step_end)
        for mw in (output, np.maximum(least, lowest), np.minimum(most, highest))
    )
    offer = np.where(headroom.is_stored, price, cost)[unit] + headroom.markup
    moves = Moves(
        up=np.maximum(top - now, 0),
        down=np.maximum(now - bottom, 0),
        up_cost=np.maximum(offer, price[unit]),
        down_cost=-np.minimum(offer, price[unit]),
    )

    stored = headroom.water.units
    is_charging = output[0, stored] < 0
    first_step = np.searchsorted(unit, stored[is_charging])
    moves.up[first_step] = headroom.water.spare_charge(hours, output[:, stored])[0, is_charging]
    moves.up_cost[first_step] = _STOPPED_CHARGE * shed_price
    return moves
