"""Demand, pumping and the trade with third countries. None of them is reported as we need it."""

import pandas as pd

from nexus import warn
from nexus_build.alpine.assumptions import NEIGHBOURS, ZONES, around, assumed, months_of
from nexus_build.alpine.measured import Measured
from nexus_build.grid import Grid

FIRST_YEAR_OF_FLOWS = 2017


def consumption(measured: Measured, zone: str) -> pd.Series:
    """MW, with losses and pumping."""
    balance = measured.balance[zone]
    return balance.production + balance.imports - balance.exports


def pumping(measured: Measured, zone: str) -> pd.Series:
    """MW: what pumped storage must have taken, laid into the dips of residual load."""
    output = measured.output[zone]
    residual = consumption(measured, zone) - output[["WindOn", "WindOff", "PV"]].sum(axis=1)
    dip = (around(residual, "demand").median() - residual).clip(lower=0)
    returned = output.Pump.sum() * assumed("pumped_share")[zone]
    return dip / dip.sum() * returned / assumed("pump_efficiency")["round_trip"]


def demand(measured: Measured) -> pd.DataFrame:
    """MW by zone."""
    table = pd.DataFrame(
        {zone: consumption(measured, zone) - pumping(measured, zone) for zone in ZONES}
    )
    least = assumed("least_demand") * around(table, "demand").median()
    raised = (table < least).sum()
    if raised.any():
        counts = ", ".join(f"{count} in {zone}" for zone, count in raised[raised > 0].items())
        warn(f"hours of very low demand count as gaps in the reports, and are raised: {counts}")
    return table.clip(lower=least)


def exchange(measured: Measured, grid: Grid, swiss_flows: pd.DataFrame) -> pd.DataFrame:
    """Net export to third countries, in MW by the buses with the strongest lines to them."""
    balance = measured.balance
    from_outside = sum(own.imports - own.exports for own in balance.values())
    from_switzerland = _swiss_exports(measured, swiss_flows)
    weights = pd.DataFrame(
        {
            zone: assumed("outside_import_share")[zone]
            * (balance[zone].imports - from_switzerland[f"CH>{zone}"]).clip(lower=1)
            for zone in NEIGHBOURS
        }
    )
    imports = weights.mul(from_outside / weights.sum(axis=1), axis=0)

    by_bus: dict[str, pd.Series] = {}
    for zone in NEIGHBOURS:
        ratings = grid.outside_mw[grid.buses.zone[grid.outside_mw.index] == zone]
        ratings = ratings.nlargest(assumed("entry_buses"))
        by_bus |= {bus: -imports[zone] * mw / ratings.sum() for bus, mw in ratings.items()}
    return pd.DataFrame(by_bus)


def _swiss_exports(measured: Measured, flows: pd.DataFrame) -> pd.DataFrame:
    """Before the flows begin, total exports are shared out as in their first year's months."""
    total = measured.balance["CH"].exports
    exports = flows.filter(like="CH>")
    if total.index[-1].year >= FIRST_YEAR_OF_FLOWS:
        return exports.reindex(total.index, method="nearest")
    first = exports.loc[str(FIRST_YEAR_OF_FLOWS)]
    by_month = first.groupby(first.index.month).sum()
    shares = by_month.div(by_month.sum(axis=1), axis=0).loc[months_of(total.index)]
    return shares.set_axis(total.index).mul(total, axis=0)
