"""A coarse optimisation of one month, with perfect foresight.

Given month-end levels make the months independent. Offers are put in price bins, and the
reservoirs in a few classes.
"""

import gc
from dataclasses import dataclass
from typing import Any

import linopy
import numpy as np
import pandas as pd
from scipy import sparse

from nexus import ModuleError
from nexus_interfaces.arrays import membership, share
from nexus_kit.lp import (
    Growing,
    NotOptimalError,
    axis,
    strict_linopy,
    table,
    total,
    weighted_sums,
    weighted_total,
)
from nexus_kit.markets.hydro.blocks import Blocks
from nexus_kit.markets.hydro.rivers import Rivers
from nexus_kit.markets.hydro.spread import Spread
from nexus_kit.markets.load import Load
from nexus_kit.markets.offers import Offers
from nexus_kit.markets.schedule import Conditions
from nexus_kit.markets.transmission import ZonalTransmission
from nexus_kit.options import SpotOptions

TINY_MW = 1e-9  # gives a unit without capacity a weight in a mean
_PRICE_BINS = 30  # between the 5 % and 95 % quantiles of the offers' prices
_FRICTION = 1e-3  # for each MWh traded or charged, so that neither happens for nothing
_CLASS_HOURS = (8, 1024)  # reservoirs that last shorter, or longer, are in the end classes
_OVERLOAD_MW = 1  # from which a critical branch enters the plan
_SHORTFALL_DIVISOR = 3  # a missed month-end level costs the cap over this: less than shedding


@dataclass(frozen=True)
class WaterPlan:
    """By (time, class of reservoirs)."""

    output: np.ndarray  # as a share of the class's capacity
    charge: np.ndarray  # as a share of its charging capacity
    level: np.ndarray  # share full
    value: np.ndarray  # of a stored MWh


class MonthPlanner:
    """A zone's dams, and its storage, form a class for each factor of four in hours of output."""

    def __init__(
        self, offers: Offers, load: Load, zonal: ZonalTransmission, options: SpotOptions
    ) -> None:
        self.offers = offers
        self.load = load
        self.zonal = zonal
        self.options = options
        fleet = offers.fleet
        units = fleet.reservoirs()
        is_dam = fleet.kind.values[units] == "dam"
        hours = share(fleet.storage_capacity.values[units], fleet.capacity.values[units])
        duration = np.log(np.clip(hours, *_CLASS_HOURS)) // np.log(4)
        keys = np.column_stack([load.zones.of_unit[units], is_dam, duration])
        classes, self.class_of = np.unique(keys, axis=0, return_inverse=True)

        self.to_classes = membership(self.class_of, len(classes))  # (reservoir, class)
        self.class_zone = classes[:, 0].astype(int)
        self.capacity = fleet.capacity.values[units] @ self.to_classes
        self.charge_capacity = (fleet.charge_capacity.values[units] * ~is_dam) @ self.to_classes
        self.size = fleet.storage_capacity.values[units] @ self.to_classes

        self.spread = Spread(fleet, options.water_value_spread)
        self.step_count = np.where(classes[:, 1], self.spread.steps, 1)  # (class)
        self.class_of_step = np.repeat(np.arange(len(classes)), self.step_count)
        self.steps_to_classes = membership(self.class_of_step, len(classes))

    def class_mean(self, values: np.ndarray) -> np.ndarray:
        """From values by reservoir, weighted by capacity."""
        fleet = self.offers.fleet
        weight = fleet.capacity.values[fleet.reservoirs()] + TINY_MW
        return (values * weight) @ self.to_classes / (weight @ self.to_classes)

    def plan(self, conditions: Conditions, level: np.ndarray, target: np.ndarray) -> WaterPlan:
        """The cheapest way through the month, from `level` to `target` (MWh by reservoir)."""
        plan = self._optimum(conditions, level, target)
        gc.collect(1)  # a linopy model refers to itself, so nothing else would free it soon
        return plan

    def _optimum(self, conditions: Conditions, level: np.ndarray, target: np.ndarray) -> WaterPlan:
        blocks = Blocks(conditions.month, self.options.plan_hours)
        with strict_linopy():
            month = _MonthModel(self, conditions, blocks, level, target)
            lp = Growing(month.model, self.options.solver, presolve=False)
            try:
                lp.solve()
                while month.limit_overloaded_branches(lp):
                    lp.solve()
            except NotOptimalError as error:
                start = conditions.month.time[0]
                raise ModuleError(
                    f"the water values of the month from {start} UTC ended {error}"
                ) from None
        release = np.maximum(lp.values("release").values, 0) @ self.steps_to_classes
        charge = np.maximum(lp.values("charge").values, 0)
        levels = np.maximum(lp.values("level").values, 0)
        return WaterPlan(
            output=blocks.hourly(share(release, self.capacity)),
            charge=blocks.hourly(share(charge, self.charge_capacity)),
            level=share(blocks.hourly_levels(level @ self.to_classes, levels), self.size),
            value=blocks.hourly(-lp.duals("water").transpose("block", "class").values),
        )


