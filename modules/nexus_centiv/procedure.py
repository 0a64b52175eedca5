"""One year's plan: from what stands, over representative days or all hours, to its datasets."""

import numpy as np
import pandas as pd

from nexus import warn
from nexus.messages import collect_warnings
from nexus_centiv import results
from nexus_centiv.all_hours import solved_by_weeks
from nexus_centiv.checking import on_all_hours
from nexus_centiv.days import Days, representative_days
from nexus_centiv.enlargements import Enlargements
from nexus_centiv.head_start import HeadStart
from nexus_centiv.options import Options
from nexus_centiv.problem import MOST_COLUMNS, PlanData
from nexus_centiv.retirement import retired_earlier, without
from nexus_centiv.solving import Solved, solved
from nexus_centiv.support import with_support
from nexus_centiv.vintages import still_open, still_standing, vintage, with_built
from nexus_centiv.weather import OtherWeather, sized_for_all
from nexus_centiv.zones import planned_zones, with_cap
from nexus_interfaces import Expansion, FirmCapacity, Grid, GridUpgrades, Investments, MarketDesign

_START_DAYS = 12  # of the plan from which one on all hours starts
_ADDING_ROUNDS = 3
_DAYS_A_ROUND = 4
_SHORT_SHARE = 0.01  # of the zone's mean hourly load: a day that sheds less is not short


