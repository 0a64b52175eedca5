"""The extendable components of a PyPSA network as candidates, and its CO2 limit as the cap."""

import numpy as np
import pandas as pd

from nexus_formats.converted import TOO_CHEAP, TOO_DEAR, Converted
from nexus_formats.pypsa.file import Network
from nexus_formats.pypsa.time import Timeline, weightings
from nexus_interfaces.arrays import to_year

_PLAN = {
    "days": "all",
    "zones": "all",
    "gap": 1e-4,
    **{f"frr_{way}_per_{source}": 0 for way in ("up", "down") for source in ("wind", "pv")},
}
"""CentIv's options that make its problem PyPSA's."""


def generator_candidates(
    network: Network, result: Converted, frame: pd.DataFrame, units: pd.DataFrame, thermal: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The candidates, and their profiles by snapshot.

    `units` has the generators' costs and emissions. `thermal` finds the carriers of such plants.
    """
    frame = frame[frame.potential > 0]
    shares = network.dense("generators", frame.p_max_pu).clip(lower=0)
    peak = shares.max().clip(lower=1)
    mw_each = frame.sign * peak  # of ours, for one of PyPSA's
    has_profile = (shares != 1).any()
    profile = frame.index.to_series() + " when built"
    has_minimum = network.dense("generators", frame.p_min_pu).any()
    has_more = frame[["p_set", "ramp_limit_up", "ramp_limit_down"]].notna().any(axis=1)
    has_more |= frame.committable | (frame.marginal_cost_quadratic != 0)
    has_more |= frame.index.isin(network.pieces("generators", "marginal_cost"))
    result.warn(
        "extendable generators whose new part has no least output, ramp, commitment or cost curve",
        frame.index[has_minimum | has_more],
        TOO_CHEAP,
    )
    is_variable = (shares.nunique() > 1) & ~frame.carrier.str.contains(thermal, case=False)
    as_they_are = ["bus", "technology", "cost", "fuel", "efficiency", "co2_t_per_mwh"]
    candidates = units.loc[frame.index, as_they_are].assign(
        kind=np.where(is_variable, "variable", "thermal"),
        potential_mw=frame.potential * mw_each,
        annual_cost=frame.annual_cost / mw_each,
        availability=profile.where(has_profile, ""),
        block_mw=frame.block * mw_each,
    )
    return candidates, (shares / peak).loc[:, has_profile].rename(columns=profile)


def storage_candidates(
    result: Converted, frame: pd.DataFrame, has_inflow: pd.Series
) -> pd.DataFrame:
    """From storage units. A candidate charges as fast as it discharges, and has no inflow."""
    frame = frame[(frame.potential > 0) & (frame.p_max_pu > 0) & (frame.max_hours > 0)]
    result.warn(
        "extendable storage_units whose new part charges at p_max_pu, and gets no inflow",
        frame.index[(frame.p_min_pu != -frame.p_max_pu) | has_inflow[frame.index]],
        "Dispatch and cost differ",
    )
    result.warn(
        "extendable storage that is not cyclic, whose new part starts and ends half full",
        frame.index[~frame.cyclic_state_of_charge],
        "In PyPSA it starts at its given level and may end empty, so the cost differs",
    )
    columns = {
        "bus": frame.bus,
        "technology": frame.carrier,
        "kind": "storage",
        "potential_mw": frame.potential * frame.p_max_pu,
        "annual_cost": frame.annual_cost / frame.p_max_pu,
        "cost": frame.marginal_cost,
        "storage_hours": frame.max_hours / frame.p_max_pu,
        "charge_efficiency": frame.efficiency_store,
        "discharge_efficiency": frame.efficiency_dispatch,
        "cyclic": 1 * frame.cyclic_state_of_charge,
        "block_mw": frame.block * frame.p_max_pu,
    }
    return pd.DataFrame(columns)


def enlargement(
    result: Converted, kind: str, frame: pd.DataFrame, each: object = 1
) -> pd.DataFrame:
    """The `potential` and `annual_cost` of links or stores, which have `each` of our MW or MWh."""
    grows = (frame.potential * each) > 0
    result.warn(
        f"extendable {kind} that come in modules, and have any size here",
        frame.index[grows & (frame.block > 0)],
        TOO_CHEAP,
    )
    columns = {"potential": frame.potential * each, "annual_cost": frame.annual_cost / each}
    return pd.DataFrame(columns).where(grows, axis=0)


def add_co2_cap(network: Network, result: Converted, hours: Timeline) -> None:
    """The tightest limit on the emissions of generators. All other global constraints warn."""
    limits = network.table(
        "global_constraints",
        type="primary_energy",
        carrier_attribute="co2_emissions",
        sense="<=",
        constant=0.0,
    )
    is_cap = (limits.type == "primary_energy") & (limits.carrier_attribute == "co2_emissions")
    is_cap &= limits.sense == "<="
    result.warn(
        "global_constraints are left out",
        (
            f"{name} ({row.type} of {row.carrier_attribute})"
            for name, row in limits[~is_cap].iterrows()
        ),
        f"{TOO_CHEAP}. A constraint of your own can take their place",
    )
    caps = limits.constant[is_cap & np.isfinite(limits.constant)]
    if caps.empty:
        return
    result.co2_cap = caps.min() * to_year(hours.time)
    result.note("global_constraints that became the co2_cap in zones, scaled to a year", caps.index)
    result.market = result.market or "optimal --set market.network=nodal"
    of_cost = weightings(network.snapshots, "objective")
    of_emissions = weightings(network.snapshots, "generators")
    result.warn(
        "snapshots whose weighting for generators differs from that for the objective",
        network.snapshots.snapshot.astype(str)[~np.isclose(of_cost, of_emissions)],
        "The latter holds for the CO2 cap here",
    )
    emitting = network.table("carriers", co2_emissions=0.0).query("co2_emissions != 0").index
    for kind in ("stores", "storage_units"):
        own = network.table(kind, carrier="", bus="")
        of_bus = own.bus.map(network.table("buses", carrier="AC").carrier)
        result.warn(
            f"{kind} of a carrier with co2_emissions, whose change in level the cap leaves out",
            own.index[own.carrier.isin(emitting) | of_bus.isin(emitting)],
            f"{TOO_CHEAP} if it falls. {TOO_DEAR} if it rises",
        )


def add_candidates(result: Converted, parts: list[pd.DataFrame], hours: Timeline) -> None:
    """Add their table. If anything can be built, the scenario is one for a plan."""
    candidates = pd.concat([part for part in parts if len(part)] or parts[:1])
    names = candidates.index.to_series()
    candidates.index = names.mask(names.duplicated(), names + " " + candidates.kind)
    candidates["technology"] = candidates.technology.replace("", "Unknown")
    result.tables["candidates"] = candidates.rename_axis("candidate").reset_index()

    priced = [table for table in result.tables.values() if "annual_cost" in table]
    for table in priced:  # PyPSA's costs are for its snapshots, and ours for a year
        table["annual_cost"] *= to_year(hours.time)
    growing = [name for table in priced for name in table.iloc[:, 0][table.annual_cost.notna()]]
    result.note("extendable components, which only a run with a plan builds", growing)
    if growing:
        result.plan = _PLAN
