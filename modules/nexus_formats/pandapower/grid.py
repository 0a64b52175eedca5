"""A pandapower net's grid as the tables buses, branches and links, by its own conversion."""

import json
import warnings
from typing import Any

import numpy as np
import pandas as pd

from nexus import InputError
from nexus_formats.converted import (
    LOSSLESS,
    TOO_DEAR,
    UNLIMITED_MW,
    Converted,
    as_text,
    unique_names,
)
from nexus_interfaces.grid import BASE_MVA

_WINDINGS = ("hv", "mv", "lv")


def grid_tables(net: Any, place: str) -> Converted:
    """The tables buses, branches and links of a net. `place` is its name in messages."""
    try:
        return _convert(net)
    except Exception as error:  # pandapower reports a faulty net in many ways
        raise InputError(
            f"{place}: pandapower cannot use this net ({type(error).__name__}: {error})"
        ) from None


def bus_names(net: Any) -> pd.Series:
    """A unique name for each bus, by its index."""
    return unique_names(net.bus["name"], net.bus.index.to_series().astype(str))


def element_names(net: Any, table: str) -> pd.Series:
    """A unique name for each row of one of the net's tables."""
    frame = net[table]
    names = frame["name"] if "name" in frame else pd.Series("", frame.index)
    return unique_names(names, f"{table} " + frame.index.to_series().astype(str))


def active(
    net: Any, table: str, result: Converted, ends: tuple[str, ...] = ("bus",)
) -> pd.DataFrame:
    """The rows that are in service, at buses that are."""
    frame = net[table].assign(label=element_names(net, table))
    live = frame.in_service.astype(bool)
    for end in ends:
        live &= frame[end].isin(net.bus.index[net.bus.in_service.astype(bool)])
    result.note(f"left out of {table}, as out of service", frame.label[~live])
    return frame[live]


def _convert(net: Any) -> Converted:
    from pandapower.converter.pypower import to_ppc

    result = Converted()
    names = bus_names(net)
    live = net.bus[net.bus.in_service.astype(bool)]
    result.note("left out of bus, as out of service", names.drop(live.index))
    case_net = _only_the_grid(net, int(live.index[0]))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        to_ppc(
            case_net,
            calculate_voltage_angles=True,
            init="flat",
            check_connectivity=False,
            mode="pf",
        )
    node = pd.Series(case_net._pd2ppc_lookups["bus"][live.index], live.index)
    first = names[live.index].groupby(node).transform("min")
    result.fused = {
        name: kept for name, kept in zip(names[live.index], first, strict=True) if name != kept
    }
    result.note("joined to another bus by a closed switch", result.fused)

    buses = _buses(net, live, first)
    labels = dict(zip(node, first, strict=True))
    branches = _branches(case_net, net)
    buses = pd.concat([buses, _star_points(branches, labels, buses)], ignore_index=True)
    branches = branches.assign(from_bus=branches.start.map(labels), to_bus=branches.end.map(labels))
    closed = (
        branches.closed
        & branches.from_bus.notna()
        & branches.to_bus.notna()
        & (branches.from_bus != branches.to_bus)
    )
    result.note(
        "branches left out, as open, out of service or short-circuited", branches.branch[~closed]
    )
    result.tables = {
        "buses": buses,
        "branches": branches[closed].drop(columns=["start", "end", "closed", "element"]),
    }
    if len(links := active(net, "dcline", result, ("from_bus", "to_bus"))):
        result.tables["links"] = _links(links, first, result)
    return result


def _only_the_grid(net: Any, slack: int) -> Any:
    """A copy without injections, which could only get in the way of the conversion.

    All in it is in service, as the internal case would lack the other rows.
    """
    import pandapower as pp

    bare = pp.create_empty_network(sn_mva=net.sn_mva, f_hz=net.f_hz, add_stdtypes=False)
    for table in ("bus", "line", "trafo", "trafo3w", "impedance"):
        bare[table] = net[table].assign(in_service=True)
    dead = net.bus.index[~net.bus.in_service.astype(bool)]
    switch = net.switch
    joins_a_dead_bus = (switch.et == "b") & (switch.bus.isin(dead) | switch.element.isin(dead))
    bare["switch"] = switch.assign(closed=switch.closed.astype(bool) & ~joins_a_dead_bus)
    if "trafo_characteristic_table" in net:
        bare["trafo_characteristic_table"] = net.trafo_characteristic_table.copy()
    pp.create_ext_grid(bare, slack)
    return bare


def _buses(net: Any, live: pd.DataFrame, first: pd.Series) -> pd.DataFrame:
    loads = net.load[net.load.in_service.astype(bool)]
    demand = (
        (loads.p_mw * loads.scaling)
        .clip(lower=0)
        .groupby(loads.bus)
        .sum()
        .reindex(live.index, fill_value=0.0)
    )
    points = np.array([_point(text) for text in live.get("geo", [None] * len(live))], float)
    if (np.abs(points) > (180, 90)).any():  # a drawing, and no map
        points[:] = np.nan
    frame = pd.DataFrame(
        {
            "bus": first,
            "zone": as_text(live.zone),
            "kv": live.vn_kv,
            "lon": points[:, 0],
            "lat": points[:, 1],
        }
    )
    frame["demand_share"] = live.get("demand_share", demand)
    joined = frame.groupby("bus", sort=False)
    if len(mixed := joined.zone.nunique().loc[lambda count: count > 1]):
        raise ValueError(f"a closed switch joins buses of two zones at {mixed.index[0]}")
    return joined.first().assign(demand_share=joined.demand_share.sum()).reset_index()


