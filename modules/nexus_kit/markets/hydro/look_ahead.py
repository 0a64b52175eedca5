"""The water that each month must leave, so that later months shed as little load as they can.

Foresight plans one month at a time, and would sell all water above that month's level. Where a
later month then runs dry, the scenario's level was too low.
"""

from dataclasses import replace

import numpy as np

from nexus_interfaces.arrays import membership, share
from nexus_kit.lp import IncrementalLP, strict_linopy
from nexus_kit.markets.calendar import Month
from nexus_kit.markets.hydro.classes import Classes
from nexus_kit.markets.hydro.plan_model import Ending, PlanModel, time_blocks
from nexus_kit.markets.hydro.reservoirs import month_end_targets
from nexus_kit.markets.schedule import Conditions

# What water at a month's start costs, as shares of the price of missing it at the month's end.
# So a class is raised above its level only where the others' levels are not enough.
_UP_TO_THE_LEVEL = 0.25
_ABOVE_THE_LEVEL = 0.5
_NOISE_MW = 1e-6


def water_for_scarcity(classes: Classes, months: list[Month]) -> dict[int, np.ndarray]:
    """MWh by class, by the hour at which a month begins. It works back from the last month."""
    targets = month_end_targets(classes.offers.fleet, months)
    needed = np.zeros(len(classes.names))
    found = {}
    for month, target_before in zip(months[:0:-1], targets[-2::-1], strict=True):
        conditions = classes.offers.conditions(month)
        usual = target_before @ classes.to_classes
        lacking = _left_to_reservoirs(classes, conditions)
        if needed.any() or lacking.any():
            enough = _start_of_dams(classes, conditions, lacking, needed)
            is_plain = (enough <= usual).all()
            needed = enough if is_plain else _least_start(classes, conditions, usual, needed)
            found[month.hours.start] = needed
    return found


def _start_of_dams(
    classes: Classes, conditions: Conditions, lacking: np.ndarray, at_the_end: np.ndarray
) -> np.ndarray:
    """MWh by class that are enough, if each zone's dams share what it lacks; or else infinity.

    That takes no solve, and in most months it shows that the scenario's levels will do.
    """
    fleet = classes.offers.fleet
    units = fleet.reservoirs()
    is_dam = fleet.kind.values[units] == "dam"
    available = (conditions.available[:, units] * is_dam) @ classes.to_classes
    of_zone = available @ membership(classes.class_zone, lacking.shape[1])
    has_duties = fleet.least_outflow(conditions.month.hours, units) is not None
    if has_duties or classes.is_segmented.any() or (lacking > of_zone).any():
        return np.full(len(at_the_end), np.inf)
    released = available * share(lacking, of_zone)[:, classes.class_zone] / classes.efficiency
    used = released - conditions.inflow @ classes.to_classes  # MWh by (hour, class)
    so_far = np.vstack([0 * used[:1], used.cumsum(axis=0)])
    marks = np.vstack([so_far[:-1], so_far[-1] + at_the_end])
    needed = np.maximum.accumulate(marks[::-1])[::-1] - so_far  # at each hour's start
    return np.where(needed.max(axis=0) <= classes.size, needed[0], np.inf)


def _left_to_reservoirs(classes: Classes, conditions: Conditions) -> np.ndarray:
    """The MW by (time, zone) that plants do not serve, even with what neighbours can spare."""
    hours = conditions.month.hours
    generates = np.isin(classes.offers.fleet.kind.values, ("thermal", "variable"))
    available = (conditions.available * generates) @ classes.load.zones.from_units
    spare = available - classes.load.by_zone[hours]  # MW by (time, zone)

    paths = classes.zonal.paths
    border_room = np.where(np.isfinite(paths.ntc[hours]), paths.ntc[hours], 0)
    for border, capacity, loss in zip(paths.border, paths.capacity, paths.loss, strict=True):
        source = paths.borders.source[border]
        target = paths.borders.target[border]
        wanted = np.minimum(spare[:, source], -spare[:, target] / (1 - loss))
        sent = np.clip(wanted, 0, np.minimum(border_room[:, border], capacity))
        border_room[:, border] -= sent
        spare[:, source] -= sent
        spare[:, target] += sent * (1 - loss)
    return np.where(spare < -_NOISE_MW, -spare, 0)


def _least_start(
    classes: Classes, conditions: Conditions, usual: np.ndarray, at_the_end: np.ndarray
) -> np.ndarray:
    """With all plants running for free. All are MWh by class; `usual` is the scenario's start."""
    cap = classes.options.price_cap
    free = replace(conditions, prices=np.where(conditions.prices < cap, 0, conditions.prices))
    price = classes.scarcity(free).level * classes.efficiency
    ending = Ending(classes.spread_over(at_the_end), price)
    starts = [
        (usual, _UP_TO_THE_LEVEL * price),
        (np.maximum(classes.size - usual, 0), _ABOVE_THE_LEVEL * price),
    ]
    blocks = time_blocks(conditions.month, classes.plan_hours)
    empty = np.zeros(len(classes.class_of))
    with strict_linopy():
        stated = PlanModel(classes, free, blocks, empty, ending, starts)
        lp = IncrementalLP(stated.model, classes.options.solver, simplex=True)
        stated.solve(lp)
    return np.maximum(lp.values("start").values.sum(axis=0).round(6), 0)
