"""Which exchanges the grid can carry in one period, with any dispatch: (2) to (6)."""

from dataclasses import dataclass, replace

import linopy
import numpy as np
from scipy import sparse

from nexus import InputError
from nexus_capacities.periods import Period
from nexus_interfaces.arrays import membership
from nexus_kit.grid import Network
from nexus_kit.lp import (
    Branching,
    LazyRows,
    NotOptimalError,
    axis,
    grid_limits,
    link_ways,
    strict_linopy,
    table,
    weighted_sums,
    weighted_total,
)

NOISE_MW = 0.02  # by which exchanges may lie outside what the grid can carry
# The base may lie on the very edge of what the grid can carry, and rounding then puts it outside.
_LEEWAY_MW = 1e-5


@dataclass(frozen=True)
class Miss:
    """How far some exchanges lie outside what the grid can carry."""

    mw: float
    slope: np.ndarray  # (pair): how that grows with each one's exchange


class Exchanges:
    """min  Σ over + under, so that  exchange − over + under = target  for each pair of zones.

    Each bus gives anything between its must-run output and what it has, each zone leaves room for
    its upward reserves, and each branch stays within its rating. All that can move is one
    variable, `power`: the output of each bus that has any, and then the links.

    Args:
        network: The grid.
        pairs: The zones at each border, by (pair, 2).
        physical: Whether an exchange is the flow on the tie lines. Else it sets net positions.
        period: Load, supply and reserves.
        relief: Each bus may also shed and dump, and each zone lack reserves, at the cost 1.
    """

    def __init__(
        self,
        network: Network,
        pairs: np.ndarray,
        physical: bool,
        period: Period,
        relief: bool = False,
    ) -> None:
        grid = network.grid
        self._network = network
        self._pairs = pairs
        self._load = period.load
        self._physical = physical
        # Beyond any exchange, and no further, as huge numbers cost the solver its precision.
        system_mw = period.available.sum() + np.abs(period.load).sum()
        self._far_mw = 10 * (system_mw + 1)  # above 0 even in an empty system
        self._to_zones = membership(grid.zones_of(), len(grid.labels("zone")))
        self._pair = axis("pair", len(pairs))
        self._zone = axis("zone", len(grid.labels("zone")))

        # These are by item of `power`.
        buses = len(period.load)
        bus = np.flatnonzero((period.available > 0) | (period.must_run < 0))
        parts = [(membership(bus, buses), period.must_run[bus], period.available[bus])]
        if relief:
            parts.append((sparse.eye_array(buses), np.zeros(buses), np.maximum(period.load, 0)))
            parts.append((-sparse.eye_array(buses), np.zeros(buses), np.full(buses, np.inf)))
        self._reliefs = slice(len(bus), len(bus) + 2 * buses * relief)
        if len(ways := link_ways(grid)):
            limits = grid_limits(network, flow=0 * network.susceptance)
            parts.append((grid.over_links(ways), limits.lower["link"], limits.upper["link"]))
        injections, lower, upper = zip(*parts, strict=True)
        self._to_buses = sparse.vstack(list(map(sparse.csr_array, injections)), format="csr")
        self._sent = np.vstack([np.zeros((self._reliefs.stop, ways.shape[1])), ways])  # by link

        item = axis("item", len(self._sent))
        with strict_linopy():
            model = linopy.Model()
            least = table(np.concatenate(lower), item)
            power = model.add_variables(least, table(np.concatenate(upper), item), name="power")
            lack = model.add_variables(0, table(period.reserves * relief, self._zone), name="lack")
            exchange = model.add_variables(coords=[self._pair], name="exchange")
            over = model.add_variables(0, coords=[self._pair], name="over")
            under = model.add_variables(0, coords=[self._pair], name="under")
            model.add_constraints(exchange - over + under == 0, name="target")
            self._add_balance(model)
            self._add_room(model, period, is_output=item.values < len(bus))
            (self._add_tie_lines if physical else self._add_net_positions)(model)
            is_relief = np.isin(item, item[self._reliefs])
            costs = [(over, 1), (under, 1), (lack, 1), (power, is_relief)]
            model.add_objective(weighted_total(costs))
            lazy = LazyRows.of_branches(network, "power", self._to_buses, -period.load)
            self.solver = Branching(model, lazy)
        self._target = self.solver.rows("target", ("pair",))

    def _add_balance(self, model: linopy.Model) -> None:
        """(3), for each synchronous area."""
        island = self._network.island
        area = axis("area", island.max() + 1)
        to_areas = membership(island, len(area))
        supply = weighted_sums(model.variables["power"], self._to_buses @ to_areas, area)
        wanted = table(self._load @ to_areas, area)
        model.add_constraints(supply == wanted, mask=supply.has_terms, name="balance")

    def _add_room(self, model: linopy.Model, period: Period, is_output: np.ndarray) -> None:
        """(6): a zone's output ≤ what it has − its reserves"""
        to_zones = sparse.diags_array(1.0 * is_output) @ self._to_buses @ self._to_zones
        output = weighted_sums(model.variables["power"], to_zones, self._zone)
        room = table(period.available @ self._to_zones - period.reserves, self._zone)
        model.add_constraints(output - model.variables["lack"] <= room, name="room")

    def _crossing(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """(branch or link, pair): 1 if it leads from the pair's first zone to its second, or −1."""
        zones = self._network.grid.zones_of
        joined = np.column_stack([zones(starts), zones(ends)])[:, None]
        there = (joined == self._pairs).all(axis=2)
        back = (joined == self._pairs[:, ::-1]).all(axis=2)
        return 1.0 * there - back

    def _add_tie_lines(self, model: linopy.Model) -> None:
        """(2): an exchange is the flow over its border's branches and links."""
        network = self._network
        grid = network.grid
        crossing = self._crossing(grid.from_bus.values, grid.to_bus.values)
        ties = np.flatnonzero(crossing.any(axis=1))
        ptdf = network.ptdf(ties).T @ crossing[ties]  # (bus, pair)
        over_links = self._sent @ self._crossing(grid.link_from.values, grid.link_to.values)
        weights = (self._to_buses @ ptdf + over_links).round(9)
        flow = weighted_sums(model.variables["power"], weights, self._pair)
        given = table(network.loop_flow @ crossing - self._load @ ptdf, self._pair)
        model.add_constraints(model.variables["exchange"] - flow == given, name="ties")

    def _add_net_positions(self, model: linopy.Model) -> None:
        """A zone's exchanges sum to its net export, whichever way that flows."""
        zone = self._zone
        first, second = (membership(own, len(zone)) for own in self._pairs.T)
        traded = weighted_sums(model.variables["exchange"], first - second, zone)
        arriving = sparse.csr_array(self._sent) @ self._network.grid.link_injections()
        supply = weighted_sums(
            model.variables["power"], (self._to_buses - arriving) @ self._to_zones, zone
        )
        load = table(self._load @ self._to_zones, zone)
        model.add_constraints(supply - traded == load, name="positions")

    def _solve(self, target: np.ndarray, may_differ: np.ndarray | bool, leeway: float = 0) -> None:
        solver = self.solver
        for name in ("over", "under"):
            solver.lp.bounds[1, solver.columns(name)] = np.where(may_differ, np.inf, leeway)
        solver.set_rhs(self._target, target)
        solver.solve()

    def range_of(self, pair: int, base: np.ndarray) -> np.ndarray:
        """(1): its least and its most exchange, with the other pairs at their `base`."""
        is_own = np.arange(len(base)) == pair
        ends = []
        reach = self._far_mw + np.abs(base).sum()
        for far in (-reach, reach):
            self._solve(np.where(is_own, far, base), may_differ=is_own, leeway=_LEEWAY_MW)
            ends.append(self.solver.lp.values[self.solver.columns("exchange")[pair]])
        return np.array(ends)

    def miss(self, target: np.ndarray) -> Miss:
        """Of these MW by pair."""
        self._solve(target, may_differ=True)
        return Miss(self.solver.objective, self.solver.duals_at(self._target))

    def relieved(self, period: Period, base: np.ndarray) -> tuple[Period, np.ndarray]:
        """The period with just so much more freedom that the `base` fits; and that, in MW by zone.

        It needs `relief`.
        """
        solver = self.solver
        try:
            self._solve(base, may_differ=False, leeway=_LEEWAY_MW / 2)  # within that of a range
        except NotOptimalError as error:
            message = f"in {period.name}, the grid cannot carry the base_exchange ({error})"
            if self._physical:
                message += (
                    ". That is 0 unless given, and a phase shifter can force a flow around a "
                    "ring of zones. Give one that fits, or try exchange: commercial"
                )
            raise InputError(message) from None
        shed, dumped = np.split(solver.lp.values[solver.columns("power")[self._reliefs]].clip(0), 2)
        lack = solver.lp.values[solver.columns("lack")].clip(0)
        freer = replace(
            period,
            available=period.available + shed,
            must_run=period.must_run - dumped,
            reserves=period.reserves - lack,
        )
        return freer, (shed + dumped) @ self._to_zones + lack
