"""The water that each month must leave, so that later months shed as little load as they can.

Foresight plans one month at a time, and would sell all water above that month's level. Where a
later month then runs dry, the scenario's level was too low.
"""

from dataclasses import replace

import numpy as np

from nexus_kit.lp import IncrementalLP, strict_linopy
from nexus_kit.markets.calendar import Month
from nexus_kit.markets.hydro.blocks import Blocks
from nexus_kit.markets.hydro.classes import Classes
from nexus_kit.markets.hydro.plan_model import Ending, PlanModel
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
        if needed.any() or not _plants_are_enough(classes, conditions):
            needed = _least_start(classes, conditions, target_before @ classes.to_classes, needed)
            found[month.hours.start] = needed
    return found


def _plants_are_enough(classes: Classes, conditions: Conditions) -> bool:
    """Whether each zone is served without any reservoir, with what its neighbours can spare."""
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
    return bool(spare.min() > -_NOISE_MW)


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
    blocks = Blocks(conditions.month, classes.options.plan_hours)
    empty = np.zeros(len(classes.class_of))
    with strict_linopy():
        stated = PlanModel(classes, free, blocks, empty, ending, starts)
        lp = IncrementalLP(stated.model, classes.options.solver, simplex=True)
        stated.solve(lp)
    return np.maximum(lp.values("start").values.sum(axis=0).round(6), 0)
