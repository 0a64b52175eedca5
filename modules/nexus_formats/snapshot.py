"""One hour of a run, as a MATPOWER case (the eMark report's table 11) or a pandapower net."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from nexus import InputError, Run
from nexus_formats.matpower.file import Case
from nexus_interfaces import Dispatch, Grid, Investments
from nexus_interfaces.grid import BASE_MVA
from nexus_interfaces.market_design import PRODUCTS
from nexus_kit.grid import islands

_PQ = 1
_PV = 2
_SLACK = 3
_FREE_MVAR = 9999  # the export is a case for DC studies


@dataclass
class Snapshot:
    """The grid and its dispatch in one hour."""

    grid: Grid
    units: pd.DataFrame
    load: np.ndarray  # MW by bus
    link_flow: np.ndarray  # MW by link
    edges: np.ndarray  # MW by (unit, step + 1), from 0
    prices: np.ndarray  # currency/MWh by (unit, step)

    def slacks(self) -> np.ndarray:
        """For each synchronous area, the bus of its largest unit, or else its first."""
        size = np.bincount(self.units.bus, self.units.capacity, len(self.load))
        return pd.Series(size).groupby(islands(self.grid)).idxmax().to_numpy()


def snapshot(run: Run, hour: str, at: dict[str, int], dataset: str) -> Snapshot:
    """One hour of a run's `dataset`, on the grid that it was made for."""
    dispatch = run.typed(dataset, at)
    fleet = run.typed("investments", at)
    if not isinstance(dispatch, Dispatch) or not isinstance(fleet, Investments):
        raise InputError(f"--dataset {dataset}: an hour is exported from a dispatch")
    grid = run.typed("grid", at)
    grid = fleet.grid_as_built(grid, run.input_of(dataset, "grid_upgrades", at))
    if "market" in run.names_at(at):
        fleet = run.typed("market", at).as_operated(grid, fleet, dispatch)
    position = _position(dispatch.labels("time"), hour)
    hours = slice(position, position + 1)

    available = fleet.available(hours)[0]
    units = pd.DataFrame(index=fleet.labels("unit")).assign(
        technology=fleet.technology.values,
        kind=fleet.kind.values,
        bus=grid.buses_of(fleet.unit_bus),
        capacity=fleet.capacity.values,
        output=dispatch.output[position].values.astype(float),
        highest=available,
        lowest=np.minimum(fleet.min_output.values, available),
    )
    before = dispatch.output[position - 1].values if position else None
    _narrow_limits(units, fleet, before)
    time = dispatch.labels("time")[position]
    for product in PRODUCTS:
        units[product] = 0.0
        if product in dispatch:
            units[product] = dispatch.data[product].sel(reserve_period=time, method="ffill").values

    link_flow = np.zeros(len(grid.labels("link")))
    if "link_flow" in dispatch:
        link_flow = dispatch.link_flow[position].values
    step_ends = fleet.offer_up_to.values * fleet.capacity.values[:, None]
    prices = fleet.marginal_cost(hours).T + fleet.offer_markup.values
    return Snapshot(
        grid=grid,
        units=units,
        load=dispatch.load[position].values.astype(float),
        link_flow=link_flow,
        edges=np.column_stack([np.zeros(len(units)), step_ends]),
        prices=np.where(units[["output"]] < 0, 0, prices),  # charging has no cost of its own
    )


def _narrow_limits(units: pd.DataFrame, fleet: Investments, before: np.ndarray | None) -> None:
    """One hour knows of no other, so what those decide becomes a limit: ramps, and water."""
    if before is not None:
        lowest = np.minimum(before - fleet.fall_limits(), units.output)
        highest = np.maximum(before + fleet.ramp_limits(), units.output)
        units["lowest"] = units.lowest.clip(lower=lowest)
        units["highest"] = units.highest.clip(upper=highest)
    has_reservoir = units.kind.isin(["dam", "storage"])
    units["lowest"] = units.lowest.mask(has_reservoir, units.output)
    units["highest"] = units.highest.mask(has_reservoir, units.output)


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
    """The hour as a MATPOWER case, with names and reserves in extra fields."""
    grid = hour.grid
    units = hour.units
    case = {
        "version": "2",
        "baseMVA": BASE_MVA,
        "bus": _bus_matrix(hour),
        "gen": _gen_matrix(units),
        "branch": _branch_matrix(grid),
        "gencost": _gencost(hour),
        "gen_reserves": units[list(PRODUCTS)].to_numpy(float),
        "focus_area": float(grid.labels("zone").get_loc(grid.focus_zone) + 1),
        "flow_type": "DC",
        "gen_name": [[name, unit.kind, unit.technology] for name, unit in units.iterrows()],
    }
    for name, dim in (("bus", "bus"), ("branch", "branch"), ("area", "zone")):
        case[f"{name}_name"] = [[label] for label in grid.labels(dim)]
    if len(hour.link_flow):
        case["dcline"] = _dcline_matrix(grid, hour.link_flow)
    return case


def _bus_matrix(hour: Snapshot) -> np.ndarray:
    count = len(hour.load)
    zone = hour.grid.zones_of() + 1
    kind = np.where(np.isin(np.arange(count), hour.units.bus), _PV, _PQ)
    kind[hour.slacks()] = _SLACK
    columns = {1: np.arange(count) + 1, 2: kind, 3: hour.load, 7: zone, 11: zone}
    voltages = {8: 1, 10: hour.grid.kv, 12: 1.1, 13: 0.9}
    return _matrix(count, 13, columns | voltages)