class Planner:
    """`start` is the scenario with the economy's response, and before anything is built."""

    def __init__(
        self,
        grid: Grid,
        scenario: Investments,
        start: Investments,
        design: MarketDesign,
        candidates: pd.DataFrame,
        enlargements: Enlargements,
        earlier: Expansion | None,
        upgrades: GridUpgrades | None,
        rooftop_pv: float,
        options: Options,
        firm: FirmCapacity | None,
        weather: OtherWeather | None,
    ) -> None:
        self._grid = grid
        self._firm = firm
        self._weather = weather
        self._sizes: np.ndarray | None = None  # by choice, once several weather years have set them
        self._scenario = scenario
        self._start = start
        self._design = design
        self._candidates = candidates
        self._enlargements = enlargements
        self._upgrades = upgrades
        self._rooftop_pv = rooftop_pv
        self._options = options
        self._built = still_standing(earlier, candidates, start.year)
        self._retired = retired_earlier(earlier)
        self._standing = self._holding(self._built, enlargements.standing, self._retired)

    def _holding(
        self, built: pd.DataFrame, additions: pd.DataFrame, retired: pd.Series
    ) -> Investments:
        fleet = without(with_built(self._start, self._candidates, built), retired)
        fleet = self._enlargements.added_to(fleet, additions)
        return self._options.grown(fleet, self._grid, self._rooftop_pv)

    def _problem(
        self, days: Days, weather: tuple[Investments, MarketDesign] | None = None
    ) -> PlanData:
        fleet, design = weather or (self._standing, self._design)
        problem = PlanData(
            fleet.grid_as_built(self._grid, self._upgrades),
            fleet,
            fleet.design_as_built(design),
            still_open(self._candidates, self._built),
            self._enlargements.still_open(),
            days,
            self._options,
            self._firm,
        )
        problem.choices.decided = self._sizes
        return problem

    def plan(self, last: Expansion | None) -> tuple[Investments, Expansion]:
        """`last` is the plan of the loop's iteration before."""
        if self._weather is None:
            return self._in_own_weather(last)
        rough = []
        whole = []
        for weather in self._weather.each(self._standing):
            counts = (_START_DAYS, len(self._start.labels("time")))
            if self._options.days != "all":
                counts = (self._options.days, self._options.days)
            few, all_wanted = (representative_days(self._grid, weather[0], own) for own in counts)
            rough.append(self._problem(few, weather))
            whole.append(
                self._problem(all_wanted, weather) if counts[0] != counts[1] else rough[-1]
            )
        joint = sized_for_all(whole, rough)
        self._sizes = joint.sizes
        investments, expansion = self._in_own_weather(last)
        return investments, joint.added_to(expansion, self._weather.names)

    def _in_own_weather(self, last: Expansion | None) -> tuple[Investments, Expansion]:
        options = self._options
        head_start = HeadStart.of(last)
        if options.days == "all":
            return self._datasets(self._on_all_hours(head_start))
        days = representative_days(self._grid, self._scenario, options.days)
        if not days.reduced or last is not None or options.components:
            return self._datasets(
                solved(self._problem(days.with_own(head_start.own_days)), head_start)
            )
        return self._checked(days)

    def _on_all_hours(self, head_start: HeadStart) -> Solved:
        hours = len(self._start.labels("time"))
        problem = self._problem(representative_days(self._grid, self._scenario, hours))
        if problem.column_count() <= MOST_COLUMNS or self._options.solver != "highs":
            return solved(problem, head_start)
        with collect_warnings():
            days = representative_days(self._grid, self._scenario, _START_DAYS)
            rough = solved(self._problem(days), head_start)
        return solved_by_weeks(problem, rough, head_start.point)

    def _checked(self, days: Days) -> tuple[Investments, Expansion]:
        """With the days added on which the plan turns out short, and with its cost on all hours."""
        own_days = np.zeros(0, int)
        for rounds_left in reversed(range(_ADDING_ROUNDS + 1)):
            with collect_warnings() as warnings:
                plan = solved(self._problem(days.with_own(own_days)), HeadStart(own_days=own_days))
                investments, expansion = self._datasets(plan)
            grid = investments.grid_as_built(self._grid, self._upgrades)
            design = investments.design_as_built(self._design)
            check = on_all_hours(grid, investments, design, self._options)
            shed = check.shed[:, planned_zones(grid, self._options)].sum(axis=1)
            short = self._short_days(shed, plan)
            if not len(short) or not rounds_left:
                break
            own_days = np.union1d(own_days, short)
        for text in warnings:
            warn(text)
        cost = expansion.sizing_cost.item() + check.cost * plan.stated.problem.to_year
        return investments, expansion.replace(cost_on_all_hours=cost, shed_on_all_hours=shed.sum())

    def _short_days(self, shed: np.ndarray, plan: Solved) -> np.ndarray:
        """The worst of those that shed load and are no representative day, if more can be built."""
        problem = plan.stated.problem
        by_day = np.bincount(np.arange(len(shed)) // 24, shed)
        by_day[problem.days.hours // 24] = 0
        worst = np.argsort(-by_day, kind="stable")[:_DAYS_A_ROUND]
        least = _SHORT_SHARE * problem.demand[:, problem.nodes.home].sum(axis=1).mean()
        return worst[by_day[worst] > least] if len(problem.choices) else worst[:0]

    def _datasets(self, plan: Solved) -> tuple[Investments, Expansion]:
        grid = self._grid
        problem = plan.stated.problem
        solver = plan.solver
        new, enlarged, kept = (
            problem.choices.sizes(kind, solver.values("build").values)
            for kind in ("new", "enlarged", "kept")
        )
        built = _joined(self._built, vintage(self._candidates, new[new > 0], problem.year))
        enlargements = self._enlargements
        additions = _joined(enlargements.standing, enlargements.vintage(enlarged[enlarged > 0]))
        closed = ((1 - kept) * self._standing.capacity.to_series()[kept.index]).round(4)
        retired = self._retired.add(closed[closed > 0], fill_value=0)

        fleet = with_cap(self._holding(built, additions, retired), grid, self._options)
        investments = results.with_operation(fleet, grid, problem, solver)
        investments = with_support(investments, grid, plan)
        if problem.to_year > 1 and (new.any() or enlarged.any() or problem.targets):
            hours = len(fleet.labels("time"))
            warn(f"the plan takes the horizon's {hours:,} hours to repeat for a whole year")
        expansion = results.expansion(built, retired, investments, grid, plan)
        expansion = plan.head_start.added_to(enlargements.recorded_in(expansion, additions))
        return investments.replace(discount_rate=self._options.discount_rate), expansion


def _joined(standing: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    parts = [part for part in (standing, new) if len(part)]
    return pd.concat(parts).sort_index() if parts else new
