"""Each zone's reserves, hour by hour, from its own plants and dams: (32) and (35)."""

from collections.abc import Iterable
from typing import Any

import linopy
import numpy as np
import pandas as pd

from nexus_commitment.setting import Setting
from nexus_kit.lp import axis, total, weighted_sums
from nexus_kit.markets import MarketProblem, Water

# The hours in which each product must be delivered, from the fastest.
_UPWARD = {"fcr": 30 / 3600, "secondary_up": 5 / 60, "tertiary_up": 15 / 60}
_DOWNWARD = {"fcr": 30 / 3600, "secondary_down": 5 / 60, "tertiary_down": 15 / 60}


class Reserves:
    """A variable for each product that is `wanted`, and one for its shortfall.

        Σ held + shortfall = requirement, for each zone and product
        a product and all faster ones ≤ what the unit can ramp in its time

    By the second, what could be held as a faster product can always stand in for a slower one.

    Attributes:
        holders: The positions in the fleet of those that may hold any.
        required: MW by (time, zone), for each product.
        goes_down: Whether any product needs room below the output.
    """

    def __init__(self, problem: MarketProblem, setting: Setting, wanted: bool) -> None:
        fleet = setting.fleet
        plants = setting.plants
        self._problem = problem
        self._held: dict[str, linopy.Variable] = {}
        self.required = {
            name: problem.time.mean(required[problem.time.hours])
            for name, required in setting.required.items()
            if wanted
        }
        self.goes_down = not self.required.keys().isdisjoint(_DOWNWARD)

        dams = np.flatnonzero(fleet.kind.values == "dam")
        able = np.union1d(dams, plants.units)
        self.holders = able[setting.holds_reserves[able] & wanted]
        # A unit that is never committed is not known to be spinning.
        spins = np.isin(self.holders, np.union1d(dams, plants.units[plants.is_committed]))

        zones = setting.load.zones
        cap = setting.options.price_cap
        zone = axis("zone", len(zones))
        holder = axis("holder", len(self.holders))
        for name, required in self.required.items():
            found = 1 * problem.variable(f"{name}_shortfall", zone, per_hour=cap)
            if len(self.holders):
                most = fleet.capacity.values[self.holders] * (spins | (name != "spinning"))
                self._held[name] = problem.variable(name, holder, most)
                found += weighted_sums(self._held[name], zones.from_units[self.holders], zone)
            problem.require(f"{name}_requirement", found, "=", required)
        self._add_speed("up", _UPWARD, fleet.ramp_limits()[self.holders])
        self._add_speed("down", _DOWNWARD, fleet.fall_limits()[self.holders])

    def _add_speed(self, way: str, hours: dict[str, float], ramp: np.ndarray) -> None:
        has_ramp = np.isfinite(ramp)
        if not has_ramp.any():
            return
        so_far = []
        for name in hours:
            if name in self._held:
                so_far.append(1 * self._held[name])
                most = np.where(has_ramp, ramp * hours[name], 0)
                self._problem.require(f"{name}_{way}", total(so_far), "<=", most, has_ramp)

    def _of(self, products: Iterable[str], units: np.ndarray, item: pd.Index) -> Any:
        """By (time, item), or 0."""
        held = [1 * self._held[name] for name in products if name in self._held]
        if not held:
            return 0
        return weighted_sums(total(held), 1.0 * (self.holders[:, None] == units), item)

    def upward(self, units: np.ndarray, item: pd.Index) -> Any:
        """What these units of the fleet hold above their output. `item` labels them."""
        return self._of([*_UPWARD, "spinning"], units, item)

    def downward(self, units: np.ndarray, item: pd.Index) -> Any:
        """The same below it."""
        return self._of(_DOWNWARD, units, item)

    def spinning(self, units: np.ndarray, item: pd.Index) -> Any:
        """The part of the first that must fit into the hour's ramp."""
        return self._of(["spinning"], units, item)

    def leave_room_in(self, water: Water) -> None:
        """must-run + downward reserves ≤ a dam's output ≤ available − upward reserves"""
        holds = np.isin(water.units, self.holders)
        if holds.any():
            used = water.discharge + self.upward(water.units, water.store)
            available = self._problem.available[:, water.units]
            self._problem.require("dam_capacity", used, "<=", available, holds)
        water.keep_above_must_run(self.downward(water.units, water.store), holds & self.goes_down)
