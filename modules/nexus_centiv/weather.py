"""One fleet for several weather years. Each is operated apart, and they share what is built."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nexus import InputError, progress
from nexus.messages import collect_warnings
from nexus_centiv.all_hours import decompose, in_weeks
from nexus_centiv.head_start import HeadStart
from nexus_centiv.options import Options
from nexus_centiv.problem import MOST_COLUMNS, PlanData
from nexus_centiv.solving import solved
from nexus_interfaces import Demand, Expansion, Fleet, Grid, Investments, MarketDesign
from nexus_kit.weather import WeatherYears

_SMALL_COLUMNS = 20_000  # of all years together. So small a problem is solved all but exactly
_SMALL_GAP = 1e-6


@dataclass(frozen=True)
class OtherWeather:
    """The years that are planned for, and the scenario's datasets that they change."""

    names: list[str]
    years: WeatherYears
    grid: Grid
    demand: Demand
    design: MarketDesign

    def each(self, fleet: Investments) -> Iterator[tuple[Investments, MarketDesign]]:
        """This fleet and the market design, in one year after another."""
        for year in map(self.years.read, self.names):
            own = year.as_planned(fleet, self.grid, self.demand)
            yield own, year.applied(self.design, self.grid)


def weather_years(
    grid: Grid, fleet: Fleet, demand: Demand, design: MarketDesign, options: Options
) -> OtherWeather | None:
    """As the option names them."""
    if options.weather_years is None:
        return None
    years = WeatherYears(grid, fleet, demand, design)
    if not years.names:
        raise InputError("weather_years: the scenario has none, or scenario.weather_year picks one")
    if options.solver != "highs":
        raise InputError("weather_years needs the solver highs")
    wanted = years.names if options.weather_years == "all" else map(str, options.weather_years)
    return OtherWeather(list(dict.fromkeys(wanted)) or years.names, years, grid, demand, design)


@dataclass(frozen=True)
class Joint:
    """The `sizes` by choice, each weather year's cost for a year, and the proven `gap`."""

    sizes: np.ndarray
    costs: np.ndarray
    gap: float

    def added_to(self, expansion: Expansion, names: list[str]) -> Expansion:
        """On top of the plan's operation in the scenario's own weather."""
        data = expansion.data.assign_coords(weather_year=np.array(names, str))
        return Expansion(data).replace(cost_by_weather=self.costs, gap=self.gap)


def sized_for_all(problems: list[PlanData], on_few_days: list[PlanData]) -> Joint:
    """Each year's own plan `on_few_days` gives the start."""
    options = problems[0].options
    solvers = []
    for problem, few in progress(list(zip(problems, on_few_days, strict=True))):
        with collect_warnings():
            rough = solved(few, HeadStart())
        whole = problem.days.reduced or problem.column_count() <= MOST_COLUMNS // len(problems)
        solvers.append(in_weeks(problem, rough, whole)[1])
    first, *others = solvers
    first.join(others)
    is_small = sum(problem.column_count() for problem in problems) <= _SMALL_COLUMNS
    decompose(
        first, None, min(options.gap, _SMALL_GAP) if is_small else options.gap, options.scheduler
    )
    sizes = first.values("build").values.clip(0).round(6)
    return Joint(sizes, first.costs_by_model() * problems[0].to_year, first.gap)
