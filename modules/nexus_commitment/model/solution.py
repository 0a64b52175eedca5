"""Reads a solved programme: its first case, step by step."""

from dataclasses import dataclass, replace

import numpy as np

from nexus_commitment.model.programme import Programme
from nexus_interfaces.arrays import membership
from nexus_kit.markets import Schedule


@dataclass(frozen=True)
class Reserve:
    """One product."""

    held: np.ndarray  # MW by (time, holder)
    price: np.ndarray  # (time, zone)
    shortfall: np.ndarray  # MW by (time, zone)


@dataclass(frozen=True)
class Solution:
    """Of a whole window, with the hours that only look ahead."""

    schedule: Schedule
    on: np.ndarray  # sets by (time, plant)
    taken: np.ndarray  # (block)
    reserves: dict[str, Reserve]


def solution_of(programme: Programme) -> Solution:
    """After its last solve. The prices are the duals."""
    setting = programme.setting
    amounts = programme.amounts
    on = amounts("on").round()
    schedule = programme.schedule()
    output = schedule.output
    cycling_cost = np.zeros(output.shape)
    if running := programme.running:
        output[:, setting.plants.units] = on * running.floor + amounts("above") @ running.to_plants
        cycling_cost[:, setting.plants.units] = _cycling_cost(programme, on)
    schedule = replace(schedule, cycling_cost=cycling_cost)

    taken = np.zeros(0, bool)
    if "block_price" in setting.design:
        own = programme.blocks
        to_zones = membership(own.zone, len(setting.places))
        taken = programme.solver.lp.values[programme.columns("taken")].ravel() > 0.5
        sold = own.volume * taken
        schedule = replace(
            schedule, block_supply=sold @ to_zones, block_cost=sold * own.price @ to_zones
        )
    reserves = {
        name: Reserve(
            held=amounts(name).clip(0),
            price=programme.duals(programme.rows(f"{name}_requirement")).clip(0) * (required > 0),
            shortfall=amounts(f"{name}_shortfall"),
        )
        for name, required in programme.reserves.required.items()
    }
    return Solution(schedule, on, taken, reserves)


def _cycling_cost(programme: Programme, on: np.ndarray) -> np.ndarray:
    """By (time, plant)."""
    plants = programme.setting.plants
    switching = programme.switching
    assert switching and programme.running
    amounts = programme.amounts
    cost = on * plants.no_load_cost / programme.window.steps
    cost += amounts("start") * plants.start_cost + amounts("stop") * plants.stop_cost
    cost += amounts("cold") @ membership(switching.cold_plant, len(plants), switching.cold_cost)
    moving = programme.running.moving
    cost[:, moving] += amounts("moved") * plants.ramp_cost[moving]
    return cost


def profits(programme: Programme, solution: Solution) -> np.ndarray:
    """By (day, plant): what energy and reserves earn, less all costs."""
    setting = programme.setting
    fleet = setting.fleet
    schedule = solution.schedule
    earned = schedule.output * (
        schedule.price[:, setting.places.of_unit] + fleet.by_unit("premium")
    )
    if schedule.sectors:
        earned -= np.maximum(schedule.output, 0) * (schedule.sectors.price @ fleet.draws().T)
    holders = programme.reserves.holders
    for reserve in solution.reserves.values():
        earned[:, holders] += reserve.held * reserve.price[:, setting.load.zones.of_unit[holders]]
    cost = fleet.cost_of(schedule.output, programme.window.hours) + schedule.cycling_cost
    return programme.window.by_day((earned - cost)[:, setting.plants.units])
