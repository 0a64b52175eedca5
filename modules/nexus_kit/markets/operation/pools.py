"""Thermal and variable units that are not committed, and the load with its bids."""

import linopy
import numpy as np
import pandas as pd

from nexus_interfaces.arrays import membership, share
from nexus_kit.components import add_generators, add_shedding, add_surplus
from nexus_kit.lp import axis, weighted_sums
from nexus_kit.markets.operation.system import MarketProblem


class Pools:
    """Equal offers at one place are one variable, and share what it gives pro rata.

    Their volumes follow the outcome of wind and sun, so they can be set anew after the problem is
    stated. `units` are their positions in the fleet.

    Attributes:
        load: MW by (time, place).
    """

    def __init__(self, problem: MarketProblem, units: np.ndarray) -> None:
        self._problem = problem
        system = self._system = problem.system
        fleet = system.fleet
        time = problem.time
        self.units = units
        self._steps = system.offers.of(units)
        self._pools, first_step = np.unique(self._steps.pool, return_index=True)
        capacity = np.broadcast_to(
            fleet.capacity.values, (time.from_hours.shape[1], len(fleet.capacity))
        )
        self._must_run = time.mean(fleet.must_run(time.hours, capacity)[:, units])
        if len(self._pools):
            self._accepted = add_generators(
                problem,
                "accepted",
                axis("pool", len(self._pools)),
                system.offers.pool_place[self._pools],
                upper=self.volumes(problem.available),
                price=problem.prices[:, self._pools],
            )
            # It holds for the units that are apart, and for all in what they draw.
            self._to_units = membership(units[self._steps.owner[first_step]], len(fleet.capacity))
            is_own = np.isin(np.arange(len(fleet.capacity)), units)
            if system.plugins or system.load.sectors:
                problem.count_as_output(self._accepted, self._to_units, problem.must_run * is_own)

        load = system.load.total.through(system.places.from_buses)
        self.load = time.mean(load.at(time.hours))
        bids = system.demand_bids
        volume = time.mean(bids.volumes(time.hours))
        if len(bids.price):
            bid = axis("bid", len(bids.price))
            add_generators(
                problem, "unbought", bid, bids.pool_place, upper=volume, price=bids.price
            )
        forced = system.load.forced(time.hours, system.places)
        sheddable = self.load - volume @ bids.to_places + time.mean(forced)
        add_shedding(problem, sheddable, system.options.price_cap)
        add_surplus(problem, -system.options.price_floor)

    def output_of(self, units: np.ndarray) -> linopy.LinearExpression:
        """MW by (time, unit), of some units of the fleet that are apart."""
        index = pd.Index(units, name="unit")
        above = weighted_sums(self._accepted, self._to_units[:, units], index)
        return above + self._problem.table(self._problem.must_run[:, units], index)

    def _offered(self, available: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From the whole fleet's MW by (time, unit): what must run, and each step's MW above."""
        own = available[:, self.units]
        must_run = np.minimum(self._must_run, own)
        return must_run, self._steps.volumes(must_run, own, own)

    def volumes(self, available: np.ndarray) -> np.ndarray:
        """MW by (time, pool)."""
        return self._steps.pooled(self._offered(available)[1])[:, self._pools]

    def remaining_load(self, available: np.ndarray) -> np.ndarray:
        """Less what must run, in MW by (time, place)."""
        return self.load - self._offered(available)[0] @ self._system.places.from_units[self.units]

    def output(self, available: np.ndarray, accepted: np.ndarray) -> np.ndarray:
        """MW by (time, unit of its own), from those accepted by (time, pool)."""
        must_run, offered = self._offered(available)
        volumes = self._steps.pooled(offered)
        shares = np.zeros(volumes.shape)
        shares[:, self._pools] = share(accepted, volumes[:, self._pools]).clip(0, 1)
        return must_run + self._steps.accepted(offered, shares)
