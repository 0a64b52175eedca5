"""Cascades as a module."""

import numpy as np
import pandas as pd

import nexus
from nexus.messages import headline, listing
from nexus_cascades.assessment import Assessment, Trials
from nexus_cascades.expansion import is_within, upgraded, with_cost
from nexus_cascades.options import Options
from nexus_cascades.single_hours import with_single_hours
from nexus_interfaces import Dispatch, Fleet, Grid, GridUpgrades, Investments, Risk, SecurityBase
from nexus_kit.cores import serial_blas
from nexus_kit.grid import OVERLOAD_SLACK, Network, focus_branches

_CURVE_POINTS = 101
_OFTEN = 0.1  # of the hours. Rarer overloads are what redispatch sees to under any zonal market
_ERRORS_APART = 3  # a check that is so many standard errors above the risk is no chance


@nexus.module(slot="security")
@serial_blas()
def cascades(
    grid: Grid,
    dispatch: Dispatch,
    base: SecurityBase | None,
    last: GridUpgrades | None,
    earlier: nexus.PreviousYear[GridUpgrades],
    options: Options,
    fleet: Fleet | None = None,
    investments: Investments | None = None,
) -> tuple[GridUpgrades, Risk]:
    """Simulate cascading outages, and upgrade the grid until the risk is back at its reference."""
    options = options.in_currency_of(fleet) if fleet else options
    added = last.on_every_branch(grid) if last else np.zeros(len(grid.labels("branch")), int)
    added_this_year = added.sum() - (int(earlier.added_circuits.sum()) if earlier else 0)
    room = options.max_added_circuits - added_this_year
    capacity = investments.capacity if investments else abs(dispatch.output).max("time")
    trials = Trials(grid, dispatch, capacity.values, options)
    before = trials.assess(last.apply(grid) if last else grid)
    reference = _reference(base, last, options, before.risk)

    room_now = min(room, options.upgrades_per_iteration or room)
    design = upgraded(grid, added, trials, before, reference, room_now, options)
    if not is_within(before.risk, reference) and (design.added == added).all():
        used_up = f"max_added_circuits ({options.max_added_circuits}) is used up"
        why = "no further circuit lowers it" if room > 0 else used_up
        nexus.warn(
            f"the reference risk of {reference:.4g} MW cannot be reached: "
            f"the risk is {before.risk:.4g} MW, and {why}"
        )

    upgrades = with_cost(grid, design.added, options).replace(reference_risk=reference)
    reinforced = upgrades.apply(grid)
    _tell_of_overloads(reinforced, dispatch)
    risk = _risk(reinforced, trials, before, design.assessment, reference)
    if options.cascade_flow == "ac":
        _warn_of_unsound_hours(reinforced, trials)
        diverged = min(design.assessment.diverged, 1)
        risk = risk.replace(dc_risk=trials.dc_risk(reinforced), diverged=diverged)
    return upgrades, with_single_hours(risk, reinforced, dispatch, trials, options)


def _warn_of_unsound_hours(grid: Grid, trials: Trials) -> None:
    ac = trials.ac_area(grid, trials.hours.positions)
    is_sound = np.array([ac.is_sound(hour) for hour in range(len(trials.hours.positions))])
    if not is_sound.all():
        nexus.warn(
            f"in {trials.hours.weights[~is_sound].sum():.1%} of the hours, the AC flow does not "
            "converge or a voltage is too low even with no outage. That counts toward the risk. "
            "Check the reactive data of the table buses, and b_pu"
        )


def _tell_of_overloads(grid: Grid, dispatch: Dispatch) -> None:
    """A reference may itself be insecure, so a risk within it does not say that the grid holds."""
    branches = focus_branches(grid)
    loading = np.abs(Network(grid).flows_of(dispatch, branches)) / grid.flow_limits()[branches]
    hours = (loading > 1 + OVERLOAD_SLACK).sum(axis=0)
    columns = {"peak": loading.max(axis=0, initial=0), "hours": hours}
    table = pd.DataFrame(columns, grid.labels("branch")[branches])[hours > 0]
    names = [
        f"{row.Index} (up to {row.peak:.0%}, in {row.hours:,} hours)"
        for row in table.sort_values("peak", ascending=False).itertuples()
    ]
    if names:
        headline("Overloads to redispatch", listing(names, 3))
    if hours.max(initial=0) > _OFTEN * len(loading):
        nexus.warn(
            f"even with no outage, the schedule overloads {listing(names)}. The market `nodal` "
            "keeps within the grid, and the module `redispatch` gives the cost of doing so"
        )


def _risk(
    grid: Grid, trials: Trials, before: Assessment, after: Assessment, reference: float
) -> Risk:
    error = trials.standard_error(grid, after)
    check = trials.checked_risk(grid, after)
    if not is_within(check, max(reference, after.risk) + _ERRORS_APART * np.sqrt(2) * error):
        nexus.warn(
            f"on another sample of outages, the risk is {check:.4g} MW and not {after.risk:.4g}. "
            "Raise samples"
        )
    worst = max(before.shed.max(initial=0), after.shed.max(initial=0), 1)
    levels = np.linspace(0, worst, _CURVE_POINTS)
    by_name = np.argsort(trials.branches)
    branches = grid.labels("branch")[trials.branches[by_name]]
    return Risk.build(
        {"point": np.arange(_CURVE_POINTS), "branch": branches},
        risk=after.risk,
        standard_error=error,
        risk_check=check,
        risk_before=before.risk,
        reference_risk=reference,
        demand_not_served=levels,
        exceedance=after.exceedance(levels),
        exceedance_before=before.exceedance(levels),
        harm_started=after.started[by_name],
        harm_spread=after.spread[by_name],
    )


def _reference(
    base: SecurityBase | None, last: GridUpgrades | None, options: Options, first: float
) -> float:
    if options.reference_run:
        return nexus.open_run(options.reference_run)["risk"].risk.item()
    for source in (base, last):
        if source and "reference_risk" in source:
            return source.data["reference_risk"].item()
    return first
