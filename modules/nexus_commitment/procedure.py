"""Clears the horizon day by day. Each day hands its units' state and its water to the next."""

import gc
from collections import deque
from dataclasses import replace

import numpy as np

from nexus import InputError, progress
from nexus_commitment.day_ahead import cleared
from nexus_commitment.merging import Merged
from nexus_commitment.model.programme import Programme
from nexus_commitment.options import Options
from nexus_commitment.plants import History
from nexus_commitment.results import DayResults
from nexus_commitment.setting import Setting, Window
from nexus_interfaces import Dispatch, GenerationMix, Grid, Investments, Market, MarketDesign
from nexus_kit import markets
from nexus_kit.components import SectorGuide, SectorSpan, SectorState
from nexus_kit.grid import Network
from nexus_kit.lp import Relaxed
from nexus_kit.problem import Plugins

_WINDOW_HOURS = 36
_ONE_WINDOW_HOURS = 48  # a horizon up to this is solved as one, as the public test cases are
_REMEMBERED_DAYS = 28  # whose solves a day may start from
_GAP = 0.005
_ONE_WINDOW_GAP = 0.0025  # a single solve can afford more


def clear_horizon(
    grid: Grid, whole_fleet: Investments, design: MarketDesign, options: Options
) -> tuple[Market, Dispatch, GenerationMix]:
    """First eMark's hours give each reservoir its way through the year. Then the days follow."""
    network = Network(grid)
    load = markets.Load(grid, whole_fleet)
    months = markets.months(whole_fleet.labels("time"), design.timezone)
    zonal = markets.ZonalTransmission.of(network, whole_fleet, load, design, options)
    is_zonal = options.policy == "zonal"
    if "block_price" in design and not is_zonal:
        raise InputError("block_bids have no bus, so they need policy: zonal")

    places = load.zones if is_zonal else markets.Places.buses(grid, whole_fleet)
    plugins = Plugins(options.components)
    # Cuts and plugins are for the scenario's own reservoirs.
    merged = Merged(whole_fleet, places, wanted=options.hydro != "cuts" and not plugins)
    fleet = merged.fleet
    whole_load = load
    load = markets.Load(grid, fleet)
    setting = Setting(network, fleet, load, design, options, zonal if is_zonal else None, plugins)
    results = setting.results(whole_fleet, whole_load)
    offers = markets.Offers.shaped(fleet, load.zones, load, options)
    hydro = markets.hydro_strategy(offers, load, options, lambda: zonal, months)
    guide = np.zeros((len(fleet.labels("time")), 0))
    sector_guide = None
    if len(fleet.reservoirs()) or load.sectors:
        # It keeps its levels even where it sheds load. The days then give up what they must.
        pre_run = markets.SpotMarket(
            "pre-run", offers, load, design, zonal, hydro, options, borrows=False
        )
        guiding = _pre_run(pre_run, offers, hydro, months)
        guide = guiding.level
        if load.sectors and guiding.sectors:
            sector_guide = SectorGuide(load.sectors, guiding.sectors)

    days = _Days(setting, options, guide, sector_guide, months)
    for month in progress(days.months):
        schedule = markets.Schedule.joined([days.clear(month, own) for own in days.kept(month)])
        markets.warn_of_dry_dams(fleet, offers.conditions(month), schedule)
        results.add(month.hours, merged.split(schedule))
    market, dispatch, mix = results.datasets()
    market = days.results.added_to_market(days.ledger.added_to(hydro.added_to(market)), days.gap)
    return market, days.results.added_to_dispatch(dispatch, merged), mix


def _pre_run(
    pre_run: markets.SpotMarket,
    offers: markets.Offers,
    hydro: markets.HydroStrategy,
    months: list[markets.Month],
) -> markets.Schedule:
    """The horizon without commitment and reserves. It leaves out the units' output."""
    state = markets.initial_state(offers.fleet)
    parts = []
    for month, target in zip(months, markets.month_end_targets(offers.fleet, months), strict=True):
        conditions = offers.conditions(month)
        plan = hydro.plan(conditions, state.level, target, state.sectors)
        schedule = pre_run.clear(conditions, state, plan)
        parts.append(replace(schedule, output=np.zeros((len(month), 0))))
        state = schedule.state
    return markets.Schedule.joined(parts)


