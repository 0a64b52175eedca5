"""The linear programme of a plan. Offers are put in price bins, and reservoirs in classes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import linopy
import numpy as np
import pandas as pd

from nexus import ModuleError
from nexus_interfaces.arrays import membership, share
from nexus_interfaces.water import Rivers, kept_water
from nexus_kit.components import (
    Levels,
    SectorModel,
    SectorSpan,
    Stores,
    add_charging,
    add_generators,
    add_shedding,
    add_surplus,
    add_trade,
)
from nexus_kit.lp import (
    IncrementalLP,
    NotOptimalError,
    axis,
    table,
    weighted_sums,
)
from nexus_kit.markets.calendar import Month
from nexus_kit.markets.hydro.classes import Classes
from nexus_kit.markets.schedule import Conditions
from nexus_kit.problem import Problem, TimeAxis
from nexus_kit.problem.builder import Linear

_PRICE_BINS = 30  # between the 5 % and 95 % quantiles of the offers' prices
_DRAW_WIDTH = 0.05  # offers are in one bin only if their fuel and CO2 for a MWh are this near
_FRICTION = 1e-3  # EUR for each MWh traded or charged, so that neither happens for nothing
_OVERLOAD_MW = 1  # from which a critical branch enters the plan


@dataclass(frozen=True)
class Cuts:
    """future cost ≥ constant − slopes · level, for each cut alone: Meberg's (3.6), less its sum."""

    constants: np.ndarray  # (cut)
    slopes: np.ndarray  # (cut, class): the worth of a stored MWh

    def at(self, level: np.ndarray) -> float:
        """The future cost, for these MWh by class."""
        return float((self.constants - self.slopes @ level).max())


@dataclass(frozen=True)
class Ending:
    """What the water that a plan leaves is worth: by a `target`, or else by `cuts`."""

    target: np.ndarray | None = None  # MWh by reservoir
    shortfall_price: np.ndarray | float = 0.0  # by class, for each MWh that is missing to it
    cuts: Cuts | None = None
    on_the_way: Mapping[int, np.ndarray] = field(default_factory=dict)  # earlier targets, by hour

    @classmethod
    def at(cls, target: np.ndarray, classes: Classes, conditions: Conditions) -> Self:
        """A target that gives way at the scarcity price of a level."""
        return cls(target, classes.scarcity(conditions).level * classes.efficiency)

    def worth(self, levels: np.ndarray, classes: Classes) -> np.ndarray:
        """Of a further MWh, by (case, class), for end `levels` in MWh by (case, class)."""
        if self.cuts:
            binding = (self.cuts.constants - levels @ self.cuts.slopes.T).argmax(axis=1)
            return self.cuts.slopes[binding]
        return self.shortfall_price * (levels < self.target @ classes.to_classes)


def time_blocks(month: Month, length: int) -> TimeAxis:
    """The steps of a plan: so many hours, each within one day."""
    return TimeAxis.of_blocks(month.hours, month.days, length)


