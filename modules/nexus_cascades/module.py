"""Cascades as a module."""

import numpy as np

import nexus
from nexus_cascades.assessment import Assessment, Trials
from nexus_cascades.expansion import upgraded, with_cost
from nexus_cascades.options import Options
from nexus_interfaces import Dispatch, Grid, GridUpgrades, Risk, SecurityBase
from nexus_kit.grid import focus_branches

_CURVE_POINTS = 101


@nexus.module(slot="security")
def cascades(
    grid: Grid,
    dispatch: Dispatch,
    base: SecurityBase | None,
    last: GridUpgrades | None,
    earlier: nexus.PreviousYear[GridUpgrades],
    options: Options,
) -> tuple[GridUpgrades, Risk]:
    """Simulate cascading outages, and upgrade the grid until the risk is back at its reference."""
    added = last.on_every_branch(grid) if last else np.zeros(len(grid.labels("branch")), int)
    added_this_year = added.sum() - (int(earlier.added_circuits.sum()) if earlier else 0)
    room = options.max_added_circuits - added_this_year
    trials = Trials(grid, dispatch, options)
    before = trials.assess(last.apply(grid) if last else grid)
    reference = _reference(base, last, options, before.risk)

    after = before
    if before.risk > reference * (1 + 1e-6) + 1e-9:
        count = min(options.upgrades_per_iteration, room)
        found = upgraded(grid, added, trials, before, count) if room > 0 else None
        if found:
            added, after = found
        else:
            used_up = f"max_added_circuits ({options.max_added_circuits}) is used up"
            why = "no further circuit lowers it" if room > 0 else used_up
            nexus.warn(
                f"the reference risk of {reference:.4g} MW cannot be reached: "
                f"the risk is {before.risk:.4g} MW, and {why}"
            )

    upgrades = with_cost(grid, added, options).replace(reference_risk=reference)
    risk = _risk(grid, before, after, reference)
    if options.flow == "ac":
        from nexus_cascades import ac  # only this needs all of pandapower

        hours = ac.chosen_hours(dispatch, trials.stressed, options)
        checked = ac.ac_check(upgrades.apply(grid), dispatch, hours, options.power_factor)
        with_hours = risk.data.assign_coords(ac_hour=dispatch.labels("time").values[hours])
        risk = Risk(with_hours).replace(**checked)
    return upgrades, risk


def _risk(grid: Grid, before: Assessment, after: Assessment, reference: float) -> Risk:
    worst = max(before.shed.max(initial=0), after.shed.max(initial=0), 1)
    levels = np.linspace(0, worst, _CURVE_POINTS)
    return Risk.build(
        {"point": np.arange(_CURVE_POINTS), "branch": grid.labels("branch")[focus_branches(grid)]},
        risk=after.risk,
        risk_before=before.risk,
        reference_risk=reference,
        demand_not_served=levels,
        exceedance=after.exceedance(levels),
        exceedance_before=before.exceedance(levels),
        harm_started=after.started,
        harm_spread=after.spread,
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
