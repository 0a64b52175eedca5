"""A whole pandapower net as scenario tables, as its DC optimal power flow `rundcopp` sees it."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nexus_formats.converted import (
    CANNOT_CONSUME,
    TOO_DEAR,
    Converted,
    as_text,
    one_hour,
    unique_names,
)
from nexus_formats.costs import Curve, add_costs, sampled
from nexus_formats.pandapower.attributes import warn_of_the_rest
from nexus_formats.pandapower.file import read_net
from nexus_formats.pandapower.grid import active, bus_names, element_names, grid_tables
from nexus_formats.pandapower.reactive import buses_with_reactive_data
from nexus_formats.zoning import warn_of_slacks

# The MW that each kind of element takes.
_CONSUMPTION = {
    "load": "p_mw * scaling",
    "storage": "p_mw * scaling",
    "shunt": "p_mw * step * (bus_kv / vn_kv) ** 2",
    "ward": "ps_mw + pz_mw",
    "xward": "ps_mw + pz_mw",
    "motor": "pn_mech_mw * loading_percent / efficiency_percent * scaling",
    "asymmetric_load": "(p_a_mw + p_b_mw + p_c_mw) * scaling",
    "asymmetric_sgen": "-(p_a_mw + p_b_mw + p_c_mw) * scaling",
}
_NO_LIMIT_MW = 1e8  # pandapower writes 1e9


def convert(path: Path) -> Converted:
    """Read a net, and turn it into scenario tables."""
    net = read_net(path)
    result = grid_tables(net, str(path))
    _warn_of_ratings(net, result)
    _make_links_one_way(net, result)
    names = bus_names(net).map(lambda name: result.fused.get(name, name))
    sources = pd.concat(
        [_sources(net, table, result) for table in ("gen", "sgen", "ext_grid")], ignore_index=True
    )
    sources["bus"] = sources.bus.map(names)
    sources["unit"] = unique_names(sources.unit, sources.table + " " + sources.element.astype(str))
    warn_of_slacks(result, sources.bus[sources.is_slack])

    takers = sources[(sources.least == sources.most) & (sources.most < 0)]
    result.note("generators with a fixed negative output, taken as demand", takers.unit)
    demand = pd.concat([_demand(net, result, names), -takers.most.set_axis(takers.bus)])
    one_hour(result, demand)
    result.tables["buses"] = buses_with_reactive_data(net, result.tables["buses"], names, demand)
    units = _add_units(result, sources.drop(takers.index), demand)
    _add_costs(net, result, sources.assign(capacity_mw=units.capacity_mw), demand)
    warn_of_the_rest(net, result)
    return result


def _flag(frame: pd.DataFrame, column: str, default: bool = False) -> pd.Series:
    given = frame.get(column, pd.Series(default, frame.index))
    return given.astype(object).where(given.notna(), default).astype(bool)


def _make_links_one_way(net: Any, result: Converted) -> None:
    """To rundcopp, a DC line carries power only the way of its set point, and back if that is 0."""
    if (links := result.tables.get("links")) is not None:
        is_forward = net.dcline.p_mw[links.index] > 0
        links["reverse_rating_mw"] = links.rating_mw.mask(is_forward, 0)
        links["rating_mw"] = links.rating_mw.where(is_forward, 0)
        result.note("dcline, which carries power only the way that its p_mw does", links.link)


def _warn_of_ratings(net: Any, result: Converted) -> None:
    for table in ("line", "trafo", "trafo3w"):
        frame = net[table].reindex(columns=["max_loading_percent", "in_service"])
        is_unset = ~(frame.max_loading_percent.astype(float) > 0) & _flag(frame, "in_service")
        result.warn(
            f"{table} without max_loading_percent, which is taken as 100",
            element_names(net, table)[is_unset],
            f"rundcopp ignores their ratings. {TOO_DEAR}",
        )


def _demand(net: Any, result: Converted, names: pd.Series) -> pd.Series:
    """MW by bus, with a row for each element."""
    parts = [pd.Series(dtype=float)]
    for table, formula in _CONSUMPTION.items():
        frame = active(net, table, result)
        if not len(frame):
            continue
        frame["bus_kv"] = frame.bus.map(net.bus.vn_kv)
        frame["vn_kv"] = frame.get("vn_kv", frame.bus_kv).astype(float).fillna(frame.bus_kv)
        parts.append(frame.eval(formula).astype(float).set_axis(frame.bus.map(names)))
        result.warn(
            f"controllable {table}, which is held at its set point",
            frame.label[_flag(frame, "controllable")],
            f"Its own cost is left out. {TOO_DEAR}",
        )
        if table.startswith("asymmetric"):
            effect = "pandapower's DC flow leaves it out, so flows and cost differ"
            result.warn(f"{table}, which counts with all its phases", frame.label, effect)
    return pd.concat(parts[1:] or parts)


def _sources(net: Any, table: str, result: Converted) -> pd.DataFrame:
    """A table's generators, with their `least` and `most` MW, or NaN where they have no limit."""
    frame = active(net, table, result)
    limits = frame.reindex(columns=["min_p_mw", "max_p_mw"]).astype(float)
    limits = limits.where(limits.abs() < _NO_LIMIT_MW)
    is_slack = _flag(frame, "slack", default=table == "ext_grid")
    is_fixed = ~_flag(frame, "controllable", default=table == "gen") & (table != "ext_grid")
    set_point = frame.reindex(columns=["p_mw"]).p_mw.astype(float)
    has_costs = len(net.poly_cost) + len(net.pwl_cost) > 0
    if table == "sgen" or (table == "gen" and not has_costs):  # rundcopp does not scale a gen
        set_point = set_point * frame.scaling
    if not has_costs:  # made for load flows, in which the slack is never fixed
        is_fixed &= ~is_slack
    result.note(f"{table} that is not controllable, and gives its set point", frame.label[is_fixed])

    is_open = limits.max_p_mw.isna() & ~is_fixed & ~is_slack
    result.warn(
        f"{table} without max_p_mw, whose capacity is taken to be its set point",
        frame.label[is_open],
        TOO_DEAR,
    )
    technology: Any = "External grid"
    if table != "ext_grid":
        technology = as_text(frame["type"]).replace({"": "Unknown", "wye": "Unknown"})
    return pd.DataFrame(
        {
            "unit": frame.label,
            "bus": frame.bus,
            "technology": technology,
            "table": table,
            "element": frame.index,
            "least": limits.min_p_mw.mask(is_fixed | (is_open & (set_point < 0)), set_point),
            "most": limits.max_p_mw.mask(is_fixed | is_open, set_point),
            "is_slack": is_slack,
            "is_priced": ~is_fixed | (table == "gen"),  # to rundcopp, a fixed sgen is a load
        }
    )


