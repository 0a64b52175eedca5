"""The economy's response, and the grid's risk."""

import plotly.graph_objects as go

from nexus import Run
from nexus.results import At
from nexus_report.style import BLUE, GREY, RED, SERIES, figure, texts


def economic_effects(run: Run, *, at: At = None) -> go.Figure:
    economy = run.dataset("economy", at)
    whole = {"Electricity demand": "demand_scale", "GDP": "gdp", "Welfare": "welfare"}
    changes = {label: economy[name].item() for label, name in whole.items() if name in economy}
    sectors = economy.sector_output.to_series() if "sector_output" in economy else {}
    changes |= {f"Output of {name.replace('_', ' ')}": value for name, value in sectors.items()}
    values = [100 * (value - 1) for value in changes.values()]
    plot = figure("Change against the reference", "", "%", 140 + 26 * len(values), yaxis_autorange="reversed")
    marker = {"color": [RED if value < 0 else BLUE for value in values]}
    return plot.add_bar(
        y=texts(changes), x=values, orientation="h", marker=marker, texttemplate="%{x:+.2f}", textangle=0, name=""
    )


def risk_curve(run: Run, *, at: At = None) -> go.Figure:
    """Before the year's first upgrade, and now."""
    now = run.dataset("risk", at)
    steps = run.manifest["steps"][: run.steps_until(at)]
    key = next(
        step["outputs"]["risk"] for step in steps if "risk" in step["outputs"] and step["year"] == steps[-1]["year"]
    )
    first = run.content(key) if key in run.manifest["files"] else now
    plot = figure("Risk curve", "% of outages that lose more", "demand not served, MW", hovermode="x")
    for name, data, variable, colour in (
        ("Before upgrades", first, "exceedance_before", GREY),
        ("Now", now, "exceedance", BLUE),
    ):
        line = {"color": colour, "shape": "hv"}
        plot.add_scatter(
            x=data.demand_not_served.values, y=100 * data[variable].values, name=name, line=line, mode="lines"
        )
    return plot.update_yaxes(rangemode="tozero", hoverformat=".3g")


def harmful_branches(run: Run, *, at: At = None) -> go.Figure:
    harm = run.dataset("risk", at)[["harm_started", "harm_spread"]].to_dataframe()
    worst = harm.loc[harm.sum(axis=1).loc[lambda total: total > 0].nlargest(10).index]
    plot = figure("Branches that still do most harm", "", "MW of risk", barmode="stack", yaxis_autorange="reversed")
    for name, (_, values), colour in (
        zip(("Started", "Spread"), worst.items(), SERIES, strict=False) if len(worst) else ()
    ):
        plot.add_bar(y=texts(worst.index), x=values, name=name, orientation="h", marker_color=colour)
    return plot.update_yaxes(type="category")