class _Days:
    """The rolling window. `guide` holds the level at which each hour is to end.

    Attributes:
        months: As given; or one for the whole horizon, if that fits into a window.
    """

    def __init__(
        self,
        setting: Setting,
        options: Options,
        guide: np.ndarray,
        sector_guide: SectorGuide | None,
        months: list[markets.Month],
    ) -> None:
        self._sector_guide = sector_guide
        self._sector_state: SectorState | None = None
        self._setting = setting
        self._guide = guide
        self._short = np.zeros(guide.shape[1])  # MWh below the guide, after the last window
        self._time = setting.fleet.labels("time")
        self._is_one = len(self._time) <= (options.window_h or _ONE_WINDOW_HOURS)
        self._hours = options.window_h or _WINDOW_HOURS
        usual_gap = _ONE_WINDOW_GAP if self._is_one else _GAP
        self.gap = usual_gap if options.gap is None else options.gap
        self.months = months
        if self._is_one:
            days = [_later(day, month.hours.start) for month in months for day in month.days]
            whole = slice(0, len(self._time))
            self.months = [replace(months[0], hours=whole, time=self._time, days=days)]

        self.results = DayResults(setting)
        shares_limits = setting.plugins and not self._is_one
        self.ledger = markets.Ledger(setting, markets.Guide(setting) if shares_limits else None)
        self._history = History.initial(setting.plants)
        self._level = markets.initial_state(setting.fleet).level
        self._residual = setting.load.residual(setting.fleet)  # MW by (time, zone)
        self._solved: deque[tuple[np.ndarray, Relaxed]] = deque(maxlen=_REMEMBERED_DAYS)

    def kept(self, month: markets.Month) -> list[list[slice]]:
        """The days that each window keeps."""
        return [month.days] if self._is_one else [[day] for day in month.days]

    def clear(self, month: markets.Month, days: list[slice]) -> markets.Schedule:
        """The next window. Gives the schedule of its days."""
        start = month.hours.start + days[0].start
        end = min(max(start + self._hours, month.hours.start + days[-1].stop), len(self._time))
        window = Window(
            slice(start, end),
            self._time[start:end],
            [_later(day, -days[0].start) for day in days],
            self._history,
            self._level,
            target=self._guide[end - 1],
            allowances=self.ledger.allowances(slice(start, end)),
            sectors=self._sector_span(slice(start, end)),
        )
        programme = Programme(self._setting, window)
        residual = self._residual[window.hours]
        programme.solver.start_like(self._most_like(residual))
        result = cleared(programme, self.gap)
        self.results.add(programme, result)
        self.ledger.add(programme, window.kept)
        self._solved.append((residual, programme.relaxed))
        short = programme.amounts("short")[-1]
        del programme
        gc.collect(1)  # a linopy model refers to itself, so nothing else would free it soon

        schedule = result.solution.schedule.during(window.kept)
        output = schedule.output[:, self._setting.plants.units]
        self._history = self._history.after(result.solution.on[window.kept], output)
        self._level = schedule.level[-1]
        self._sector_state = schedule.state.sectors
        return replace(schedule, borrowed=self._borrowed_in(start, schedule, short))

    def _sector_span(self, hours: slice) -> SectorSpan | None:
        """None is that of the whole horizon."""
        if self._is_one or not self._sector_guide:
            return None
        return self._sector_guide.span(hours, self._sector_state)

    def _borrowed_in(self, start: int, schedule: markets.Schedule, short: np.ndarray) -> np.ndarray:
        """The MW by (time, reservoir) that have left a window so many MWh `short` of its target."""
        below_guide = self._guide[start + len(schedule.level) - 1] - schedule.level[-1]
        short = np.clip(below_guide, 0, short)  # the rest lies in the hours that only look ahead
        more = np.maximum(short - self._short, 0)
        self._short = short
        return markets.borrowed_output(self._setting, schedule, more)

    def _most_like(self, residual: np.ndarray) -> Relaxed | None:
        """Of the last windows, the one whose residual load was nearest to this."""
        alike = [own for own in self._solved if own[0].shape == residual.shape]
        return min(alike, key=lambda own: np.abs(own[0] - residual).sum())[1] if alike else None


def _later(hours: slice, by: int) -> slice:
    return slice(hours.start + by, hours.stop + by)
