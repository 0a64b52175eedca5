"""A whole pandapower net as scenario tables: its grid, and one hour of its loads and generators."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nexus_scenario.formats.converted import Converted, as_text, one_hour, unique_names
from nexus_scenario.formats.costs import POLYNOMIAL_STEPS, Curve, add_costs, sampled
from nexus_scenario.formats.pandapower_grid import active, bus_names, grid_tables
from nexus_scenario.formats.pandapower_json import read_net


def convert(path: Path) -> Converted:
    """Read a net, and turn it into scenario tables."""
    net = read_net(path)
    result = grid_tables(net, str(path))
    names = bus_names(net).map(lambda name: result.fused.get(name, name))
    demand = _demand(net, result, names)
    one_hour(result, demand)
    units = pd.concat(
        [_units(net, table, result, demand) for table in ("gen", "sgen", "ext_grid")],
        ignore_index=True,
    )
    units = units.assign(
        bus=units.bus.map(names),
        unit=unique_names(units.unit, units.table + " " + units.element.astype(str)),
    )
    result.note("generators left out, as they have no capacity", units.unit[units.capacity_mw <= 0])
    units = units[units.capacity_mw > 0]
    result.tables["units"] = units.drop(columns=["table", "element"])
    add_costs(result, _curves(net, units, result))
    for table in ("storage", "motor", "asymmetric_load", "asymmetric_sgen"):
        result.note(f"not carried over: {table}", net[table].index)
    result.notes.append(
        "reactive power, voltage limits and the set "
        "points of dispatchable units are not carried over"
    )
    return result


def _demand(net: Any, result: Converted, names: pd.Series) -> pd.Series:
    parts = []
    powers = {
        "load": "p_mw * scaling",
        "shunt": "p_mw * step",
        "ward": "ps_mw + pz_mw",
        "xward": "ps_mw + pz_mw",
    }
    for table, formula in powers.items():
        if len(frame := active(net, table, result)):
            parts.append(frame.eval(formula).astype(float).set_axis(frame.bus.map(names)))
    result.note(
        "controllable loads, taken as fixed", net.load.index[_flag(net.load, "controllable")]
    )
    negative = net.sgen[
        net.sgen.in_service.astype(bool) & (net.sgen.p_mw < 0) & ~_flag(net.sgen, "controllable")
    ]
    result.note("static generators with a negative output, taken as demand", negative.index)
    return pd.concat(
        [*parts, (-negative.p_mw * negative.scaling).set_axis(negative.bus.map(names))]
    )


def _flag(frame: pd.DataFrame, column: str) -> pd.Series:
    return (
        frame[column].eq(True).fillna(False).astype(bool)
        if column in frame
        else pd.Series(False, frame.index)
    )


def _units(net: Any, table: str, result: Converted, demand: pd.Series) -> pd.DataFrame:
    frame = active(net, table, result)
    limits = (
        frame.reindex(columns=["min_p_mw", "max_p_mw"])
        .astype(float)
        .where(lambda values: values.abs() < 1e8)
    )
    fixed = ~_flag(frame, "controllable") & (table == "sgen")
    if table == "ext_grid":
        otherwise = demand.clip(lower=0).sum()
        what = "all demand"
    else:
        otherwise = frame.p_mw * frame.scaling
        what = "their set point"
    result.note(
        f"{table} without max_p_mw, whose capacity is taken to be {what}",
        frame.label[limits.max_p_mw.isna() & ~fixed],
    )
    result.note(
        f"{table} whose negative min_p_mw is taken as 0",
        frame.label[(limits.min_p_mw < 0) & ~fixed],
    )
    result.note(
        "static generators that are not controllable, which offer their set point",
        frame.label[fixed],
    )
    technology = (
        as_text(frame["type"]).replace({"": "Unknown", "wye": "Unknown"})
        if "type" in frame
        else "External grid"
    )
    return pd.DataFrame({"unit": frame.label, "bus": frame.bus, "technology": technology}).assign(
        kind=np.where(fixed, "variable", "thermal"),
        capacity_mw=limits.max_p_mw.mask(fixed).fillna(otherwise),
        min_mw=limits.min_p_mw.mask(fixed).fillna(0).clip(lower=0),
        table=table,
        element=frame.index,
    )


def _curves(net: Any, units: pd.DataFrame, result: Converted) -> dict[str, Curve]:
    by_element = {(unit.table, unit.element): unit for unit in units.itertuples()}
    curves = {}
    for cost in net.poly_cost.itertuples():
        if unit := by_element.get((cost.et, cost.element)):
            terms = [cost.cp2_eur_per_mw2, cost.cp1_eur_per_mw, cost.cp0_eur]
            curves[unit.unit] = sampled(terms, unit.min_mw, unit.capacity_mw)
    result.note(
        f"polynomial costs that became {POLYNOMIAL_STEPS} steps",
        (u for u, c in curves.items() if len(c[0]) > 2),
    )
    for cost in net.pwl_cost.itertuples():
        if (unit := by_element.get((cost.et, cost.element))) and cost.power_type == "p":
            start, end, slope = np.array(cost.points, float).T
            curves[unit.unit] = (
                np.append(start[0], end),
                np.cumsum([start[0] * slope[0], *((end - start) * slope)]),
            )
    return curves
