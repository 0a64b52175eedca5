"""The economy's response, and the grid's risk."""

import plotly.graph_objects as go

from nexus import Run
from nexus_report.style import BLUE, GREY, RED, SERIES, figure, texts
from nexus_report.view import At


def economic_effects(run: Run, *, at: At = None) -> go.Figure:
    """Demand, GDP, welfare and each sector's output against the reference."""
    economy = run.dataset("economy", at)
    totals = {"Electricity demand": "demand_scale", "GDP": "gdp", "Welfare": "welfare"}
    ratios = {label: economy[name].item() for label, name in totals.items() if name in economy}
    if "sector_output" in economy:
        for sector, ratio in economy.sector_output.to_series().items():
            ratios[f"Output of {sector.replace('_', ' ')}"] = ratio
    changes = [100 * (ratio - 1) for ratio in ratios.values()]

    height = 140 + 26 * len(changes)
    plot = figure("Change against the reference", "", "%", height, yaxis_autorange="reversed")
    return plot.add_bar(
        y=texts(ratios),
        x=changes,
        orientation="h",
        marker_color=[RED if change < 0 else BLUE for change in changes],
        texttemplate="%{x:+.2f}",
        textangle=0,
        name="",
    )


def risk_curve(run: Run, *, at: At = None) -> go.Figure:
    """How often an outage loses more than some demand: before the year's upgrades, and now."""
    steps = run.manifest["steps"]
    versions = run.versions("risk", at)
    year = steps[max(versions) - 1]["year"]
    first = next(risk for number, risk in versions.items() if steps[number - 1]["year"] == year)
    latest = run.typed("risk", at)
    curves = [
        ("Before upgrades", first.demand_not_served, first.exceedance_before, GREY),
        ("Now", latest.demand_not_served, latest.exceedance, BLUE),
    ]
    plot = figure("Risk curve", "% of outages that lose more", "demand not served, MW")
    for name, levels, exceedance, colour in curves:
        plot.add_scatter(
            x=levels.values,
            y=100 * exceedance.values,
            name=name,
            line={"color": colour, "shape": "hv"},
            mode="lines",
        )
    return plot.update_layout(hovermode="x").update_yaxes(rangemode="tozero", hoverformat=".3g")


def harmful_branches(run: Run, *, at: At = None) -> go.Figure:
    """The ten branches that start or spread the most harm."""
    harm = run.dataset("risk", at)[["harm_started", "harm_spread"]].to_dataframe()
    harm = harm.set_axis(["Started", "Spread"], axis=1)
    total = harm.sum(axis=1)
    worst = harm.loc[total[total > 0].nlargest(10).index]

    plot = figure("Branches that still do most harm", "", "MW of risk", barmode="stack")
    if len(worst):
        for name, colour in zip(worst, SERIES, strict=False):
            plot.add_bar(
                y=texts(worst.index), x=worst[name], name=name, orientation="h", marker_color=colour
            )
    return plot.update_yaxes(type="category", autorange="reversed")
