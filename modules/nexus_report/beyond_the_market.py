"""The sections on consumers, the economy and security."""

import pandas as pd

from nexus import Run
from nexus_report import Section, plots

_MOST_GROUPS = 20  # in the table of customer groups


def _said(run: Run, dataset: str) -> str:
    return " ".join(f"{key}: {text}." for key, text in run.typed(dataset).headlines().items())


def consumers(run: Run, _: Run | None) -> Section | None:
    """Customer groups, and who pays for the grid."""
    data = run["distributed"]
    blocks: list[object] = []
    if "self_consumption" in data:
        columns = {
            "PV, MW": data.pv_capacity,
            "Batteries, MWh": data.rooftop_battery_capacity,
            "PV that is used on site, %": 100 * data.self_consumption,
        }
        table = pd.DataFrame({title: own.to_series() for title, own in columns.items()})
        blocks += ["The customer groups with most PV:", table.nlargest(_MOST_GROUPS, "PV, MW")]
    if "grid_fee_change" in data and data.grid_fee_change.any():
        blocks.append(plots.grid_fees(run))
    return Section("Consumers", [_said(run, "distributed"), *blocks]) if blocks else None


def economy(run: Run, _: Run | None) -> Section:
    """Its response, and who bears it."""
    data = run["economy"]
    blocks: list[object] = []
    if "supply_cost" in data and "reference_supply_cost" in data:
        cost = f"{data.supply_cost.item():.2f} {data.supply_cost.units}"
        reference = f"{data.reference_supply_cost.item():.2f}"
        blocks.append(f"Supply costs {cost}, against a reference of {reference}.")
    blocks.append(plots.economic_effects(run))
    if "group_welfare" in data and "group_welfare_change" in data:
        title = f"Equivalent variation, {data.group_welfare_change.units}"
        blocks += [plots.group_welfare(run), data.group_welfare_change.to_series().to_frame(title)]
    if "emissions" in data and "reference_emissions" in data:
        blocks.append(plots.sector_emissions(run))
    return Section("Economy", blocks)


def security(run: Run, _: Run | None) -> Section:
    """The risk, and any hours that were checked in AC."""
    data = run["risk"]
    blocks = [_said(run, "risk"), [plots.risk_curve(run), plots.harmful_branches(run)]]
    if "ac_converged" in data:
        columns = {
            "Highest loading, %": 100 * data.ac_loading.to_series(),
            "Lowest voltage, per unit": data.ac_lowest_voltage.to_series(),
        }
        table = pd.DataFrame(columns).where(data.ac_converged.to_series(), axis=0)
        hours = table.index.strftime("%Y-%m-%d %H:%M").rename("Hour, UTC")
        caption = "The AC power flow with no outage. An empty row did not converge."
        blocks += [caption, table.set_axis(hours)]
    return Section("Security", blocks)
