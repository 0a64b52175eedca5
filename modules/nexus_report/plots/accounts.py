"""A zone's cost, emissions, capacity, generation and adequacy, for several runs and years."""

from collections.abc import Sequence
from itertools import cycle

import pandas as pd
import plotly.graph_objects as go

from nexus import Run
from nexus_interfaces.sector_data import ELECTRICITY
from nexus_kit.study import Case, cases_of, table_of
from nexus_report.style import BLUE, GREY, INK, SERIES, figure, scaled, text, texts
from nexus_report.view import colours_of

_PART_COLOURS = (*SERIES, GREY, "#f5c026", "#e60000", "#6d3b47", "#b7b7a4")


def system_cost(*runs: Run, zone: str | None = None) -> go.Figure:
    """A zone's system cost for a year, in its parts."""
    return SideBySide(cases_of(runs), zone).system_cost()


def emissions(*runs: Run, zone: str | None = None) -> go.Figure:
    """A zone's CO2 for a year, by technology."""
    return SideBySide(cases_of(runs), zone).emissions()


def capacity(*runs: Run, zone: str | None = None) -> go.Figure:
    """A zone's installed capacity of electricity, by technology."""
    return SideBySide(cases_of(runs), zone).capacity()


class SideBySide:
    """Plots with a bar for each case that has the zone, by default the first one's focus zone."""

    def __init__(self, cases: Sequence[Case], zone: str | None = None) -> None:
        with_grid = [case for case in cases if "grid" in case.run.names]
        self.zone = zone or (with_grid[0].run["grid"].attrs["focus_zone"] if with_grid else "")
        self.cases = [case for case in with_grid if self.zone in case.run["grid"].indexes["zone"]]
        self._colours = colours_of(*(case.run for case in self.cases))

    def _with(self, dataset: str) -> list[Case]:
        return [case for case in self.cases if dataset in case.run.names]

    def system_cost(self) -> go.Figure:
        """A case that counts in another currency than the first has no bar."""
        costs = {case.label: case.derived("system_cost") for case in self._with("generation_mix")}
        unit = next((own.total.units for own in costs.values()), "")
        columns = {
            label: own.to_dataframe().loc[self.zone].drop("total").rename(_spaced)
            for label, own in costs.items()
            if own.total.units == unit
        }
        table = pd.DataFrame(columns)
        colours = dict(zip(table.index, cycle(_PART_COLOURS)))
        return _stacked(f"System cost in {self.zone}", table, unit, colours)

    def emissions(self) -> go.Figure:
        """By technology."""
        return self._by_technology("Emissions", "CO2 (t/year)", "t/year")

    def capacity(self) -> go.Figure:
        """Of electricity."""
        return self._by_technology("Capacity", "Capacity (MW)", "MW")

    def generation(self) -> go.Figure:
        """Of electricity, with what storage gives."""
        return self._by_technology("Generation", "Generation (GWh/year)", "MWh/year", 1e3)

    def _by_technology(self, name: str, title: str, unit: str, factor: float = 1) -> go.Figure:
        columns = {}
        for case in self.cases:
            if len((rows := table_of(name, [case])).columns):
                is_own = (rows.Zone == self.zone) & (
                    rows.get("Carrier", ELECTRICITY) == ELECTRICITY
                )
                columns[case.label] = factor * rows[is_own].set_index("Technology")[title]
        table = pd.DataFrame(columns)
        colours = self._colours | {own: GREY for own in table.index if own not in self._colours}
        return _stacked(f"{name} in {self.zone}", table, unit, colours)

    def adequacy(self) -> go.Figure:
        """LOLE, with two standard errors each way."""
        cases = self._with("adequacy")
        plot = figure(f"Loss-of-load expectation in {self.zone}", "hours, ± 2 standard errors")
        if not cases:
            return plot
        own = [case.run["adequacy"].sel(zone=self.zone) for case in cases]
        return plot.add_bar(
            x=texts(case.label for case in cases),
            y=[data.lole.item() for data in own],
            error_y={"array": [2 * data.lole_error.item() for data in own], "color": INK},
            marker_color=BLUE,
            name="LOLE",
        ).update_layout(xaxis_type="category", yaxis_rangemode="nonnegative", height=440)


def _spaced(name: str) -> str:
    return name.replace("_", " ")


def _stacked(title: str, table: pd.DataFrame, unit: str, colours: dict[str, str]) -> go.Figure:
    table = table.fillna(0)
    scale, unit = scaled(max(table.abs().sum(), default=0), unit)
    plot = figure(title, unit, barmode="relative", xaxis_type="category", height=440)
    table = table[table.abs().max(axis=1) > 1e-6 * scale] / scale
    if table.empty:
        return plot
    labels = texts(table.columns)
    for name, colour in colours.items():
        if name in table.index:
            plot.add_bar(x=labels, y=table.loc[name], name=text(name), marker_color=colour)
    marker = {"color": INK, "symbol": "diamond", "size": 10}
    plot.add_scatter(x=labels, y=table.sum(), name="Total", mode="markers", marker=marker)
    return plot.update_yaxes(hoverformat=",.1f").update_layout(legend_traceorder="reversed")
