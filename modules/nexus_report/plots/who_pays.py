"""Who gains and who pays: groups of households, sectors, and the payers of grid fees."""

import plotly.graph_objects as go

from nexus import Run
from nexus_report.style import BLUE, GREY, RED, SERIES, figure, scaled, text, texts
from nexus_report.view import At

_MOST_SECTORS = 12


def group_welfare(run: Run, *, at: At = None) -> go.Figure:
    """Each group's equivalent variation, as a share of its consumption."""
    change = 100 * (run.dataset("economy", at).group_welfare.to_series() - 1)
    plot = figure("Welfare by group of households", "% of its consumption", xaxis_type="category")
    return plot.add_bar(
        x=texts(change.index),
        y=change.values,
        marker_color=[RED if own < 0 else BLUE for own in change],
        texttemplate="%{y:+.2f}",
        name="",
    )


def sector_emissions(run: Run, *, at: At = None) -> go.Figure:
    """The economy's CO2 from fuels, at the reference and now."""
    names = ["reference_emissions", "emissions"]
    tonnes = run.dataset("economy", at)[names].to_dataframe()
    tonnes = tonnes[tonnes.any(axis=1)].sort_values(names, ascending=False)
    if len(tonnes) > _MOST_SECTORS:
        rest = tonnes.iloc[_MOST_SECTORS - 1 :].sum()
        tonnes = tonnes.head(_MOST_SECTORS - 1).copy()
        tonnes.loc["all others"] = rest
    plot = figure("CO2 from fuels, by sector", "million t a year", xaxis_type="category")
    for name, title, colour in zip(names, ("Reference", "Now"), (GREY, BLUE), strict=True):
        plot.add_bar(x=texts(tonnes.index), y=tonnes[name] / 1e6, name=title, marker_color=colour)
    return plot


def grid_fees(run: Run, *, at: At = None) -> go.Figure:
    """What each kind of payer bears of the grid's cost, beyond a world without prosumers."""
    data = run.dataset("distributed", at)
    change = data.grid_fee_change.to_pandas()
    change = change.loc[:, change.abs().max() > 1e-6 * change.abs().max(axis=None)]
    scale, unit = scaled(data.grid_fee_change.values.max(), data.attrs["currency"])
    title = "Who pays more for the grid"
    plot = figure(title, f"{unit} a year", barmode="relative", xaxis_type="category")
    for (payer, money), colour in zip(change.items(), SERIES, strict=False):
        name = text(str(payer).capitalize())
        plot.add_bar(x=texts(money.index), y=money / scale, name=name, marker_color=colour)
    return plot
