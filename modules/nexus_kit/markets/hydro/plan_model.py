"""The linear programme of a plan. Offers are put in price bins, and reservoirs in classes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import linopy
import numpy as np
import pandas as pd
from scipy import sparse

from nexus import ModuleError
from nexus_interfaces.arrays import membership, share
from nexus_interfaces.water import Rivers
from nexus_kit.lp import (
    Growing,
    NotOptimalError,
    axis,
    table,
    total,
    weighted_sums,
    weighted_total,
)
from nexus_kit.markets.hydro.blocks import Blocks
from nexus_kit.markets.hydro.classes import Classes
from nexus_kit.markets.schedule import Conditions

_PRICE_BINS = 30  # between the 5 % and 95 % quantiles of the offers' prices
_FRICTION = 1e-3  # for each MWh traded or charged, so that neither happens for nothing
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

    def worth(self, levels: np.ndarray, classes: Classes) -> np.ndarray:
        """Of a further MWh, by (case, class), for end `levels` in MWh by (case, class)."""
        if self.cuts:
            binding = (self.cuts.constants - levels @ self.cuts.slopes.T).argmax(axis=1)
            return self.cuts.slopes[binding]
        return self.shortfall_price * (levels < self.target @ classes.to_classes)


class PlanModel:
    """min cost, so that output + shed − surplus − charge − exports = load in each block and zone

    It starts at `level`, in MWh by reservoir. It may buy more for the start: each of `starts` is
    the most MWh, and their price, by class.

    Attributes:
        is_coarse: Whether it has joined hours, or offers of different prices.
    """

    def __init__(
        self,
        classes: Classes,
        conditions: Conditions,
        blocks: Blocks,
        level: np.ndarray,
        ending: Ending,
        starts: Sequence[tuple[np.ndarray, np.ndarray]] = (),
    ) -> None:
        self.model = linopy.Model()
        self._classes = classes
        self._conditions = conditions
        self._blocks = blocks
        self._block = axis("block", len(blocks))
        self._zone = axis("zone", len(classes.load.zones))
        self._costs: list[tuple[linopy.Variable, Any]] = []  # each with its cost for a unit
        self._supply: list[linopy.LinearExpression] = []
        self._starts = starts
        self._margins: np.ndarray | None = None
        self.is_coarse = bool(blocks.hours.max() > 1)

        load = blocks.mean(classes.load.by_zone[conditions.month.hours])
        own_zone = np.eye(len(self._zone))
        self._add_power("shed", np.maximum(load, 0), classes.shed_price(conditions), own_zone)
        self._add_power("surplus", np.inf, -classes.options.price_floor, -own_zone)
        must_run = self._add_generators()
        self._add_trade()
        self._add_reservoirs(level, ending)
        remaining = table(load - must_run, self._block, self._zone)
        self.model.add_constraints(total(self._supply) == remaining, name="balance")
        self.model.add_objective(weighted_total(self._costs))

    def _add_power(
        self, name: str, upper: Any, cost: Any, to_zones: Any, dim: str = ""
    ) -> linopy.Variable:
        """A variable in MW by (block, item). It feeds the zones as `to_zones` (item, zone) says."""
        item = axis(dim or f"{name}_item", to_zones.shape[0])
        power = self.model.add_variables(0, table(upper, self._block, item), name=name)
        self._costs.append((power, cost * self._blocks.hours))
        self._supply.append(weighted_sums(power, to_zones, self._zone))
        return power

    def _add_generators(self) -> np.ndarray:
        """A zone's offers of about one price are one. Gives what must run, by (block, zone)."""
        offers = self._classes.offers
        mean = self._blocks.mean
        prices = mean(self._conditions.prices)
        hours = self._conditions.month.hours
        units = np.flatnonzero(np.isin(offers.fleet.kind.values, ("thermal", "variable")))
        steps = offers.of(units)
        available = mean(self._conditions.available[:, units])
        must_run = mean(offers.fleet.must_run(hours, self._conditions.available)[:, units])
        offered = steps.pooled(steps.volumes(must_run, available, available))  # (block, pool)

        used = offered.any(axis=0)
        if used.any():
            mean_price = prices.mean(axis=0)[used]
            width = max(np.ptp(np.quantile(mean_price, [0.05, 0.95])) / _PRICE_BINS, 1e-6)
            zone = offers.places.zone[offers.pool_place[used]]
            keys = np.column_stack([zone, mean_price // width])
            bins, bin_of_pool = np.unique(keys, axis=0, return_inverse=True)
            self.is_coarse |= len(bins) < len(np.unique([zone, mean_price], axis=1).T)
            to_bins = membership(bin_of_pool, len(bins))
            volume = offered[:, used] @ to_bins
            price = share((offered * prices)[:, used] @ to_bins, volume)
            to_zones = membership(bins[:, 0].astype(int), len(self._zone))
            self._add_power("output", volume, price, to_zones)
        return must_run @ self._classes.load.zones.from_units[units]

    def _add_trade(self) -> None:
        month = self._conditions.month
        paths = self._classes.zonal.paths
        domain = self._classes.zonal.domain
        if not len(paths):
            return
        to_paths = np.eye(len(paths))  # (step, path)
        limits = paths.within(paths.day_ahead_limits(month.hours))
        cost: Any = _FRICTION
        if rising := self._classes.zonal.trade_cost:
            to_paths = rising.to_paths.toarray()
            limits = rising.volumes(month.hours)
            cost = cost + self._blocks.mean(rising.prices(month.hours))
        self._add_power("trade", self._blocks.mean(limits), cost, -to_paths @ paths.exports)
        if domain and len(domain.ptdf):
            self._margins = self._blocks.mean(domain.margins(month, futures=None))
            self._ptdf = domain.ptdf @ to_paths.T  # (row, step)

    def solve(self, lp: Growing, within_domain: bool = True) -> None:
        """Until no critical branch is overloaded; or else only within the rows that it has."""
        try:
            lp.solve()
            while within_domain and self._limit_overloaded_branches(lp):
                lp.solve()
        except NotOptimalError as error:
            start = self._conditions.month.time[0]
            raise ModuleError(f"the water values from {start} UTC on ended {error}") from None

    def _limit_overloaded_branches(self, lp: Growing) -> bool:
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
        margin = table(self._margins[:, rows], self._block, row)
        self.model.add_constraints(
            flow <= margin, mask=table(entering[:, rows], self._block, row) > 0
        )
        return True

    def _add_reservoirs(self, start: np.ndarray, ending: Ending) -> None:
        """The level rises by inflow + charge × efficiency − release / efficiency − spill."""
        classes = self._classes
        fleet = classes.offers.fleet
        units = fleet.reservoirs()
        block = self._block
        index = axis("class", len(classes.names))
        hours = self._blocks.hours

        to_zones = membership(classes.class_zone, len(self._zone))
        drawn = self._add_release(to_zones, index) * table(hours, block, index)
        charge = self._add_power("charge", classes.charge_capacity, _FRICTION, -to_zones, "class")
        level = self.model.add_variables(0, table(classes.size, block, index), name="level")
        let_go = 0 * start if ending.target is None else start - ending.target
        least_outflow = fleet.least_outflow(self._conditions.month.hours, units)
        inflow, outflow = self.by_block(self._conditions.inflow, least_outflow, let_go)
        most_spill = table(np.maximum(inflow, outflow), block, index)
        spill = self.model.add_variables(0, most_spill, name="spill")

        difference = sparse.eye_array(len(block)) - sparse.eye_array(len(block), k=1)
        rise = weighted_sums(level, difference, block, over="block")
        less_stored = charge * table(-classes.charge_efficiency * hours, block, index)
        inflow[0] += start @ classes.to_classes
        water = total([rise, less_stored, drawn, 1 * spill])
        if self._starts:
            most, price = np.array(self._starts).transpose(1, 0, 2)  # each by (tier, class)
            tier = axis("tier", len(most))
            bought = self.model.add_variables(0, table(most, tier, index), name="start")
            self._costs.append((bought, price))
            water = water - bought.sum("tier") * table(block == 0, block)
        self.model.add_constraints(water == table(inflow, block, index), name="water")

        if least_outflow is not None:
            lack = self.model.add_variables(0, coords=[block, index], name="lack")
            price = classes.scarcity(self._conditions).duty * classes.efficiency
            self._costs.append((lack, price))
            leaving = total([drawn, 1 * spill, 1 * lack])
            self.model.add_constraints(leaving >= table(outflow, block, index), name="outflow")
        self._add_ending(level.isel(block=-1, drop=True), ending)

    def _add_ending(self, level: linopy.Variable, ending: Ending) -> None:
        """level + what is short ≥ target;  or  future cost + slopes · level ≥ constant

        The variable `future` counts from the first cut's constant, which keeps it small.
        """
        index = level.indexes["class"]
        if ending.target is not None:
            short = self.model.add_variables(0, coords=[index], name="short")
            self._costs.append((short, ending.shortfall_price))
            wanted = table(ending.target @ self._classes.to_classes, index)
            self.model.add_constraints(level + short >= wanted, name="target")
        elif cuts := ending.cuts:
            future = self.model.add_variables(name="future")
            self._costs.append((future, 1))
            cut = axis("cut", len(cuts.constants))
            worth = weighted_sums(level, cuts.slopes.T, cut)
            least = table(cuts.constants - cuts.constants[0], cut)
            self.model.add_constraints(worth + future >= least, name="cuts")

    def _add_release(self, to_zones: sparse.csr_array, index: pd.Index) -> linopy.LinearExpression:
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
        release = self._add_power(
            "release", volume, self._blocks.mean(cost + markup), to_zones[own]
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
