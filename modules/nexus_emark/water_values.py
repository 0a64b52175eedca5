"""A coarse optimisation of one month with perfect foresight. Month-end levels make the months independent."""

from dataclasses import dataclass
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from nexus import ModuleError
from nexus_emark.positions import Futures
from nexus_emark.rivers import Rivers
from nexus_emark.system import Conditions, System
from nexus_interfaces.arrays import membership, share
from nexus_lp import Growing, NotOptimalError, strict_linopy, weighted_sums

_PRICE_BINS = 30  # in each zone
_FRICTION = 1e-3


@dataclass(frozen=True)
class WaterPlan:
    """By time and class. Output and charging are shares of the class's capacity."""

    of_unit: np.ndarray
    output: np.ndarray
    charge: np.ndarray
    level: np.ndarray  # share full
    value: np.ndarray  # of a stored MWh
    price: np.ndarray  # (time, zone)


def classes(system: System) -> np.ndarray:
    """A zone's dams, and its storage, form a class for each factor of four in the hours that they can run."""
    fleet, units = system.fleet, system.stored.units
    hours = share(fleet.storage_capacity.values[units], fleet.capacity.values[units])
    keys = [system.unit_zone[units], fleet.kind.values[units] == "dam", np.log(np.clip(hours, 8, 1024)) // np.log(4)]
    return np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1]


def plan_month(system: System, now: Conditions, level: np.ndarray, target: np.ndarray) -> WaterPlan:
    with strict_linopy():
        month = _Month(system, now, level, target)
        lp = Growing(month.model, system.options.solver)
        try:
            lp.solve()
            while month.limit_flows(lp):
                lp.solve()
        except NotOptimalError as error:
            raise ModuleError(f"the water values of the month from {now.month.time[0]} UTC ended {error}") from None
    output, charge, stored = (np.maximum(lp.values(name).values, 0) for name in ("release", "charge", "level"))
    value = -lp.duals("water").transpose("hour", "class").values
    shares = share(output, month.capacity), share(charge, month.pump), share(stored, month.size)
    return WaterPlan(month.of_unit, *shares, value, lp.duals("balance").transpose("hour", "zone").values)


