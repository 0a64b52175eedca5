"""Lets all consumers choose, until the grid fees and their choices agree."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from nexus import InputError, warn
from nexus.messages import listing
from nexus_distiv.choice import HOURLY, Choice
from nexus_distiv.fees import Fees
from nexus_distiv.household import household_choice
from nexus_distiv.loads import Loads
from nexus_distiv.options import Options
from nexus_distiv.potentials import Potentials
from nexus_distiv.regions import Regions
from nexus_interfaces import Distributed, Fleet
from nexus_interfaces.arrays import share

_FEE_TOLERANCE = 1e-3  # as a share of the fee
_FEE_ROUNDS = 30


def distributed(
    fleet: Fleet,
    regions: Regions,
    loads: Loads,
    potentials: Potentials,
    last: Distributed | None,
    options: Options,
) -> Distributed:
    """The fees start where the `last` call left them."""
    has_fees = regions.tariffs.grid_fee.any() or any(regions.rooftops.get("group_grid_fee", ()))
    if options.recover_grid_fees and not has_fees:
        raise InputError("recover_grid_fees needs the column grid_fee in the table tariffs")
    choose = _chooser(fleet, regions, loads, potentials, options)
    rise = pd.Series(0.0, regions.tariffs.index)
    if options.recover_grid_fees and last and "grid_fee_rise" in last:
        rise = last.grid_fee_rise.to_series()
    for _ in range(_FEE_ROUNDS):
        choices = choose(rise)
        fees = Fees.of(regions, loads, choices)
        faced = rise
        if options.recover_grid_fees:
            rise = fees.recovering_rise()
        still_moves = (rise - faced).abs() > _FEE_TOLERANCE * (1 + faced)
        if not still_moves.any():
            break
    else:
        warn(
            f"the grid fees of {listing(rise.index[still_moves])} do not settle: each rise drives "
            "more consumers off the grid. What they build answers the last rise but one"
        )

    labels, values = _results(fleet, regions, choices)
    if len(loads.names):
        labels["sector_load"] = loads.names
        taken = np.zeros(len(loads.names)) + sum(choice.load_share for choice in choices)
        values["load_share"] = np.minimum(taken, 1)
    if has_fees:
        changes = fees.changes(rise)
        labels["payer"] = changes.columns
        values |= {"grid_fee_rise": rise.to_numpy(), "grid_fee_change": changes.to_numpy()}
    return Distributed.build(labels, **values)


def _chooser(
    fleet: Fleet, regions: Regions, loads: Loads, potentials: Potentials, options: Options
) -> Callable[[pd.Series], list[Choice]]:
    """From the rise of each region's fees to all choices."""
    round_trip = options.battery_efficiency
    names = regions.tariffs.index
    plain = [name for name in names if not regions.rooftops_in(name).demand_share.any()]
    groups = None
    if len(plain) < len(names):
        from nexus_distiv.groups import Groups  # only they need linopy

        groups = Groups(fleet, regions, loads, potentials, round_trip)

    def choose(rise: pd.Series) -> list[Choice]:
        choices = [
            household_choice(regions, potentials, region, rise[region], round_trip)
            for region in plain
        ]
        return choices + (groups.choices(rise) if groups else [])

    return choose


def _results(
    fleet: Fleet, regions: Regions, choices: list[Choice]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Labels and variables. What a region does is spread over its buses by their demand."""
    demand = regions.demand
    mean_demand = demand.mean().to_numpy()
    hourly = {name: np.zeros(demand.shape) for name in HOURLY}  # MW by (time, site)
    batteries = pd.DataFrame(0.0, regions.tariffs.index, ["battery_capacity", "battery_cost"])
    for choice in choices:
        own = regions.sites_of(choice.meter.region)
        shares = share(mean_demand[own], mean_demand[own].sum())
        for name, values in choice.hourly.items():
            hourly[name][:, own] += values[:, None] * shares
        batteries.loc[choice.meter.region] += [choice.battery, choice.battery_cost]
    after_own_supply = demand.to_numpy() - hourly["pv_output"] - hourly["battery_output"]

    roofs = pd.concat([choice.roofs for choice in choices]).astype(float).fillna(0).sort_index()
    given = regions.rooftops.loc[roofs.index]
    if not given.subsidy.any():
        roofs = roofs.drop(columns="subsidies")
    by_profile = (roofs.pv_capacity * given.yield_factor).groupby(given.availability).sum()
    labels = {
        "pv_profile": by_profile.index.to_numpy(str),
        "time": demand.index,
        "site": demand.columns,
        "rooftop": roofs.index,
        "region": batteries.index,
    }
    return labels, {
        **hourly,
        **{name: own.to_numpy() for table in (roofs, batteries) for name, own in table.items()},
        "currency": fleet.currency,
        "year_built": fleet.year,
        "annual_cost": roofs.pv_cost.sum() + batteries.battery_cost.sum(),
        "pv_by_profile": by_profile.to_numpy(float),
        "residual_demand": after_own_supply + hourly["shifted_demand"],
    }
