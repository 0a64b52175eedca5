"""Redispatch, hour by hour, after Aravena and Papavasiliou (section II-E)."""

import linopy
import numpy as np
import pandas as pd

from nexus import ModuleError, progress, warn
from nexus_grid.dc_lp import LIMITS, grid_outflow, set_grid_limits
from nexus_grid.network import Network
from nexus_interfaces import Dispatch, Grid, Investments, Market, Redispatch
from nexus_interfaces.arrays import membership
from nexus_lp import NotOptimalError, resolver, strict_linopy, weighted_sums
from nexus_redispatch.moves import Moves
from nexus_redispatch.options import Options

_BLOCK_HOURS = 730
_LEAST_MOVE = 1e-3  # for each MW: of equally cheap changes, the smallest wins
_SLACK = 1e-5  # a schedule in single precision may pass a rating that the market only reached


def state(network: Network, step_bus: np.ndarray, kept: bool) -> linopy.Model:
    """min  Σ cost · (up, down, shed, dumped), so that each bus's change is the change of the flows that leave it"""
    bus, bus_zone = pd.RangeIndex(len(network.island), name="bus"), network.grid.zones_of()
    with strict_linopy():
        model = linopy.Model()
        up, down = (
            model.add_variables(0, 0, [pd.RangeIndex(len(step_bus), name="step")], name=name) for name in ("up", "down")
        )
        shed, dumped = (model.add_variables(0, 0, [bus.rename("site")], name=name) for name in ("shed", "dumped"))

        def change(group: np.ndarray, index: pd.Index) -> linopy.LinearExpression:
            units, sites = membership(group[step_bus], len(index)), membership(group, len(index))
            return (
                weighted_sums(up, units, index)
                - weighted_sums(down, units, index)
                + weighted_sums(shed, sites, index)
                - weighted_sums(dumped, sites, index)
            )

        model.add_constraints(change(bus.values, bus) - grid_outflow(model, network, bus) == 0, name="balance")
        if kept:  # Σ change = 0 in each zone, unless the grid cannot carry its net position at all
            zone = pd.RangeIndex(bus_zone.max() + 1, name="zone")
            more, less = (model.add_variables(0, coords=[zone], name=name) for name in ("more", "less"))
            model.add_constraints(change(bus_zone, zone) - more + less == 0, name="net_position")
        model.add_objective(1 * shed.sum())
    return model


class Redispatcher:
    def __init__(self, grid: Grid, fleet: Investments, dispatch: Dispatch, market: Market, options: Options) -> None:
        self._grid, self._fleet, self._dispatch, self._market, self._options = grid, fleet, dispatch, market, options
        self._network, self._moves = Network(grid), Moves(grid, fleet, dispatch, market)
        model = state(self._network, grid.buses_of(fleet.unit_bus)[self._moves.unit], options.net_positions == "kept")
        self._lp = lp = resolver(model, options.solver, True, dict.fromkeys(("up", "down"), _LEAST_MOVE), LIMITS)
        lp.cost["shed"][:], lp.cost["dumped"][:], lp.upper["dumped"][:] = options.shed_price, options.dump_price, np.inf
        for name in lp.cost.keys() & {"more", "less"}:
            lp.cost[name][:] = options.shed_price / 3
        self._output, self._load = dispatch.output.values.copy(), dispatch.load.values.copy()
        count = len(self._output)
        self._links = (
            dispatch.link_flow.values.copy() if "link_flow" in dispatch else np.zeros((count, len(grid.labels("link"))))
        )
        self._by_zone = {
            name: np.zeros((count, len(grid.labels("zone"))))
            for name in ("upward", "downward", "shed", "dumped", "cost")
        }

    def run(self) -> Redispatch:
        for start in progress(range(0, len(self._output), _BLOCK_HOURS)):
            self._block(slice(start, min(start + _BLOCK_HOURS, len(self._output))))
        sums = self._by_zone
        change = sums["upward"] - sums["downward"] + sums["shed"] - sums["dumped"]
        if self._options.net_positions == "kept" and (moved := (np.abs(change) > 0.01).any(axis=1)).any():
            most = f"{np.abs(change).max():,.0f} MW"
            warn(f"in {moved.sum():,} hours the grid cannot carry the net positions, which move by up to {most}")
        return Redispatch(self._dispatch.data.assign_coords(zone=self._grid.labels("zone").values)).replace(
            output=self._output,
            load=self._load,
            link_flow=self._links if self._links.size else None,
            position_change=change,
            currency=self._fleet.currency,
            **sums,
        )

    def _block(self, hours: slice) -> None:
        """Hours without an overload stay as they are."""
        fleet, moves, rating, zones = self._fleet, self._moves, self._grid.rating.values, self._by_zone["cost"].shape[1]
        flows = self._network.flows(self._dispatch.injections(self._grid, hours))
        available, cost, price = (
            fleet.available(hours),
            fleet.marginal_cost(hours),
            self._market.day_ahead_price.values[hours],
        )
        change, (shed, dumped) = np.zeros(available.shape), np.zeros((2, *self._load[hours].shape))
        self._lp.restart()
        for row in np.flatnonzero(((np.abs(flows) > rating * (1 + _SLACK)) & (rating > 0)).any(axis=1)):
            change[row], shed[row], dumped[row] = self._hour(
                hours.start + row, flows[row], moves.of(hours.start + row, available[row], cost[row], price[row])
            )
        before = self._dispatch.output.values[hours].astype(float)
        extra = np.where(
            moves.is_stored,
            change * price[:, moves.zone],
            fleet.cost_of(before + change, hours) - fleet.cost_of(before, hours),
        )
        units, buses = membership(moves.zone, zones), membership(self._grid.zones_of(), zones)
        sums = {
            "upward": np.maximum(change, 0) @ units,
            "downward": np.maximum(-change, 0) @ units,
            "shed": shed @ buses,
            "dumped": dumped @ buses,
        }
        sums["cost"] = (
            extra @ units + self._options.shed_price * sums["shed"] + self._options.dump_price * sums["dumped"]
        )
        for name, values in sums.items():
            self._by_zone[name][hours] = values
        self._output[hours] += change
        self._load[hours] += dumped - shed

    def _hour(self, hour: int, flows: np.ndarray, moves: tuple[np.ndarray, ...]) -> tuple[np.ndarray, ...]:
        lp = self._lp
        lp.upper["up"][:], lp.upper["down"][:], lp.cost["up"][:], lp.cost["down"][:] = moves
        lp.upper["shed"][:] = np.maximum(self._load[hour], 0)
        set_grid_limits(lp, self._network, flows, self._links[hour])
        try:
            values = lp.solve()
        except NotOptimalError as error:
            raise ModuleError(f"the redispatch of {self._dispatch.labels('time')[hour]} UTC ended {error}") from None
        up, down, shed, dumped = (
            np.where(values[lp.columns[name]] > 1e-7, values[lp.columns[name]], 0)
            for name in ("up", "down", "shed", "dumped")
        )
        change = np.bincount(self._moves.unit, up - down)
        self._moves.made(change)
        self._links[hour] += values[lp.columns.get("link", slice(0))]
        return change, shed, dumped