class _Month:
    def __init__(self, system: System, now: Conditions, level: np.ndarray, target: np.ndarray) -> None:
        self._system, self._now, self.model = system, now, linopy.Model()
        self._hour, self._zone = pd.RangeIndex(len(now.month), name="hour"), pd.RangeIndex(system.zones, name="zone")
        self._costs: list[linopy.LinearExpression] = []
        self._supply: list[linopy.LinearExpression] = []
        load, zones, options = system.zone_load[now.month.hours], np.eye(system.zones), system.options
        self._power("shed", np.maximum(load, 0), options.price_cap, zones)
        self._power("surplus", np.inf, -options.price_floor, -zones)
        must_run = self._generators()
        self._trade()
        self._reservoirs(level, target)
        supply = sum(self._supply[1:], self._supply[0])
        self.model.add_constraints(supply == xr.DataArray(load - must_run, [self._hour, self._zone]), name="balance")
        self.model.add_objective(sum(self._costs[1:], self._costs[0]))

    def _table(self, values: Any, index: pd.Index) -> xr.DataArray:
        return xr.DataArray(np.broadcast_to(values, (len(self._hour), len(index))).astype(float), [self._hour, index])

    def _power(self, name: str, upper: Any, cost: Any, to_zones: Any, dim: str = "") -> linopy.Variable:
        index = pd.RangeIndex(to_zones.shape[0], name=dim or f"{name}_item")
        variable = self.model.add_variables(0, self._table(upper, index), name=name)
        self._costs.append((variable * self._table(cost, index)).sum())
        self._supply.append(weighted_sums(variable, to_zones, self._zone))
        return variable

    def _generators(self) -> np.ndarray:
        """Offers of about the same price are one. Gives what must run in each zone."""
        system, now = self._system, self._now
        steps = system.offers.of(np.union1d(system.unstored.units, system.ramped.units))
        available = now.available[:, steps.units]
        floor = np.minimum(system.fleet.min_output.values[steps.units], available)
        offered, mean = steps.pooled(steps.volumes(floor, available, available)), now.prices.mean(axis=0)
        if (used := offered.any(axis=0)).any():
            zone = np.zeros(len(mean), int)
            zone[steps.pool] = system.unit_zone[steps.units][steps.owner]
            width = max(np.ptp(np.quantile(mean[used], [0.05, 0.95])) / _PRICE_BINS, 1e-6)
            bins, of_pool = np.unique(np.column_stack([zone, mean // width])[used], axis=0, return_inverse=True)
            to_bins = membership(of_pool, len(bins))
            volume = offered[:, used] @ to_bins
            self._power(
                "output",
                volume,
                share((offered * now.prices)[:, used] @ to_bins, volume),
                membership(bins[:, 0].astype(int), system.zones),
            )
        return floor @ system.units_to_zones[steps.units]

    def _trade(self) -> None:
        system, borders, hours = self._system, self._system.borders, self._now.month.hours
        self._margins = None
        if not len(borders.path_border):
            return
        limits = np.minimum(borders.day_ahead_limits(hours)[:, borders.path_border], borders.path_capacity)
        self._power("trade", limits, _FRICTION, -borders.exports[borders.path_border])
        if system.domain and len(system.domain.ptdf):
            self._margins = system.domain.margins(
                hours, Futures.none(len(system.unit_zone), system.zones, limits.shape[1]), self._now.month.time.values
            )

    def limit_flows(self, lp: Growing) -> bool:
        """Adds, for each hour, the two critical branches that its trade overloads most."""
        if self._margins is None or self._system.domain is None:
            return False
        ptdf = self._system.domain.ptdf
        excess = lp.values("trade").values @ ptdf.T - self._margins
        new = (excess > 1) & (excess >= np.sort(excess, axis=1)[:, -2:][:, :1])
        if len(rows := np.flatnonzero(new.any(axis=0))):
            index = pd.Index(rows, name="critical")
            flow = weighted_sums(self.model.variables["trade"], ptdf[rows].T, index)
            self.model.add_constraints(
                flow <= self._table(self._margins[:, rows], index), mask=self._table(new[:, rows], index) > 0
            )
        return bool(len(rows))

    def _reservoirs(self, level: np.ndarray, target: np.ndarray) -> None:
        """level[hour] = level[hour − 1] + inflow + charge × efficiency − release / efficiency − spill"""
        system, now, units = self._system, self._now, self._system.stored.units
        fleet, self.of_unit = system.fleet, classes(system)
        to_classes = membership(self.of_unit, self.of_unit.max() + 1)
        index, is_dam = pd.RangeIndex(to_classes.shape[1], name="class"), fleet.kind.values[units] == "dam"
        capacity = fleet.capacity.values[units]
        self.capacity, self.size = capacity @ to_classes, fleet.storage_capacity.values[units] @ to_classes
        self.pump = (fleet.charge_capacity.values[units] * ~is_dam) @ to_classes

        def mean(values: np.ndarray) -> np.ndarray:
            return (values * (capacity + 1e-9)) @ to_classes / ((capacity + 1e-9) @ to_classes)

        to_zones = sparse.csr_array(to_classes.T @ system.units_to_zones[units] > 0, dtype=float)
        release = self._power(
            "release",
            now.available[:, units] @ to_classes,
            mean(fleet.marginal_cost(now.month.hours)[:, units]),
            to_zones,
            "class",
        )
        charge = self._power("charge", self.pump, _FRICTION, -to_zones, "class")
        stored = self.model.add_variables(0, self._table(self.size, index), name="level")
        inflow = now.inflow
        if rivers := Rivers.of(fleet, units):
            inflow = inflow + rivers.expected(is_dam * (level - target) + inflow.sum(axis=0)) / len(inflow)
        spill = self.model.add_variables(0, self._table(inflow @ to_classes, index), name="spill")
        count = len(self._hour)
        change = weighted_sums(stored, sparse.eye_array(count) - sparse.eye_array(count, k=1), self._hour, "hour")
        into, out_of = (
            self._table(mean(fleet.data[f"{way}_efficiency"].values[units]), index) for way in ("charge", "discharge")
        )
        given = np.vstack([inflow[:1] + level, inflow[1:]]) @ to_classes
        self.model.add_constraints(
            change - charge * into + release / out_of + spill == self._table(given, index), name="water"
        )
        short = self.model.add_variables(0, coords=[index], name="short")
        self._costs.append((short * (system.options.price_cap / 3)).sum())
        self.model.add_constraints(
            stored.isel(hour=-1, drop=True) + short >= xr.DataArray(target @ to_classes, [index]), name="month_end"
        )
