"""A PyPSA network's generators as units."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nexus_formats.converted import (
    CANNOT_CONSUME,
    TOO_CHEAP,
    Converted,
    ramp_columns,
)
from nexus_formats.costs import Curve, sampled
from nexus_formats.pypsa.commitment import commitment_columns
from nexus_formats.pypsa.expansion import generator_candidates
from nexus_formats.pypsa.file import Network
from nexus_formats.pypsa.grid import set_points
from nexus_formats.pypsa.sizes import sized
from nexus_formats.pypsa.time import Timeline

_THERMAL = "nuclear|coal|lignite|gas|cgt|oil|biomass|waste|geothermal"
_TOLERANCE_MW = 1e-9


@dataclass
class Generators:
    """Units, with what they refer to. Series are by snapshot."""

    units: pd.DataFrame
    candidates: pd.DataFrame
    curves: dict[str, Curve]
    profiles: pd.DataFrame
    prices: pd.DataFrame
    variable_output: pd.Series  # MW that all variable units could give


def read_generators(network: Network, result: Converted) -> pd.DataFrame:
    """The active ones."""
    return sized(
        network,
        result,
        "generators",
        "p_nom",
        bus="",
        carrier="",
        p_min_pu=0.0,
        p_max_pu=1.0,
        p_set=np.nan,
        sign=1.0,
        committable=False,
        marginal_cost=0.0,
        marginal_cost_quadratic=0.0,
        efficiency=1.0,
        ramp_limit_up=np.nan,
        ramp_limit_down=np.nan,
    )


def as_units(
    network: Network, result: Converted, frame: pd.DataFrame, peak_demand: float, hours: Timeline
) -> Generators:
    """These generators, which are at electric buses."""
    result.warn("generators with a negative sign", frame.index[frame.sign <= 0], CANNOT_CONSUME)
    frame = frame[frame.sign > 0]
    frame = frame.assign(nominal=frame["size"] * frame.sign)
    least, most = _limits(network, result, frame)

    cost = network.dense("generators", frame.marginal_cost) / frame.sign
    pieces = network.pieces("generators", "marginal_cost")
    cost.loc[:, frame.index.isin(pieces)] = 0  # they take its place
    is_priced = cost.nunique() > 1
    emissions = frame.carrier.map(network.table("carriers", co2_emissions=0.0).co2_emissions)
    units = pd.DataFrame(
        {
            "bus": frame.bus,
            "technology": frame.carrier,
            "cost": cost.iloc[0].mask(is_priced, 0),
            "fuel": ("cost of " + frame.index.to_series()).where(is_priced, ""),
            "efficiency": np.where(is_priced, 1, np.nan),
            "co2_t_per_mwh": emissions.fillna(0) / frame.efficiency,
            **_ramps(network, result, frame, hours),
        }
    )
    candidates, when_built = generator_candidates(network, result, frame, units, _THERMAL)
    committed = commitment_columns(network, result, frame, most, hours)
    has_curve = frame.index.isin(pieces) | (frame.marginal_cost_quadratic != 0)
    units, least, most = _with_fixed_parts(result, units, least, most, has_curve)

    # Wind that never reaches its nominal power still has that capacity.
    varies = most.nunique() > 1
    nominal = frame.nominal.reindex(units.index).fillna(0)
    capacity = most.max().mask(varies, np.maximum(most.max(), nominal))
    result.note(
        "generators whose capacity is their largest output, and not p_nom",
        frame.index[~np.isclose(capacity[frame.index], frame.nominal)],
    )
    is_thermal = units.technology.str.contains(_THERMAL, case=False) | _is_ramped(units)
    is_thermal |= units.index.isin(committed.index)
    units = units.join(committed)
    units["kind"] = np.where(varies & ~is_thermal, "variable", "thermal")
    units["capacity_mw"] = capacity
    units["min_mw"] = least.max().clip(upper=capacity)
    units["availability"] = np.where(varies, units.index, "")
    for name in frame.index[has_curve]:
        frame.loc[name, "first_cost"] = cost[name].abs().min()
    curves = {
        name: _curve(frame.loc[name], pieces.get(name), capacity[name], peak_demand)
        for name in frame.index[has_curve & (capacity[frame.index] > 0)]
    }
    return Generators(
        units,
        candidates,
        curves,
        profiles=pd.concat([most.loc[:, varies] / capacity[varies], when_built], axis=1),
        prices=cost.loc[:, is_priced].add_prefix("cost of "),
        variable_output=most.loc[:, units.kind == "variable"].sum(axis=1),
    )


def _limits(
    network: Network, result: Converted, frame: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The least and the most output, in MW by (snapshot, generator)."""
    least = network.dense("generators", frame.p_min_pu) * frame.nominal
    most = network.dense("generators", frame.p_max_pu) * frame.nominal
    if len(gaps := frame.index[(least + most).isna().any()]):
        raise ValueError(f"p_min_pu or p_max_pu of generator {gaps[0]} has a gap")
    # A committable generator is off in any snapshot in which it cannot reach its least output.
    most = most.mask((least > most + _TOLERANCE_MW) & frame.committable, 0)
    least.loc[:, frame.committable] = least.loc[:, frame.committable].clip(upper=0)
    set_point = set_points(network, "generators", frame) * frame.sign
    least = set_point.fillna(least)
    most = set_point.fillna(most)
    result.warn(
        "generators with a negative p_min_pu, p_max_pu or p_set",
        frame.index[(np.minimum(least, most) < -_TOLERANCE_MW).any()],
        CANNOT_CONSUME,
    )
    result.warn(
        "generators whose p_min_pu exceeds their p_max_pu",
        frame.index[(least > most + _TOLERANCE_MW).any()],
        "PyPSA finds no solution then, and here p_max_pu holds",
    )
    most = most.clip(lower=0)
    return least.clip(lower=0).clip(upper=most), most


