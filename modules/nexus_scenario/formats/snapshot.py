"""One hour of a run, as a MATPOWER case (the eMark report's table 11) or a pandapower net."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from nexus import InputError, Run
from nexus.results import At
from nexus_grid.topology import islands
from nexus_interfaces import Dispatch, Grid, Investments
from nexus_interfaces.grid import BASE_MVA
from nexus_interfaces.market_design import PRODUCTS
from nexus_scenario.formats.matpower_file import Case

_PQ, _PV, _SLACK = 1, 2, 3
_FREE_MVAR = 9999  # the scenario holds no reactive limits


@dataclass
class Snapshot:
    grid: Grid
    units: pd.DataFrame
    load: np.ndarray
    link_flow: np.ndarray
    edges: np.ndarray  # (unit, step + 1) in MW, from 0
    prices: np.ndarray  # (unit, step)

    def slacks(self) -> np.ndarray:
        """For each synchronous area, the bus of its largest unit, or else its first."""
        size = np.bincount(self.units.bus, self.units.capacity, len(self.load))
        return pd.Series(size).groupby(islands(self.grid)).idxmax().to_numpy()


def snapshot(run: Run, hour: str, at: At, dataset: str) -> Snapshot:
    dispatch, fleet = run.typed(dataset, at), run.typed("investments", at)
    if not isinstance(dispatch, Dispatch) or not isinstance(fleet, Investments):
        raise InputError(f"--dataset {dataset}: an hour is exported from a dispatch")
    grid, position = run.typed("grid", at), _position(dispatch.labels("time"), hour)
    if upgrades := run.input_of(dataset, "grid_upgrades", at):
        grid = upgrades.apply(grid)
    now, time = slice(position, position + 1), dispatch.labels("time")[position]
    units = pd.DataFrame(
        {"technology": fleet.technology.values, "kind": fleet.kind.values}, fleet.labels("unit")
    ).assign(
        bus=grid.buses_of(fleet.unit_bus),
        capacity=fleet.capacity.values,
        output=dispatch.output[position].values.astype(float),
        highest=fleet.available(now)[0],
        lowest=np.minimum(fleet.min_output.values, fleet.available(now)[0]) - fleet.charge_capacity.values,
        **{
            name: dispatch.data[name].sel(reserve_period=time, method="ffill").values if name in dispatch else 0.0
            for name in PRODUCTS
        },
    )
    edges = np.column_stack([np.zeros(len(units)), fleet.offer_up_to.values * fleet.capacity.values[:, None]])
    links = dispatch.link_flow[position].values if "link_flow" in dispatch else np.zeros(len(grid.labels("link")))
    prices = fleet.marginal_cost(now).T + fleet.offer_markup.values
    return Snapshot(grid, units, dispatch.load[position].values.astype(float), links, edges, prices)


def _position(time: pd.DatetimeIndex, hour: str) -> int:
    wanted = pd.to_datetime(hour, errors="coerce", utc=True, format="ISO8601")
    if pd.isna(wanted) or wanted.tz_localize(None) not in time:
        span = f"{time[0]:%Y-%m-%dT%H:%M} to {time[-1]:%Y-%m-%dT%H:%M} UTC"
        raise InputError(f"--hour {hour}: not an hour of this run, which goes from {span}")
    return time.get_loc(wanted.tz_localize(None))


def _matrix(count: int, width: int, columns: dict[int, Any]) -> np.ndarray:
    """Columns are numbered from 1, as in MATPOWER's manual."""
    matrix = np.zeros((count, width))
    for number, values in columns.items():
        matrix[:, number - 1] = values
    return matrix