def _gen_matrix(units: pd.DataFrame) -> np.ndarray:
    active = {1: units.bus + 1, 2: units.output, 8: 1, 9: units.highest, 10: units.lowest}
    reactive = {4: _FREE_MVAR, 5: -_FREE_MVAR, 6: 1, 7: BASE_MVA}
    return _matrix(len(units), 21, active | reactive)


def _branch_matrix(grid: Grid) -> np.ndarray:
    tap = np.where((grid.branch_kind == "line") & (grid.tap == 1), 0, grid.tap)
    ends = {1: grid.buses_of(grid.from_bus) + 1, 2: grid.buses_of(grid.to_bus) + 1, 11: 1}
    impedance = {3: grid.r_pu, 4: grid.x_pu, 5: grid.b_pu, 9: tap, 10: grid.phase_shift}
    limits = {6: grid.rating, 7: grid.rating, 8: grid.rating, 12: -360, 13: 360}
    return _matrix(len(tap), 13, ends | impedance | limits)


def _dcline_matrix(grid: Grid, flow: np.ndarray) -> np.ndarray:
    """MATPOWER's DC line gains on the way back, so one with a loss is two one-way lines."""
    start = grid.buses_of(grid.link_from) + 1
    end = grid.buses_of(grid.link_to) + 1
    loss = grid.link_losses()
    back = grid.link_reverse_rating.values
    is_lossy = loss > 0

    def rows(ends: tuple[Any, Any], sent: np.ndarray, least: Any, most: Any) -> np.ndarray:
        set_points = {4: sent, 5: sent * (1 - loss), 8: 1, 9: 1}
        line = {1: ends[0], 2: ends[1], 3: 1, 10: least, 11: most, 17: loss}
        return _matrix(len(flow), 17, line | set_points)

    sent = np.where(is_lossy, np.maximum(flow, 0), flow)
    there = rows((start, end), sent, np.where(is_lossy, 0, -back), grid.link_rating)
    return np.vstack([there, rows((end, start), np.maximum(-flow, 0), 0, back)[is_lossy]])


def _steps(hour: Snapshot, unit: int) -> np.ndarray:
    """Rows of from MW, to MW and price."""
    if hour.edges[unit, -1] <= 0:  # the other tools need a step of some width
        return np.array([[0, 1, hour.prices[unit, 0]]])
    steps = np.column_stack([hour.edges[unit, :-1], hour.edges[unit, 1:], hour.prices[unit]])
    return steps[steps[:, 1] > steps[:, 0]]


def _gencost(hour: Snapshot) -> np.ndarray:
    rows = np.zeros((len(hour.units), 4 + 2 * hour.edges.shape[1]))
    for unit, row in enumerate(rows):
        start, end, price = _steps(hour, unit).T
        points = np.column_stack([[0, *end], [0, *np.cumsum((end - start) * price)]])
        row[: 4 + points.size] = [1, 0, 0, len(points), *points.ravel()]
    return rows


def pandapower_net(hour: Snapshot) -> Any:
    """The hour as a pandapower net."""
    import pandapower as pp

    from nexus_kit.grid import to_pandapower

    grid = hour.grid
    units = hour.units
    net = to_pandapower(hour.grid)
    for table in ("line", "trafo"):  # without it, the optimal flow ignores ratings
        net[table]["max_loading_percent"] = 100.0
    net.ext_grid = net.ext_grid.assign(bus=hour.slacks(), min_p_mw=0.0, max_p_mw=0.0)
    loaded = np.flatnonzero(hour.load)
    pp.create_loads(net, loaded, hour.load[loaded], name=grid.labels("bus").values[loaded])
    limits = {
        "min_p_mw": units.lowest.values,
        "max_p_mw": units.highest.values,
        "controllable": True,
    }
    pp.create_gens(
        net,
        units.bus.values,
        units.output.values,
        name=units.index.values,
        type=units.technology.values,
        **limits,
    )
    net.gen[[f"{name}_mw" for name in PRODUCTS]] = units[list(PRODUCTS)].to_numpy()
    pp.create_pwl_costs(
        net, net.gen.index, "gen", [_steps(hour, unit).tolist() for unit in range(len(units))]
    )
    for link, flow in enumerate(hour.link_flow):
        name = grid.labels("link")[link]
        start = grid.buses_of(grid.link_from)[link]
        end = grid.buses_of(grid.link_to)[link]
        loss = grid.link_losses()[link]
        back = grid.link_reverse_rating.values[link]
        _add_one_way(net, name, (start, end), flow, grid.link_rating.values[link], loss)
        _add_one_way(net, f"{name} back", (end, start), -flow, back, loss)
    return net


def _add_one_way(
    net: Any, name: str, ends: tuple[int, int], flow: float, rating: float, loss: float
) -> None:
    """pandapower's DC line carries power only the way of its set point, and back if that is 0."""
    import pandapower as pp

    ends = ends if flow > 0 else (ends[1], ends[0])
    line = {"loss_percent": 100 * loss, "loss_mw": 0, "vm_from_pu": 1, "vm_to_pu": 1}
    if rating > 0:
        pp.create_dcline(net, *ends, max(flow, 0), name=name, max_p_mw=rating, **line)