class PlanModel:
    """min cost, so that output + shed − surplus − charge − exports = load in each block and zone

    It starts at `level`, in MWh by reservoir. It may buy more for the start: each of `starts` is
    the most MWh, and their price, by class. Without a span for the `sectors`, their loads are
    unmanaged, and offers include the expected price of what they draw.

    Attributes:
        is_coarse: Whether it has joined hours, or offers of different prices.
        euro: What one is in the scenario's currency.
        sectors: Their part of the model, if it has one.
    """

    def __init__(
        self,
        classes: Classes,
        conditions: Conditions,
        blocks: TimeAxis,
        level: np.ndarray,
        ending: Ending,
        starts: Sequence[tuple[np.ndarray, np.ndarray]] = (),
        sectors: SectorSpan | None = None,
    ) -> None:
        self._classes = classes
        self._conditions = conditions
        self._blocks = blocks
        self._starts = starts
        self.euro = float(classes.offers.fleet.data.get("eur_rate", 1))
        self._friction = _FRICTION * self.euro
        self._has_accounts = sectors is not None
        self._margins: np.ndarray | None = None
        self.is_coarse = bool(blocks.duration.max() > 1)
        hours = conditions.month.hours
        problem = Problem(blocks, classes.offers.fleet, pd.Series(classes.load.zones.of_bus))
        self._problem = problem
        self.model = problem.model

        load = blocks.mean(classes.load.by_zone[hours])
        forced = blocks.mean(classes.load.forced(hours, classes.load.zones)) if sectors else 0
        add_shedding(problem, load + forced, classes.shed_price(conditions))
        add_surplus(problem, -classes.options.price_floor)
        must_run = self._add_generators()
        self._add_trade()
        if len(classes.names):
            self._add_reservoirs(level, ending)
        self.sectors = None
        if sectors and classes.load.sectors:
            prices = classes.scarcity(conditions).for_sectors(
                problem.fleet, classes.options.price_cap
            )
            self.sectors = SectorModel(problem, classes.load.sectors, sectors, prices)
        problem.balance(load - must_run)
        problem.minimise_cost()

    def _add_generators(self) -> np.ndarray:
        """A zone's offers of about one price are one. Gives what must run, by (block, zone)."""
        offers = self._classes.offers
        mean = self._blocks.mean
        hours = self._conditions.month.hours
        prices = mean(self._conditions.prices - offers.surcharge(hours) * self._has_accounts)
        units = offers.fleet.generators()
        steps = offers.of(units)
        available = mean(self._conditions.available[:, units])
        must_run = mean(offers.fleet.must_run(hours, self._conditions.available)[:, units])
        offered = steps.pooled(steps.volumes(must_run, available, available))  # (block, pool)

        used = offered.any(axis=0)
        if used.any():
            mean_price = prices.mean(axis=0)[used]
            width = max(np.ptp(np.quantile(mean_price, [0.05, 0.95])) / _PRICE_BINS, 1e-6)
            zone = offers.places.zone[offers.pool_place[used]]
            draws = offers.draws[used] * self._has_accounts
            keys = np.column_stack([zone, mean_price // width, draws // _DRAW_WIDTH, draws != 0])
            bins, bin_of_pool = np.unique(keys, axis=0, return_inverse=True)
            self.is_coarse |= len(bins) < len(np.unique([zone, mean_price, *draws.T], axis=1).T)
            to_bins = membership(bin_of_pool, len(bins))
            volume = offered[:, used] @ to_bins
            price = share((offered * prices)[:, used] @ to_bins, volume)
            item = axis("bin", len(bins))
            place = bins[:, 0].astype(int)
            output = add_generators(self._problem, "output", item, place, upper=volume, price=price)
            if self._has_accounts:
                part = share(offered[:, used].sum(axis=0), volume.sum(axis=0)[bin_of_pool])
                count = len(offers.fleet.capacity)
                to_units = to_bins.T @ membership(offers.pool_unit[used], count, part)
                self._problem.count_as_output(output, to_units, must_run @ membership(units, count))
        return must_run @ self._classes.load.zones.from_units[units]

    def _add_trade(self) -> None:
        month = self._conditions.month
        paths = self._classes.zonal.paths
        domain = self._classes.zonal.domain
        if not len(paths):
            return
        to_paths = np.eye(len(paths))  # (step, path)
        limits = paths.within(paths.day_ahead_limits(month.hours))
        cost: Any = self._friction
        if rising := self._classes.zonal.trade_cost:
            to_paths = rising.to_paths.toarray()
            limits = rising.volumes(month.hours)
            cost = cost + self._blocks.mean(rising.prices(month.hours))
        ntc = self._blocks.mean(paths.day_ahead_limits(month.hours)[:, paths.shared])
        shared = (to_paths @ paths.to_borders[:, paths.shared], ntc)
        add_trade(self._problem, to_paths @ paths.exports, self._blocks.mean(limits), cost, *shared)
        if domain and len(domain.ptdf):
            self._margins = self._blocks.mean(domain.margins(month, futures=None))
            self._ptdf = domain.ptdf @ to_paths.T  # (row, step)

    def solve(self, lp: IncrementalLP, within_domain: bool = True) -> None:
        """Until no critical branch is overloaded; or else only within the rows that it has."""
        try:
            lp.solve()
            while within_domain and self._limit_overloaded_branches(lp):
                lp.solve()
        except NotOptimalError as error:
            start = self._conditions.month.time[0]
            raise ModuleError(f"the water values from {start} UTC on ended {error}") from None

    def _limit_overloaded_branches(self, lp: IncrementalLP) -> bool:
        """Add, for each block, the two rows of the domain that its trade breaks most, if any."""
        if self._margins is None:
            return False
        excess = lp.values("trade").values @ self._ptdf.T - self._margins  # MW by (block, row)
        second_worst = np.sort(excess, axis=1)[:, -2:][:, :1]
        entering = (excess > _OVERLOAD_MW) & (excess >= second_worst)
        rows = np.flatnonzero(entering.any(axis=0))
        if not len(rows):
            return False
        row = pd.Index(rows, name="critical")
        flow = weighted_sums(self.model.variables["trade"], self._ptdf[rows].T, row)
        margin = self._problem.table(self._margins[:, rows], row)
        self.model.add_constraints(
            flow <= margin, mask=self._problem.table(entering[:, rows], row) > 0
        )
        return True

    def _add_reservoirs(self, start: np.ndarray, ending: Ending) -> None:
        """Each class is one store."""
        problem = self._problem
        classes = self._classes
        fleet = classes.offers.fleet
        store = axis("store", len(classes.names))
        hours = self._blocks.duration[:, None]

        released = self._add_release(store) * problem.table(hours, store)
        charge = add_charging(
            problem, store, classes.class_zone, classes.charge_capacity, self._friction
        )
        stored = charge * problem.table(classes.charge_efficiency * hours, store)
        let_go = 0 * start if ending.target is None else start - ending.target
        least_outflow = fleet.least_outflow(self._conditions.month.hours, fleet.reservoirs())
        inflow, outflow = self.by_block(self._conditions.inflow, least_outflow, let_go)
        stores = Stores(
            classes.size,
            initial=start @ classes.to_classes,
            inflow=inflow,
            previous=problem.time.previous,
            least_outflow=None if least_outflow is None else outflow,
        )
        levels = Levels(problem, stores, stored, released, bought=self._bought(store))
        levels.keep_least_outflow(classes.scarcity(self._conditions).duty * classes.efficiency)
        if (kept := kept_water(fleet)) is not None:
            price = classes.scarcity(self._conditions).level * classes.efficiency
            levels.keep_above(kept[problem.time.last_hour] @ classes.to_classes, price)
        if ending.target is not None:
            steps = np.searchsorted(problem.time.last_hour, list(ending.on_the_way))
            targets = np.array([*ending.on_the_way.values(), ending.target]) @ classes.to_classes
            levels.aim_at([*steps, -1], targets, ending.shortfall_price)
        elif ending.cuts:
            self._add_cuts(levels.level.isel(time=-1, drop=True), ending.cuts)

    def _bought(self, store: pd.Index) -> linopy.LinearExpression | None:
        """The MWh by class that it buys for the start."""
        if not self._starts:
            return None
        most, price = np.array(self._starts).transpose(1, 0, 2)  # each by (tier, class)
        tier = axis("tier", len(most))
        bought = self.model.add_variables(0, table(most, tier, store), name="start")
        self._problem.charge_for(bought, price)
        return bought.sum("tier")

    def _add_cuts(self, level: Linear, cuts: Cuts) -> None:
        """future cost + slopes · last level ≥ constant

        The variable `future` counts from the first cut's constant, which keeps it small.
        """
        future = self.model.add_variables(name="future")
        self._problem.charge_for(future, 1)
        cut = axis("cut", len(cuts.constants))
        worth = weighted_sums(level, cuts.slopes.T, cut)
        least = table(cuts.constants - cuts.constants[0], cut)
        self.model.add_constraints(worth + future >= least, name="cuts")

    def _add_release(self, index: pd.Index) -> linopy.LinearExpression:
        """Output in MW by (block, step). Gives the water that it takes an hour, by class."""
        classes = self._classes
        fleet = classes.offers.fleet
        units = fleet.reservoirs()
        hours = self._conditions.month.hours
        own = classes.class_of_step
        count = classes.step_count[own]
        rank = np.arange(len(own)) - np.searchsorted(own, own)

        # These are shares of capacity, by step.
        is_segment = classes.is_segmented[own]
        end = np.where(is_segment, classes.segment_ends[rank, own], (rank + 1) / count)
        start = np.where(rank > 0, np.roll(end, 1), 0)
        width = np.where(count > 1, (end - start) * classes.capacity[own], np.inf)
        available = self._blocks.mean(self._conditions.available[:, units] @ classes.to_classes)
        volume = np.clip(available[:, own] - start * classes.capacity[own], 0, width)

        cost = classes.class_mean(fleet.marginal_cost(hours)[:, units])[:, own]
        markup = classes.spread.half_width(hours) * (start + end - 1) * classes.is_spread[own]
        release = add_generators(
            self._problem,
            "release",
            axis("step", len(own)),
            classes.class_zone[own],
            upper=volume,
            price=self._blocks.mean(cost + markup),
        )
        by_segment = classes.segment_efficiency[rank, own]
        efficiency = np.where(is_segment, by_segment, classes.efficiency[own])
        return weighted_sums(release, membership(own, len(index), 1 / efficiency), index)

    def by_block(
        self, inflow: np.ndarray, least_outflow: np.ndarray | None, let_go: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Inflow and least outflow in MWh by (block, class), from those by (hour, reservoir).

        What will come from upstream is spread evenly: all inflow, and the MWh that dams `let_go`.
        """
        fleet = self._classes.offers.fleet
        if rivers := Rivers(fleet):
            is_dam = fleet.kind.values[fleet.reservoirs()] == "dam"
            inflow = inflow + rivers.expected(is_dam * let_go + inflow.sum(axis=0)) / len(inflow)
        outflow = 0 * inflow if least_outflow is None else least_outflow
        to_classes = self._classes.to_classes
        return self._blocks.total(inflow) @ to_classes, self._blocks.total(outflow) @ to_classes
