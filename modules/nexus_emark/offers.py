"""Stepped offers (section 3.1.2), pooled so that equal ones are one variable of the clearing."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from nexus import warn
from nexus.errors import listing
from nexus_emark.options import OfferCurve
from nexus_interfaces import Fleet
from nexus_interfaces.arrays import membership, share

_RISING_STEPS = 4


@dataclass(frozen=True)
class Steps:
    """The offer steps of some units. A step spans `start` to `end` MW of its unit's output."""

    units: np.ndarray  # positions in the fleet
    owner: np.ndarray  # each step's position in `units`
    start: np.ndarray
    end: np.ndarray
    per_available: np.ndarray  # 1 / capacity for a step that shrinks with what is available, and else 0
    pool: np.ndarray
    to_pools: sparse.csr_array

    def volumes(self, floor: np.ndarray, ceiling: np.ndarray, available: np.ndarray | None = None) -> np.ndarray:
        """What each step offers between its unit's floor and ceiling. Units or steps are the last axis."""
        if len(self.owner) > len(self.units):
            start, end = self.start, self.end
            if available is not None and self.per_available.any():
                scale = np.where(self.per_available > 0, available[..., self.owner] * self.per_available, 1)
                start, end = start * scale, end * scale
            floor, ceiling = np.maximum(floor[..., self.owner], start), np.minimum(ceiling[..., self.owner], end)
        return np.maximum(ceiling - floor, 0)

    def pooled(self, volumes: np.ndarray) -> np.ndarray:
        if volumes.ndim == 1:
            return np.bincount(self.pool, volumes, self.to_pools.shape[1])
        return volumes @ self.to_pools

    def accepted(self, volumes: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """Each unit's part of what the clearing took from each pool: pro rata."""
        taken = volumes * shares.take(self.pool, axis=-1)
        if len(self.owner) == len(self.units):
            return taken
        return np.add.reduceat(taken, np.searchsorted(self.owner, np.arange(len(self.units))), axis=-1)


class Offers:
    """A pool holds the steps of one place whose price is the same function of fuel and CO2 prices."""

    def __init__(self, fleet: Fleet, unit_place: np.ndarray, curves: Mapping[str, OfferCurve]) -> None:
        self._fleet, self._steps = fleet, _steps(fleet, curves)
        unit, fuel = self._steps.unit.to_numpy(), fleet.labels("fuel").get_indexer(fleet.unit_fuel.values)
        terms = [unit_place, fleet.cost.values, fuel, np.where(fuel >= 0, fleet.efficiency.values, 1), fleet.co2.values]
        keys = np.column_stack([np.column_stack(terms)[unit], self._steps.opportunity])
        keys[:, 1] += self._steps.markup
        pools, self._pool = np.unique(keys, axis=0, return_inverse=True)
        self.place, self._fuel = pools[:, 0].astype(int), pools[:, 2].astype(int)
        self._cost, self._efficiency, self._co2, self._opportunity = pools[:, 1], *pools[:, 3:].T

    def prices(self, hours: slice) -> np.ndarray:
        """(time, pool)"""
        fleet, fuel = self._fleet, self._fleet.fuel_price.values[hours]
        fuel = np.column_stack([fuel, np.zeros(len(fuel))])[:, self._fuel]
        prices = fuel / self._efficiency + self._cost + fleet.co2_price.values[hours, None] * self._co2
        if self._opportunity.any():
            fossil = fleet.capacity.values * (fleet.co2.values > 0)
            alternative = (fleet.marginal_cost(hours) * share(fossil, fossil.sum())).sum(axis=1, keepdims=True)
            prices += self._opportunity * np.maximum(alternative - prices, 0)
        return prices

    def of(self, units: np.ndarray) -> Steps:
        """The steps of these units, which are in rising order."""
        chosen = self._steps.unit.isin(units).to_numpy()
        steps, pool = self._steps[chosen], self._pool[chosen]
        capacity = self._fleet.capacity.values[steps.unit]
        edges = (
            steps.start.to_numpy() * capacity,
            steps.end.to_numpy() * capacity,
            share(steps.shaped.to_numpy(float), capacity),
        )
        return Steps(units, np.searchsorted(units, steps.unit), *edges, pool, membership(pool, len(self.place)))


def _steps(fleet: Fleet, curves: Mapping[str, OfferCurve]) -> pd.DataFrame:
    """The scenario's steps, or those of a technology's offer curve. Edges are shares."""
    up_to, thermal = fleet.offer_up_to.values, fleet.kind.values == "thermal"
    begins = np.column_stack([np.zeros(len(up_to)), up_to[:, :-1]])
    shaped = thermal & np.isin(fleet.technology.values, list(curves))
    unit, step = np.nonzero((up_to > begins) & ~shaped[:, None])
    own = {
        "unit": unit,
        "start": begins[unit, step],
        "end": up_to[unit, step],
        "markup": fleet.offer_markup.values[unit, step],
    }
    parts = [pd.DataFrame(own | {"opportunity": 0.0, "shaped": False})]
    for technology, curve in curves.items():
        units = pd.DataFrame({"unit": np.flatnonzero(shaped & (fleet.technology.values == technology))})
        parts.append(units.merge(_curve_steps(curve), how="cross"))
    if unused := sorted(curves.keys() - set(fleet.technology.values[thermal])):
        warn(f"offer_curves has no effect for {listing(unused)}: no thermal unit has that technology")
    if (replaced := shaped & fleet.offer_markup.values.any(axis=1)).any():
        warn(f"offer_curves replaces the scenario's offer steps of {listing(fleet.labels('unit')[replaced])}")
    return pd.concat([part for part in parts if len(part)]).sort_values(["unit", "start"], ignore_index=True)


def _curve_steps(curve: OfferCurve) -> pd.DataFrame:
    """The must-run share at a discount; the rest at a premium, with a rising markup and opportunity cost."""
    edges, rise = np.linspace(curve.must_run, 1, _RISING_STEPS + 1), np.arange(1, _RISING_STEPS + 1) / _RISING_STEPS
    steps = {
        "start": [0, *edges[:-1]],
        "end": edges,
        "markup": [-curve.discount, *(curve.premium + curve.markup * rise)],
    }
    return pd.DataFrame(steps | {"opportunity": [0, *(curve.opportunity * (1 + rise) / 2)], "shaped": True}).query(
        "end > start"
    )
