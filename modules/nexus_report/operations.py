"""The sections on commitment, on policies and on transfer capacities."""

import numpy as np
import pandas as pd

from nexus import Run
from nexus_report import Section

# In %, against nodal: table III of Aravena and Papavasiliou, for Central Western Europe.
_IN_THE_PAPER = {"zonal, kept": 6.2, "zonal, free": 2.8, "stochastic": -0.5, "foresight": -1.1}
_WIDEST_GAPS = 5


def commitment(run: Run, _: Run | None) -> Section | None:
    """Starts and losses by technology, and the days that were solved least well."""
    market = run["market"]
    dispatch = run["dispatch"]
    if "gap" not in market or not dispatch.sizes.get("committed_unit"):
        return None
    currency = market.attrs["currency"]
    on = dispatch.on.to_pandas()
    columns = {
        "Units": pd.Series(1, on.columns),
        "Starts": on.diff().clip(lower=0).sum(),
        f"Starts and no load, {currency}": dispatch.cycling_cost.sum("time").to_series(),
    }
    titles = {"uplift": "Uplift", "unpaid_loss": "Loss", "forgone_gain": "Rejected gain"}
    for name in filter(market.__contains__, titles):
        columns[f"{titles[name]}, {currency}"] = market[name].sum("day").to_series()
    technology = run["investments"].technology.to_series()
    table = pd.DataFrame(columns).groupby(technology).sum().round().astype(int)

    gaps = market.gap.to_series().nlargest(_WIDEST_GAPS)
    widest = gaps.map("{:.3%}".format).set_axis(gaps.index.strftime("%Y-%m-%d %H:%M UTC"))
    said = f"A day's cost was to lie within {market.wanted_gap.item():.2%} of the least possible."
    return Section("Commitment", [table, said, widest.rename("Widest gaps").to_frame()])


def policies(run: Run, _: Run | None) -> Section:
    """As the paper's tables III and V."""
    data = run.typed("policies")
    costs = data.policy_costs().to_dataframe()
    base = data.base_policy()
    columns = {
        f"Cost a day, {data.currency}": _with_error(costs.cost, costs.cost_error, ",.0f"),
        f"Against {base}, %": _with_error(costs.change, costs.change_error, "+.2f").drop(base),
    }
    if base == "nodal":
        columns["In the paper, %"] = pd.Series(_IN_THE_PAPER).map("{:+.1f}".format)
    titles = {"fast_output": "Fast units", "curtailed": "Curtailed", "shed": "Shed"}
    columns |= {
        f"{title}, MWh": costs[name].map("{:,.0f}".format) for name, title in titles.items()
    }
    days = ", ".join(data.labels("day").strftime("%Y-%m-%d %H:%M"))
    said = (
        f"Means of {len(data.labels('sample'))} outcomes on each of the days from {days} UTC, "
        "± their standard errors. The paper is Aravena and Papavasiliou's, on another system."
    )
    return Section("Policies in real time", [pd.DataFrame(columns, costs.index).fillna(""), said])


def _with_error(mean: pd.Series, error: pd.Series, form: str) -> pd.Series:
    return mean.map(f"{{:{form}}} ± ".format) + error.map(f"{{:{form.lstrip('+')}}}".format)


def capacities(run: Run, _: Run | None) -> Section:
    """Each border's, beside the scenario's own."""
    data = run["capacities"]
    titles = {"total_capacity": "TTC", "net_capacity": "NTC", "available_capacity": "ATC"}
    columns = {title: data[name].mean("period") for name, title in titles.items() if name in data}
    columns["The scenario's own"] = run["market_design"].ntc.mean("time")
    table = pd.DataFrame({title: np.round(own.to_series()) for title, own in columns.items()})
    said = "In MW, as means of each month's peak and off-peak."
    return Section("Transfer capacities", [said, table.astype(int)])