def _point(geo: Any) -> tuple[float, float]:
    try:
        x, y = (json.loads(geo) if isinstance(geo, str) else geo)["coordinates"]
        return float(x), float(y)
    except (TypeError, ValueError, KeyError):
        return np.nan, np.nan


def _branches(case_net: Any, net: Any) -> pd.DataFrame:
    """Every branch of pandapower's internal case, with impedances on our base."""
    from pandapower.pypower import idx_brch as column

    case = case_net._ppc["branch"].real
    to_base = BASE_MVA / net.sn_mva
    tables = list(case_net._pd2ppc_lookups["branch"]) or ["line"]
    frame = pd.concat([_described(net, table, case_net) for table in tables], ignore_index=True)
    frame["branch"] = unique_names(frame.branch, frame.element + " " + frame.index.astype(str))
    return frame.assign(
        rating_mw=frame.rating_mw.where(frame.rating_mw < UNLIMITED_MW * (1 - 1e-9), 0).fillna(0),
        start=case[:, column.F_BUS].astype(int),
        end=case[:, column.T_BUS].astype(int),
        x_pu=case[:, column.BR_X] * to_base,
        r_pu=case[:, column.BR_R] * to_base,
        b_pu=case[:, column.BR_B] / to_base,
        tap=case[:, column.TAP],
        shift_deg=case[:, column.SHIFT],
    )


def _described(net: Any, table: str, case_net: Any) -> pd.DataFrame:
    """Names, ratings and states, in the order of the internal case."""
    frame = net[table]
    rows = pd.DataFrame({"branch": element_names(net, table), "element": table})
    rows["kind"] = "transformer" if table.startswith("trafo") else "line"
    if table == "switch":
        return rows[case_net._impedance_bb_switches].assign(rating_mw=0.0, closed=True)
    rows["closed"] = frame.in_service.astype(bool)
    if table == "impedance":
        return rows.assign(rating_mw=frame.sn_mva)

    percent = frame.reindex(columns=["max_loading_percent"]).max_loading_percent.astype(float)
    allowed = percent.where(percent > 0, 100) / 100
    if table == "trafo3w":
        return pd.concat(
            rows.assign(
                branch=rows.branch + f" {side}", rating_mw=frame[f"sn_{side}_mva"] * allowed
            )
            for side in _WINDINGS
        )
    if table == "line":
        one_circuit = np.sqrt(3) * frame.max_i_ka * net.bus.vn_kv[frame.from_bus].to_numpy()
        rows["length_km"] = frame.length_km
    else:
        one_circuit = frame.sn_mva
    if "critical" in frame:
        rows["critical"] = frame["critical"]
    rating = one_circuit * frame["df"] * frame.parallel * allowed
    return rows.assign(rating_mw=rating, circuits=frame.parallel)


def _star_points(
    branches: pd.DataFrame, labels: dict[int, str], buses: pd.DataFrame
) -> pd.DataFrame | None:
    """A three-winding transformer meets at a bus of its own, which is added to `labels`."""
    windings = branches[branches.element == "trafo3w"]
    count = len(windings) // 3
    by_name = buses.set_index("bus")
    stars = []
    for position in range(count):
        hv, mv, lv = (windings.iloc[position + side * count] for side in range(3))
        if hv.closed and (
            outer := [labels[node] for node in (hv.start, mv.end, lv.end) if node in labels]
        ):
            labels[hv.end] = f"{hv.branch.removesuffix(' hv')} star"
            stars.append(
                by_name.loc[outer[0]].to_dict() | {"bus": labels[hv.end], "demand_share": 0.0}
            )
    return pd.DataFrame(stars) if stars else None


def _links(links: pd.DataFrame, names: pd.Series, result: Converted) -> pd.DataFrame:
    limit = links.reindex(columns=["max_p_mw"]).max_p_mw.astype(float)
    result.warn(
        "dcline without max_p_mw, whose set point serves as its limit",
        links.label[limit.isna()],
        TOO_DEAR,
    )
    result.warn("loss_mw of dcline is not carried over", links.label[links.loss_mw != 0], LOSSLESS)
    loss = links.loss_percent / 100
    result.warn(
        "loss_percent of dcline is a share of what is sent, as in pandapower's power flow",
        links.label[loss != 0],
        "Its optimal flow takes a share of what arrives, so it loses a little less",
    )
    rating = limit.fillna(links.p_mw).abs().clip(upper=UNLIMITED_MW)
    return pd.DataFrame(
        {
            "link": links.label,
            "from_bus": links.from_bus.map(names),
            "to_bus": links.to_bus.map(names),
            "rating_mw": rating,
            "loss": loss,
        }
    )
