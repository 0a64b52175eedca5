"""A PyPSA network as scenario tables."""

from pathlib import Path

import numpy as np
import pandas as pd

from nexus_scenario.formats.converted import ASSUMED_START, Converted, unique_names
from nexus_scenario.formats.costs import POLYNOMIAL_STEPS
from nexus_scenario.formats.pypsa_file import Network, read_network
from nexus_scenario.formats.pypsa_grid import add_branches, add_buses, add_links, component

_THERMAL = "nuclear|coal|lignite|gas|cgt|oil|biomass|waste|geothermal"
_HOUR = pd.Timedelta(hours=1)


def convert(path: Path) -> Converted:
    """Read a network, and turn it into scenario tables."""
    network = read_network(path)
    result = Converted()
    buses = add_buses(network, result)
    add_branches(network, result, buses)
    limits = {"p_max_pu": 1.0, "p_min_pu": 0.0, "efficiency": 1.0, "marginal_cost": 0.0}
    links = component(network, result, "links", "p_nom", bus0="", bus1="", **limits)
    add_links(result, links, buses)
    profiles: dict[str, pd.Series] = {}
    prices: dict[str, pd.Series] = {}
    parts = [
        _generators(network, result, buses, profiles, prices),
        _storage_units(network, result, buses, profiles),
        _stores(network, result, buses, links),
    ]
    units = (
        pd.concat([part for part in parts if len(part)] or parts[:1])
        .rename_axis("unit")
        .reset_index()
    )
    result.tables["units"] = units.assign(
        unit=unique_names(units.unit, units.kind),
        technology=units.technology.replace("", "Unknown"),
    )
    series = {"demand": _demand(network, result, buses), "profiles": pd.DataFrame(profiles)}
    series["fuel_prices"] = pd.DataFrame(prices | {"co2": 0.0}, network.snapshots.index)
    rows, time = _hours(network.snapshots, result)
    for name, frame in series.items():
        if frame.shape[1]:
            result.tables[name] = frame.iloc[rows].set_axis(time).reset_index()
    for name, attributes in network.unused().items():
        result.notes.append(f"not carried over from {name}: {', '.join(attributes)}")
    return result


def _hours(snapshots: pd.DataFrame, result: Converted) -> tuple[np.ndarray, pd.DatetimeIndex]:
    """The snapshot behind each row of our series, and that row's time."""
    labels = snapshots.snapshot
    times = pd.to_datetime(labels.astype(str), errors="coerce", utc=True, format="ISO8601")
    weights = snapshots.get(
        "generators", snapshots.get("weightings", pd.Series(1.0, snapshots.index))
    ).to_numpy(float)
    if times.notna().all():
        steps = (times.diff().dropna() / _HOUR).to_numpy()
        if len(set(steps)) == 1 and 0 < steps[0] < 1:
            return np.arange(len(times)), pd.DatetimeIndex(times, name="time")
        if (
            len(steps)
            and (steps % 1 == 0).all()
            and (steps >= 1).all()
            and (len(set(steps)) == 1 or (steps == weights[:-1]).all())
        ):
            hours = np.append(
                steps, steps[0] if len(set(steps)) == 1 else round(weights[-1])
            ).astype(int)
            result.notes += ["snapshots longer than an hour hold for each of their hours"] * bool(
                (hours > 1).any()
            )
            result.notes += ["the snapshots' weightings are not carried over"] * bool(
                (hours != weights).any()
            )
            return np.repeat(np.arange(len(times)), hours), pd.date_range(
                times[0], periods=hours.sum(), freq="h", name="time"
            )
    start = times[0] if times.notna().all() else ASSUMED_START
    result.notes.append(
        f"the snapshots are taken as one hour each, in a row, from {start:%Y-%m-%d %H:%M} UTC"
    )
    return np.arange(len(labels)), pd.date_range(start, periods=len(labels), freq="h", name="time")