def _add_units(result: Converted, sources: pd.DataFrame, demand: pd.Series) -> pd.DataFrame:
    """Add the table units, and give it with the index of `sources`."""
    could_get_power = len(sources) > 1 or (demand < 0).any()
    result.warn(
        "generators and external grids with a negative min_p_mw, or none",
        sources.unit[~(sources.least >= 0) & could_get_power],
        CANNOT_CONSUME,
    )
    result.note(
        "slacks without max_p_mw, which can give all demand", sources.unit[sources.most.isna()]
    )
    least = sources.least.fillna(0).clip(lower=0)
    capacity = sources.most.fillna(least.clip(lower=demand.clip(lower=0).sum()))
    result.note("generators left out, as they have no capacity", sources.unit[capacity <= 0])
    units = sources[["unit", "bus", "technology"]].assign(
        kind=np.where(sources.is_priced, "thermal", "variable"), capacity_mw=capacity, min_mw=least
    )
    result.tables["units"] = units[capacity > 0]
    return result.tables["units"]


def _add_costs(net: Any, result: Converted, sources: pd.DataFrame, demand: pd.Series) -> None:
    by_element = {(row.table, row.element): row for row in sources[sources.is_priced].itertuples()}
    all_demand = demand.clip(lower=0).sum()
    curves = {}
    constants: dict[str, Any] = {}  # of what has become no unit
    for cost in net.poly_cost.itertuples():
        terms = [cost.cp2_eur_per_mw2, cost.cp1_eur_per_mw, cost.cp0_eur]
        if (unit := by_element.get((cost.et, cost.element))) and unit.capacity_mw > 0:
            curves[unit.unit] = sampled(terms, unit.capacity_mw, all_demand)
        elif unit:
            constants[unit.unit] = np.polyval(terms, unit.most)
    for cost in net.pwl_cost[net.pwl_cost.power_type == "p"].itertuples():
        start, end, slope = np.array(cost.points, float).T
        output = np.append(start[0], end)
        curve = Curve(output, np.cumsum([start[0] * slope[0], *((end - start) * slope)]))
        if (unit := by_element.get((cost.et, cost.element))) and unit.capacity_mw > 0:
            curves[unit.unit] = curve
        elif unit:
            constants[unit.unit] = np.interp(unit.most, curve.output, curve.cost)
    add_costs(result, curves, constants)

    costs = pd.concat([net.poly_cost[["et", "element"]], net.pwl_cost[["et", "element"]]])
    of_links = costs.element[costs.et == "dcline"]
    result.warn(
        "costs of dcline are not carried over",
        element_names(net, "dcline").reindex(of_links).dropna(),
        "Their use is free here, so dispatch and cost differ",
    )
    free = [name for name in result.tables["units"].unit if name not in curves]
    if len(costs):
        result.note("units without a cost, which cost 0", free)
    else:
        result.warn(
            "the net has no costs, so its units cost 0", free, "Their dispatch is arbitrary"
        )
