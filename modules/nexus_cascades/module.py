"""Cascades as a module."""

import numpy as np

import nexus
from nexus_cascades.options import Options
from nexus_interfaces import Dispatch, Grid, GridUpgrades, Risk, SecurityBase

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
    """Simulate cascading outages, and upgrade the most harmful branches until the risk is back at its reference."""
    from nexus_cascades import ac
    from nexus_cascades.assessment import Trials
    from nexus_cascades.expansion import upgraded, with_cost
    from nexus_grid.topology import focus_branches

    added = last.on_every_branch(grid) if last else np.zeros(len(grid.labels("branch")), int)
    room = options.max_added_circuits - added.sum() + (int(earlier.added_circuits.sum()) if earlier else 0)
    trials = Trials(grid, dispatch, options)
    before = now = trials.assess(last.apply(grid) if last else grid)
    reference = _reference(base, last, options, before.risk)
    if now.risk > reference * (1 + 1e-6) + 1e-9:
        if room > 0 and (found := upgraded(grid, added, trials, now, min(options.upgrades_per_iteration, room))):
            added, now = found
        else:
            why = (
                "no further circuit lowers it"
                if room > 0
                else f"max_added_circuits ({options.max_added_circuits}) is used up"
            )
            nexus.warn(
                f"the reference risk of {reference:.4g} MW cannot be reached: the risk is {now.risk:.4g} MW, and {why}"
            )

    upgrades = with_cost(grid, added, options).replace(reference_risk=reference)
    levels = np.linspace(0, max(before.shed.max(initial=0), now.shed.max(initial=0), 1), _CURVE_POINTS)
    coords, checked = {"point": np.arange(_CURVE_POINTS), "branch": grid.labels("branch")[focus_branches(grid)]}, {}
    if options.flow == "ac":
        hours = ac.chosen_hours(dispatch, trials.stressed, options)
        coords["ac_hour"] = dispatch.labels("time")[hours]
        checked = ac.ac_check(upgrades.apply(grid), dispatch, hours, options.power_factor)
    risk = Risk.build(
        coords,
        risk=now.risk,
        risk_before=before.risk,
        reference_risk=reference,
        demand_not_served=levels,
        exceedance=now.exceedance(levels),
        exceedance_before=before.exceedance(levels),
        harm_started=now.started,
        harm_spread=now.spread,
        **checked,
    )
    return upgrades, risk


def _reference(base: SecurityBase | None, last: GridUpgrades | None, options: Options, first: float) -> float:
    if options.reference_run:
        return nexus.open_run(options.reference_run)["risk"].risk.item()
    known = (source.data["reference_risk"].item() for source in (base, last) if source and "reference_risk" in source)
    return next(known, first)