def _demand(network: Network, result: Converted, buses: pd.DataFrame) -> pd.DataFrame:
    loads = network.table("loads", bus="", p_set=0.0, sign=-1.0, active=True)
    result.note("loads left out, as inactive", loads.index[~loads.active])
    loads = loads[loads.active & loads.bus.isin(buses.index)]
    hourly = network.series("loads", "p_set")
    steady = np.where(loads.index.isin(hourly.columns), 0, loads.p_set)
    values = (hourly.reindex(columns=loads.index, fill_value=0.0) + steady) * -loads.sign
    if len(gaps := values.columns[values.isna().any()]):
        raise ValueError(f"p_set of load {gaps[0]} has a gap")
    return values.T.groupby(loads.bus).sum().T


def _generators(
    network: Network,
    result: Converted,
    buses: pd.DataFrame,
    profiles: dict[str, pd.Series],
    prices: dict[str, pd.Series],
) -> pd.DataFrame:
    limits = {"p_max_pu": 1.0, "p_min_pu": 0.0, "sign": 1.0, "committable": False}
    costs = {"marginal_cost": 0.0, "marginal_cost_quadratic": 0.0, "efficiency": 1.0}
    frame = component(network, result, "generators", "p_nom", bus="", carrier="", **limits, **costs)
    result.note(
        "generators left out, as they consume",
        frame.index[(frame.sign <= 0) | (frame.p_max_pu < 0)],
    )
    frame = frame[frame.bus.isin(buses.index) & (frame.sign > 0) & (frame.p_max_pu >= 0)]
    result.note("generators whose negative p_min_pu is taken as 0", frame.index[frame.p_min_pu < 0])
    result.note(
        "committable generators, which here have no least output", frame.index[frame.committable]
    )
    shares, hourly_cost = (
        network.series("generators", name).filter(frame.index)
        for name in ("p_max_pu", "marginal_cost")
    )
    result.note(
        "generators whose negative p_max_pu is taken as 0", shares.columns[(shares < 0).any()]
    )
    peak = shares.max().clip(lower=1).reindex(frame.index).fillna(frame.p_max_pu)
    result.note("generators whose capacity is p_nom times p_max_pu", frame.index[peak != 1])
    profiles |= {name: shares[name].clip(lower=0) / peak[name] for name in shares}
    prices |= {f"cost of {name}": hourly_cost[name] / frame.sign[name] for name in hourly_cost}
    varies = frame.index.isin(shares.columns)
    priced = frame.index.isin(hourly_cost.columns)
    emissions = frame.carrier.map(
        network.table("carriers", co2_emissions=0.0).co2_emissions
    ).fillna(0)
    units = pd.DataFrame({"bus": frame.bus, "technology": frame.carrier}).assign(
        kind=np.where(
            varies & ~frame.carrier.str.contains(_THERMAL, case=False), "variable", "thermal"
        ),
        capacity_mw=frame["size"] * peak * frame.sign,
        min_mw=(frame["size"] * frame.sign * frame.p_min_pu.clip(lower=0)).mask(
            frame.committable, 0
        ),
        cost=(frame.marginal_cost / frame.sign).mask(priced, 0),
        fuel=np.where(priced, "cost of " + frame.index, ""),
        co2_t_per_mwh=emissions / frame.efficiency,
        availability=np.where(varies, frame.index, ""),
    )
    _add_quadratic_steps(
        result,
        (frame.marginal_cost_quadratic * units.capacity_mw / frame.sign**2)[
            lambda slope: slope != 0
        ],
    )
    return units


def _add_quadratic_steps(result: Converted, slope: pd.Series) -> None:
    ends = np.arange(1, POLYNOMIAL_STEPS + 1) / POLYNOMIAL_STEPS
    steps = [
        (unit, end, value * (2 * end - ends[0])) for unit, value in slope.items() for end in ends
    ]
    result.tables["offers"] = pd.DataFrame(steps, columns=["unit", "up_to", "markup"])
    result.note(f"quadratic costs that became {POLYNOMIAL_STEPS} steps", slope.index)