def matpower_case(hour: Snapshot) -> Case:
    grid, units = hour.grid, hour.units
    count, zone = len(hour.load), grid.zones_of() + 1
    kind = np.where(np.isin(np.arange(count), units.bus), _PV, _PQ)
    kind[hour.slacks()] = _SLACK
    bus = {1: np.arange(count) + 1, 2: kind, 3: hour.load, 7: zone, 8: 1, 10: grid.kv, 11: zone, 12: 1.1, 13: 0.9}
    gen = {1: units.bus + 1, 2: units.output, 4: _FREE_MVAR, 5: -_FREE_MVAR, 6: 1, 7: BASE_MVA, 8: 1}
    tap = np.where((grid.branch_kind == "line") & (grid.tap == 1), 0, grid.tap)
    branch = {1: grid.buses_of(grid.from_bus) + 1, 2: grid.buses_of(grid.to_bus) + 1, 3: grid.r_pu, 4: grid.x_pu}
    branch |= {5: grid.b_pu, 6: grid.rating, 7: grid.rating, 8: grid.rating, 9: tap, 10: grid.phase_shift}
    case = {
        "version": "2",
        "baseMVA": BASE_MVA,
        "bus": _matrix(count, 13, bus),
        "gen": _matrix(len(units), 21, gen | {9: units.highest, 10: units.lowest}),
        "branch": _matrix(len(tap), 13, branch | {11: 1, 12: -360, 13: 360}),
        "gencost": _gencost(hour),
        "gen_reserves": units[list(PRODUCTS)].to_numpy(float),
        "focus_area": float(grid.labels("zone").get_loc(grid.focus_zone) + 1),
        "flow_type": "DC",
        "gen_name": [[name, unit.kind, unit.technology] for name, unit in units.iterrows()],
    }
    case |= {f"{name}_name": [[label] for label in grid.labels(dim)] for name, dim in _NAMED.items()}
    if len(flow := hour.link_flow):
        link = {1: grid.buses_of(grid.link_from) + 1, 2: grid.buses_of(grid.link_to) + 1, 3: 1, 4: flow, 5: flow}
        case["dcline"] = _matrix(
            len(flow), 17, link | {8: 1, 9: 1, 10: -grid.link_reverse_rating, 11: grid.link_rating}
        )
    return case


_NAMED = {"bus": "bus", "branch": "branch", "area": "zone"}


def _steps(hour: Snapshot, unit: int) -> np.ndarray:
    """Rows of from MW, to MW and price."""
    steps = np.column_stack([hour.edges[unit, :-1], hour.edges[unit, 1:], hour.prices[unit]])
    return steps[steps[:, 1] > steps[:, 0]] if hour.edges[unit, -1] > 0 else np.array([[0, 1, hour.prices[unit, 0]]])


def _gencost(hour: Snapshot) -> np.ndarray:
    rows = np.zeros((len(hour.units), 4 + 2 * hour.edges.shape[1]))
    for unit, row in enumerate(rows):
        start, end, price = _steps(hour, unit).T
        points = np.column_stack([[0, *end], [0, *np.cumsum((end - start) * price)]])
        row[: 4 + points.size] = [1, 0, 0, len(points), *points.ravel()]
    return rows


def pandapower_net(hour: Snapshot) -> Any:
    import pandapower as pp

    from nexus_grid.net import to_pandapower

    grid, units, net = hour.grid, hour.units, to_pandapower(hour.grid)
    net.ext_grid = net.ext_grid.assign(bus=hour.slacks(), min_p_mw=0.0, max_p_mw=0.0)
    loaded = np.flatnonzero(hour.load)
    pp.create_loads(net, loaded, hour.load[loaded], name=grid.labels("bus").values[loaded])
    limits = {"min_p_mw": units.lowest.values, "max_p_mw": units.highest.values, "controllable": True}
    pp.create_gens(
        net, units.bus.values, units.output.values, name=units.index.values, type=units.technology.values, **limits
    )
    net.gen[[f"{name}_mw" for name in PRODUCTS]] = units[list(PRODUCTS)].to_numpy()
    pp.create_pwl_costs(net, net.gen.index, "gen", [_steps(hour, unit).tolist() for unit in range(len(units))])
    for link, flow in enumerate(hour.link_flow):
        ends = [grid.buses_of([grid.data[end].values[link]])[0] for end in ("link_from", "link_to")]
        rating = (grid.link_rating if flow >= 0 else grid.link_reverse_rating).values[link]
        start, end = ends if flow >= 0 else ends[::-1]  # pandapower's flows go one way
        pp.create_dcline(net, start, end, abs(flow), 0, 0, 1, 1, name=grid.labels("link")[link], max_p_mw=rating)
    return net