class _MonthModel:
    """min cost, so that output + shed − surplus − charge − exports = load in each block and zone"""

    def __init__(
        self,
        planner: MonthPlanner,
        conditions: Conditions,
        blocks: Blocks,
        level: np.ndarray,
        target: np.ndarray,
    ) -> None:
        self.model = linopy.Model()
        self._planner = planner
        self._conditions = conditions
        self._blocks = blocks
        self._block = axis("block", len(blocks))
        self._zone = axis("zone", len(planner.load.zones))
        self._costs: list[tuple[linopy.Variable, Any]] = []  # each with its cost for a unit
        self._supply: list[linopy.LinearExpression] = []
        self._margins: np.ndarray | None = None

        load = blocks.mean(planner.load.by_zone[conditions.month.hours])
        own_zone = np.eye(len(self._zone))
        self._add_power("shed", np.maximum(load, 0), planner.options.price_cap, own_zone)
        self._add_power("surplus", np.inf, -planner.options.price_floor, -own_zone)
        must_run = self._add_generators()
        self._add_trade()
        self._add_reservoirs(level, target)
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
        offers = self._planner.offers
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
            to_bins = membership(bin_of_pool, len(bins))
            volume = offered[:, used] @ to_bins
            price = share((offered * prices)[:, used] @ to_bins, volume)
            to_zones = membership(bins[:, 0].astype(int), len(self._zone))
            self._add_power("output", volume, price, to_zones)
        return must_run @ self._planner.load.zones.from_units[units]

    def _add_trade(self) -> None:
        month = self._conditions.month
        paths = self._planner.zonal.paths
        domain = self._planner.zonal.domain
        if not len(paths):
            return
        to_paths = np.eye(len(paths))  # (step, path)
        limits = paths.within(paths.day_ahead_limits(month.hours))
        cost: Any = _FRICTION
        if rising := self._planner.zonal.trade_cost:
            to_paths = rising.to_paths.toarray()
            limits = rising.volumes(month.hours)
            cost = cost + self._blocks.mean(rising.prices(month.hours))
        self._add_power("trade", self._blocks.mean(limits), cost, -to_paths @ paths.exports)
        if domain and len(domain.ptdf):
            self._margins = self._blocks.mean(domain.margins(month, futures=None))
            self._ptdf = domain.ptdf @ to_paths.T  # (row, step)

    def limit_overloaded_branches(self, lp: Growing) -> bool:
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

    def _add_reservoirs(self, start: np.ndarray, target: np.ndarray) -> None:
        """The level rises by inflow + charge × efficiency − release / efficiency − spill."""
        planner = self._planner
        fleet = planner.offers.fleet
        units = fleet.reservoirs()
        to_classes = planner.to_classes
        block = self._block
        classes = axis("class", to_classes.shape[1])

        to_zones = membership(planner.class_zone, len(self._zone))
        release = weighted_sums(self._add_release(to_zones), planner.steps_to_classes, classes)
        charge = self._add_power("charge", planner.charge_capacity, _FRICTION, -to_zones, "class")
        level = self.model.add_variables(0, table(planner.size, block, classes), name="level")
        inflow = self._blocks.total(self._inflow(start, target))
        spill = self.model.add_variables(
            0, table(inflow @ to_classes, block, classes), name="spill"
        )

        difference = sparse.eye_array(len(block)) - sparse.eye_array(len(block), k=1)
        rise = weighted_sums(level, difference, block, over="block")
        charge_efficiency = planner.class_mean(fleet.charge_efficiency.values[units])
        discharge_efficiency = planner.class_mean(fleet.discharge_efficiency.values[units])
        less_stored = charge * table(-charge_efficiency * self._blocks.hours, block, classes)
        drawn = release * table(self._blocks.hours / discharge_efficiency, block, classes)
        given = np.vstack([inflow[:1] + start, inflow[1:]]) @ to_classes
        water = total([rise, less_stored, drawn, 1 * spill])
        self.model.add_constraints(water == table(given, block, classes), name="water")

        short = self.model.add_variables(0, coords=[classes], name="short")
        self._costs.append((short, planner.options.price_cap / _SHORTFALL_DIVISOR))
        at_the_end = level.isel(block=-1, drop=True) + short
        wanted = table(target @ to_classes, classes)
        self.model.add_constraints(at_the_end >= wanted, name="month_end")

    def _add_release(self, to_zones: sparse.csr_array) -> linopy.Variable:
        """Output in MW by (block, step). Each class has one step, or those of the spread."""
        planner = self._planner
        fleet = planner.offers.fleet
        units = fleet.reservoirs()
        hours = self._conditions.month.hours
        own = planner.class_of_step
        count = planner.step_count[own]
        rank = np.arange(len(own)) - np.searchsorted(own, own)

        available = self._blocks.mean(self._conditions.available[:, units] @ planner.to_classes)
        width = planner.capacity[own] / count
        volume = np.clip(available[:, own] - rank * width, 0, np.where(count > 1, width, np.inf))
        cost = planner.class_mean(fleet.marginal_cost(hours)[:, units])[:, own]
        markup = planner.spread.half_width(hours) * ((2 * rank + 1) / count - 1)
        return self._add_power("release", volume, self._blocks.mean(cost + markup), to_zones[own])

    def _inflow(self, start: np.ndarray, target: np.ndarray) -> np.ndarray:
        """MWh by (hour, reservoir). What will come from upstream is spread over the month."""
        fleet = self._planner.offers.fleet
        inflow = self._conditions.inflow
        rivers = Rivers(fleet)
        if not rivers:
            return inflow
        is_dam = fleet.kind.values[fleet.reservoirs()] == "dam"
        let_go = is_dam * (start - target) + inflow.sum(axis=0)
        return inflow + rivers.expected(let_go) / len(inflow)