def _storage_units(
    network: Network, result: Converted, buses: pd.DataFrame, profiles: dict[str, pd.Series]
) -> pd.DataFrame:
    power = {
        "p_max_pu": 1.0,
        "p_min_pu": -1.0,
        "efficiency_store": 1.0,
        "efficiency_dispatch": 1.0,
        "marginal_cost": 0.0,
    }
    energy = {
        "max_hours": 1.0,
        "state_of_charge_initial": 0.0,
        "cyclic_state_of_charge": False,
        "inflow": 0.0,
    }
    frame = component(
        network, result, "storage_units", "p_nom", bus="", carrier="", **power, **energy
    )
    frame = frame[frame.bus.isin(buses.index) & (frame["size"] > 0)]
    capacity = frame["size"] * frame.p_max_pu
    size = frame["size"] * frame.max_hours
    charge = (-frame["size"] * frame.p_min_pu).clip(lower=0).where(frame.efficiency_store > 0, 0)
    inflow = (
        network.series("storage_units", "inflow").reindex(columns=frame.index).fillna(frame.inflow)
    )
    fed = inflow.any() & (capacity > 0)
    profiles |= {f"inflow of {name}": inflow[name] / capacity[name] for name in frame.index[fed]}
    result.note(
        "cyclic storage, which is taken to start half full",
        frame.index[frame.cyclic_state_of_charge],
    )
    return pd.DataFrame({"bus": frame.bus, "technology": frame.carrier}).assign(
        kind=np.where(charge > 0, "storage", "dam"),
        capacity_mw=capacity,
        cost=frame.marginal_cost,
        storage_mwh=size,
        initial_level=(frame.state_of_charge_initial / size)
        .fillna(0)
        .mask(frame.cyclic_state_of_charge, 0.5),
        inflow=np.where(fed, "inflow of " + frame.index, ""),
        charge_mw=charge,
        charge_efficiency=frame.efficiency_store.where(charge > 0, 1),
        discharge_efficiency=frame.efficiency_dispatch,
    )


def _stores(
    network: Network, result: Converted, buses: pd.DataFrame, links: pd.DataFrame
) -> pd.DataFrame:
    """A store on a bus of its own, with one link in from the grid and one back, is storage."""
    stores = component(
        network, result, "stores", "e_nom", bus="", carrier="", e_initial=0.0, e_cyclic=False
    )
    units = {}
    taken = []
    for name, store in stores[
        ~stores.bus.isin(buses.index) & ~stores.bus.duplicated(keep=False)
    ].iterrows():
        inward = links[links.bus1 == store.bus]
        outward = links[links.bus0 == store.bus]
        if (
            len(inward) == len(outward) == 1
            and inward.bus0.iloc[0] == outward.bus1.iloc[0] in buses.index
        ):
            charger = inward.iloc[0]
            discharger = outward.iloc[0]
            taken += [charger.name, discharger.name]
            units[name] = {
                "bus": charger.bus0,
                "technology": store.carrier,
                "kind": "storage",
                "capacity_mw": discharger["size"] * discharger.efficiency,
                "cost": discharger.marginal_cost / discharger.efficiency,
                "storage_mwh": store["size"],
                "initial_level": 0.5 if store.e_cyclic else store.e_initial / (store["size"] or 1),
                "charge_mw": charger["size"],
                "charge_efficiency": charger.efficiency,
                "discharge_efficiency": discharger.efficiency,
            }
    result.note("stores that became storage units with their two links, half full if cyclic", units)
    result.note("stores left out", stores.index.difference(list(units)))
    foreign = links.index[~(links.bus0.isin(buses.index) & links.bus1.isin(buses.index))]
    result.note("links to other carriers, left out", foreign.difference(taken))
    return pd.DataFrame.from_dict(units, orient="index")
