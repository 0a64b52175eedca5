"""Plans some days or a month as a whole, coarsely. That gives the water its value."""

import gc
from dataclasses import dataclass

import numpy as np

from nexus_interfaces.arrays import share
from nexus_kit.components import SectorSpan
from nexus_kit.lp import IncrementalLP, strict_linopy
from nexus_kit.markets.bidding.sector_bids import SectorPlan
from nexus_kit.markets.hydro.classes import Classes
from nexus_kit.markets.hydro.plan_model import Ending, PlanModel, time_blocks
from nexus_kit.markets.schedule import Conditions

_NEARLY = 0.999
_NOISE_MWH = 1e-6


@dataclass(frozen=True)
class WaterPlan:
    """By (time, class of reservoirs)."""

    output: np.ndarray  # as a share of the class's capacity
    charge: np.ndarray  # as a share of its charging capacity
    level: np.ndarray  # share full
    value: np.ndarray  # of a stored MWh
    scarcity_ahead: np.ndarray  # that value when load is next at stake, before it is empty; or 0
    is_coarse: bool  # so that the market's prices will differ from its own
    sectors: SectorPlan | None = None


def planned(
    classes: Classes,
    conditions: Conditions,
    level: np.ndarray,
    ending: Ending,
    sectors: SectorSpan | None = None,
) -> WaterPlan:
    """The cheapest way through these hours, from `level` (MWh by reservoir) to their ending."""
    plan = _optimum(classes, conditions, level, ending, sectors)
    gc.collect(1)  # a linopy model refers to itself, so nothing else would free it soon
    return plan


def _optimum(
    classes: Classes,
    conditions: Conditions,
    level: np.ndarray,
    ending: Ending,
    span: SectorSpan | None,
) -> WaterPlan:
    blocks = time_blocks(conditions.month, classes.plan_hours)
    with strict_linopy():
        stated = PlanModel(classes, conditions, blocks, level, ending, sectors=span)
        solver = classes.options.solver
        lp = IncrementalLP(
            stated.model, solver, presolve=False, simplex=True, money_unit=stated.euro
        )
        stated.solve(lp)
    sectors = None
    if span and stated.sectors:
        price = lp.duals("balance").values / blocks.weight[:, None]
        is_exact = not (stated.is_coarse or len(classes.names))
        sectors = SectorPlan.of(stated.sectors, lp, span, price, is_exact)
    if not len(classes.names):
        nothing = np.zeros((len(conditions.month), 0))
        return WaterPlan(nothing, nothing, nothing, nothing, nothing, stated.is_coarse, sectors)
    release = np.maximum(lp.values("release").values, 0) @ classes.steps_to_classes
    charge = np.maximum(lp.values("charge").values, 0)
    levels = np.maximum(lp.values("level").values, 0)
    value = -lp.duals("water").transpose("time", "store").values
    is_scarce = value >= _NEARLY * classes.scarcity(conditions).level * classes.efficiency
    return WaterPlan(
        output=blocks.hourly(share(release, classes.capacity)),
        charge=blocks.hourly(share(charge, classes.charge_capacity)),
        level=share(blocks.hourly_levels(level @ classes.to_classes, levels), classes.size),
        value=blocks.hourly(value),
        scarcity_ahead=blocks.hourly(_carried_back(value * is_scarce, levels > _NOISE_MWH)),
        is_coarse=stated.is_coarse,
        sectors=sectors,
    )


def _carried_back(value: np.ndarray, holds_water: np.ndarray) -> np.ndarray:
    """By (block, class): the highest `value` from then until the class is next empty."""
    ahead = value.copy()
    if value.any():
        for block in reversed(range(len(value) - 1)):
            ahead[block] = np.maximum(value[block], ahead[block + 1] * holds_water[block])
    return ahead
