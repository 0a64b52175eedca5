"""Lets each policy plan each sample day, and judges all on the same outcomes."""

from dataclasses import replace

import numpy as np
import pandas as pd

from nexus import InputError, progress
from nexus.messages import listing
from nexus_commitment.day_ahead import cleared
from nexus_commitment.model.programme import Programme
from nexus_commitment.options import PolicyOptions
from nexus_commitment.plants import History
from nexus_commitment.policies.days import sample_days
from nexus_commitment.policies.outcomes import Outcomes, scenarios_among
from nexus_commitment.policies.real_time import Plan, RealTime
from nexus_commitment.setting import Setting, Window
from nexus_interfaces import Grid, Investments, Market, MarketDesign, Policies
from nexus_kit import markets
from nexus_kit.forecasts import QUARTERS
from nexus_kit.grid import Network
from nexus_kit.lp import NotOptimalError


def compared(
    grid: Grid, fleet: Investments, design: MarketDesign, market: Market, options: PolicyOptions
) -> Policies:
    """Each day stands alone. Its reservoirs start and end at the levels of `market`."""
    if "block_price" in design:
        raise InputError("block_bids have no bus, so policies cannot be judged with them")
    network = Network(grid)
    load = markets.Load(grid, fleet)
    time = fleet.labels("time")
    planner = _Planner(network, fleet, load, design, options)
    outcomes = Outcomes(fleet, load.zones, options)
    levels = _levels(fleet, market)
    days = sample_days(time, design.timezone, load.residual(fleet), options.days)

    rows = {}
    for day in progress(days):
        window = planner.window(day.hours, levels)
        samples = outcomes.of(window)
        real_time = RealTime(planner.nodal, window, options.gap)
        for policy, plan in planner.plans(window, samples).items():
            for label, available in zip(outcomes.labels, samples, strict=True):
                rows[policy, window.time[0], label] = real_time.judged(plan, available)

    table = pd.DataFrame.from_dict(rows, orient="index")
    coords = {
        dim: table.index.unique(level) for level, dim in enumerate(("policy", "day", "sample"))
    }
    table = table.reindex(pd.MultiIndex.from_product(coords.values()))
    shape = tuple(map(len, coords.values()))
    values = {name: column.to_numpy().reshape(shape) for name, column in table.items()}
    return Policies.build(
        coords,
        currency=fleet.currency,
        weight=[day.weight for day in days],
        gap=values.pop("gap").max(axis=2),
        wanted_gap=options.gap,
        **values,
    )


def _levels(fleet: Investments, market: Market) -> np.ndarray:
    """MWh by reservoir at each hour's start, and at the last one's end."""
    names = fleet.labels("unit")[fleet.reservoirs()]
    if len(missing := names.difference(market.labels("storage"))):
        raise InputError(f"the market gives no storage_level for {listing(missing)}")
    at_ends = market.storage_level.values[:, market.labels("storage").get_indexer(names)]
    size = fleet.storage_capacity.values[fleet.reservoirs()]
    return np.vstack(
        [markets.initial_state(market.at_start(fleet)).level, np.minimum(at_ends, size)]
    )


class _Planner:
    """The day-ahead stage of each policy."""

    def __init__(
        self,
        network: Network,
        fleet: Investments,
        load: markets.Load,
        design: MarketDesign,
        options: PolicyOptions,
    ) -> None:
        self._options = options
        self.nodal = Setting(network, fleet, load, design, options, None)
        if "zonal" in options.policy:
            self._trade = markets.ZonalTransmission.of(network, fleet, load, design, options)
            self._zonal = Setting(network, fleet, load, design, options, self._trade)

    def window(self, hours: slice, levels: np.ndarray) -> Window:
        """Only the horizon's first day has a past. On the others, units begin as they like."""
        plants = self.nodal.plants
        return Window(
            hours,
            self.nodal.fleet.labels("time")[hours],
            days=[slice(0, hours.stop - hours.start)],
            history=History.free(plants) if hours.start else History.initial(plants),
            level=levels[hours.start],
            target=levels[hours.stop],
            steps=QUARTERS if self._options.resolution == "quarter" else 1,
        )

    def plans(self, window: Window, samples: np.ndarray) -> dict[str, Plan]:
        """By policy, in the order of the paper's table III."""
        options = self._options
        plans = {}
        if "zonal" in options.policy:
            zonal = self._zonal_plan(window)
            if options.net_positions != "free":
                plans["zonal, kept"] = zonal
            if options.net_positions != "kept":
                plans["zonal, free"] = replace(zonal, position=None)
        if "nodal" in options.policy:
            plans["nodal"] = self._plan_on_the_grid(Programme(self.nodal, window))
        if "stochastic" in options.policy:
            chosen, probability = scenarios_among(samples, options.scenarios)
            programme = Programme(self.nodal, window, probability, reserves=False)
            programme.set_outcomes(samples[chosen])
            plans["stochastic"] = self._plan_on_the_grid(programme)
        if "foresight" in options.policy:
            plans["foresight"] = Plan(on=None)
        return plans

    def _zonal_plan(self, window: Window) -> Plan:
        result = cleared(Programme(self._zonal, replace(window, steps=1)), self._options.gap)
        position = result.solution.schedule.transfers.path_trade @ self._trade.paths.exports
        return Plan(window.by_step(result.solution.on), result.gap, position)

    def _plan_on_the_grid(self, programme: Programme) -> Plan:
        try:
            bound = programme.commit(programme.open_bounds, self._options.gap)
        except NotOptimalError as error:
            raise programme.failure(error) from None
        solver = programme.solver
        return Plan(programme.amounts("on").round(), solver.gap_between(solver.objective, bound))
