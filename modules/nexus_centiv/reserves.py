"""The room for FCR and FRR that each zone's firm units keep: thermal units, dams, any storage."""

from dataclasses import dataclass

import linopy
import numpy as np
import pandas as pd

from nexus_centiv.stating import ExpansionModel
from nexus_kit.lp import axis, table, total, weighted_sums


@dataclass(frozen=True)
class _Range:
    """Of some pools: their MW by (time, pool), and its limits. A candidate's are for each MW."""

    pools: pd.DataFrame
    output: linopy.Variable | linopy.LinearExpression
    lower: np.ndarray
    upper: np.ndarray


def add_reserves(lp: ExpansionModel, reservoir_output: linopy.LinearExpression | None) -> None:
    """least + required downward ≤ firm output ≤ most − required upward, in each zone

    New wind and PV raise the focus zone's requirement.
    """
    problem = lp.problem
    zone = pd.Index(problem.reserve_zones, name="zone")
    if zone.empty:
        return
    ranges = _ranges(lp, reservoir_output)
    for way, sign in (("up", 1), ("down", -1)):
        per_mw = np.vstack([problem.reserve_growth[way], np.zeros(len(zone))])
        growth = weighted_sums(lp.built, per_mw, zone) * table(1, lp.steps)
        # Reserves give way before load does.
        short = lp.variable(f"reserve_{way}_short", zone, per_hour=problem.scarcity_price)
        room = [1 * short, -growth]
        for own in ranges:
            room += _room(lp, own, sign, zone)
        lp.require(f"reserve_{way}", total(room), ">=", problem.reserve[way])


def _ranges(lp: ExpansionModel, reservoir_output: linopy.LinearExpression | None) -> list[_Range]:
    found = []
    generators = lp.problem.generators
    if len(generators.table):
        output = lp.model.variables["output"]
        found.append(_Range(generators.table, output, generators.lower, generators.upper))
    if reservoir_output is not None:
        reservoirs = lp.problem.reservoirs
        net_output = reservoir_output - lp.model.variables["charge"]
        lower = reservoirs.lower - reservoirs.table.charge_capacity.to_numpy()
        found.append(_Range(reservoirs.table, net_output, lower, reservoirs.upper))
    return found


def _room(
    lp: ExpansionModel, own: _Range, sign: int, zone: pd.Index
) -> list[linopy.LinearExpression]:
    """The terms of  sign · (limit − output),  by (time, zone)."""
    limit = own.upper if sign > 0 else own.lower
    is_in = own.pools.zone.to_numpy()[:, None] == zone.to_numpy()
    to_zones = float(sign) * is_in * own.pools.firm.to_numpy(bool)[:, None]
    candidate = own.pools.candidate.to_numpy()
    standing = (limit * (candidate < 0)) @ to_zones
    terms = [weighted_sums(own.output, -to_zones, zone) + lp.table(standing, zone)]
    if len(new := np.flatnonzero(to_zones.any(axis=1) & (candidate >= 0))):
        item = axis("new", len(new))
        built = lp.built_of(candidate[new], item) * lp.table(limit[:, new], item)
        terms.append(weighted_sums(built, to_zones[new], zone))
    return terms