def _with_fixed_parts(
    result: Converted,
    units: pd.DataFrame,
    least: pd.DataFrame,
    most: pd.DataFrame,
    has_curve: pd.Series,
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """A unit has one least output, which gives way to its availability.

    Where that does not fit, the least output becomes a second unit, which runs all it can.
    """
    differs = (most.clip(upper=least.max(), axis=1) - least > _TOLERANCE_MW).any()
    split = units.index[differs]
    result.note("generators whose changing p_min_pu or p_set is a unit of its own", split)
    result.warn(
        "generators with a changing p_min_pu or p_set, and a ramp or a cost curve",
        units.index[differs & (has_curve | _is_ramped(units))],
        "Those count from the least output here, so dispatch and cost differ",
    )
    fixed = least[split].add_suffix(" must-run")
    parts = units.loc[split].set_axis(fixed.columns).assign(ramp_mw=np.nan, ramp_down_mw=np.nan)
    return (
        pd.concat([units, parts]) if len(split) else units,
        pd.concat([least * ~differs, fixed], axis=1),
        pd.concat([most - least * differs, fixed], axis=1),
    )


def _ramps(
    network: Network, result: Converted, frame: pd.DataFrame, hours: Timeline
) -> dict[str, pd.Series]:
    """MW an hour, where a limit can bind. PyPSA's holds from one snapshot to the next."""
    widest = frame.nominal * frame.p_max_pu.clip(lower=1) * (len(network.snapshots) > 1)
    up = frame.ramp_limit_up * frame.nominal
    columns = ramp_columns(up, frame.ramp_limit_down * frame.nominal, widest)
    ramped = frame.index[_is_ramped(pd.DataFrame(columns))]
    result.needs_foresight("generators with a ramp_limit_up or ramp_limit_down", ramped)
    hours_on = network.static["generators"].get("up_time_before", pd.Series(1, frame.index))
    result.warn(
        "generators that are not committable, with a ramp limit and an up_time_before of 0",
        ramped[(hours_on[ramped] == 0) & ~frame.committable[ramped]],
        f"Some versions of PyPSA ramp them up from 0. Here they start freely. {TOO_CHEAP}",
    )
    if not hours.is_hourly:
        result.warn(
            f"generators whose ramp for a snapshot is spread over {hours.snapshot_hours:.3g} hours",
            ramped,
            "PyPSA's output leaps at a snapshot's start, so the cost here may be higher",
        )
    return {name: limit / hours.snapshot_hours for name, limit in columns.items()}


def _is_ramped(units: pd.DataFrame) -> pd.Series:
    return units.ramp_mw.notna() | units.ramp_down_mw.notna()


def _curve(
    generator: pd.Series, pieces: pd.DataFrame | None, capacity: float, peak_demand: float
) -> Curve:
    """The cost beyond the linear one."""
    if pieces is not None:  # a segment's cost stands at its end
        output = pieces.p_pu.to_numpy() * generator.nominal
        segments = np.diff(output) * pieces.marginal_cost.to_numpy()[1:] / generator.sign
        return Curve(output, np.cumsum([0, *segments]))
    quadratic = generator.marginal_cost_quadratic / generator.sign**2
    whole = sampled([quadratic, generator.first_cost, 0], capacity, peak_demand)
    return Curve(whole.output, quadratic * whole.output**2)
