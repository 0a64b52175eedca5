"""Each zone's reserves, hour by hour, from its own plants and dams: (32) and (35)."""

from collections.abc import Iterable

import numpy as np

from nexus_commitment.model.statement import Statement
from nexus_commitment.model.sums import Sum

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

    def __init__(self, stated: Statement, wanted: bool) -> None:
        setting = stated.setting
        fleet = setting.fleet
        plants = setting.plants
        window = stated.window
        self._stated = stated
        self._held: dict[str, Sum] = {}
        self.required = {
            name: window.by_step(required[window.hours])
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
        for name, required in self.required.items():
            found = stated.variable(f"{name}_shortfall", len(zones), per_hour=cap)
            if len(self.holders):
                most = fleet.capacity.values[self.holders] * (spins | (name != "spinning"))
                self._held[name] = stated.variable(name, len(self.holders), most)
                found += self._held[name] @ zones.from_units[self.holders]
            stated.require(f"{name}_requirement", found, "=", required)
        self._add_speed("up", _UPWARD, fleet.ramp_limits()[self.holders])
        self._add_speed("down", _DOWNWARD, fleet.fall_limits()[self.holders])

    def _add_speed(self, way: str, hours: dict[str, float], ramp: np.ndarray) -> None:
        has_ramp = np.isfinite(ramp)
        if not has_ramp.any():
            return
        so_far = self._stated.nothing(len(ramp))
        for name in hours:
            if name in self._held:
                so_far += self._held[name]
                self._stated.require(f"{name}_{way}", so_far, "<=", ramp * hours[name], has_ramp)

    def _of(self, products: Iterable[str], units: np.ndarray) -> Sum:
        is_holder = np.isin(units, self.holders)
        position = np.searchsorted(self.holders, units) * is_holder
        held = [self._held[name][position] * is_holder for name in products if name in self._held]
        return sum(held, self._stated.nothing(len(units)))

    def upward(self, units: np.ndarray) -> Sum:
        """What these units of the fleet hold above their output."""
        return self._of([*_UPWARD, "spinning"], units)

    def downward(self, units: np.ndarray) -> Sum:
        """The same below it."""
        return self._of(_DOWNWARD, units)

    def spinning(self, units: np.ndarray) -> Sum:
        """The part of the first that must fit into the hour's ramp."""
        return self._of(["spinning"], units)
