"""Solves the horizon as one problem, or in rolling windows where that would be too large."""

from dataclasses import replace

import numpy as np

from nexus import InputError, progress, warn
from nexus_interfaces import Dispatch, GenerationMix, Grid, Investments, Market, MarketDesign
from nexus_interfaces.market_design import PRODUCTS
from nexus_kit import markets
from nexus_kit.grid import Network
from nexus_kit.options import CouplingOptions, SpotOptions
from nexus_kit.problem import Plugins, TimeAxis
from nexus_optimal.options import Options

_MOST_VARIABLES = 1_000_000  # of one problem, so that it fits into a laptop's memory
_WINDOW_VARIABLES = 100_000  # smaller, as a solve's time grows faster than its size
_LEAST_WINDOW_HOURS = 32  # so that a window keeps at least a day
_KEPT_SHARE = 0.75  # of a window. The rest only looks ahead


def clear_horizon(
    grid: Grid, fleet: Investments, design: MarketDesign, options: Options
) -> tuple[Market, Dispatch, GenerationMix]:
    """Each window hands its levels, its last output and its part of any yearly limit on."""
    system = _system(grid, fleet, design, options)
    hours = len(fleet.labels("time"))
    span = markets.whole_horizon(system, TimeAxis.in_order(slice(0, hours)))
    windows = _windows(system, hours, options.window_h)
    guide = markets.Guide(system) if len(windows) > 1 else None
    last_target = span.target
    if guide:
        span = replace(span, level=guide.level[0])
        last_target = np.where(np.isnan(last_target), guide.level[0], last_target)
    first_level = span.level

    schedules = []
    state = None  # of the sectors
    ledger = markets.Ledger(system, guide)
    for window, kept in progress(windows):
        is_last = window.stop == hours
        span = replace(
            span,
            time=TimeAxis.in_order(window),
            target=last_target if is_last or not guide else guide.level[window.stop],
            allowances=ledger.allowances(window),
            sectors=guide.sectors.span(window, state) if guide and guide.sectors else None,
        )
        operation = markets.Operation(system, span)
        operation.solve()
        ledger.add(operation, kept)
        schedule = operation.schedule().during(kept)
        short = operation.amounts("short")[-1] * is_last  # earlier ones can still be made up for
        schedule = replace(schedule, borrowed=markets.borrowed_output(system, schedule, short))
        schedules.append(schedule)
        span = replace(span, level=schedule.level[-1], output=schedule.output[-1])
        state = schedule.state.sectors

    schedule = markets.Schedule.joined(schedules)
    results = system.results(fleet, system.load)
    for month in markets.months(fleet.labels("time"), design.timezone):
        own = schedule.during(month.hours)
        markets.warn_of_dry_dams(fleet, system.offers.conditions(month), own)
        results.add(month.hours, own)
    market, dispatch, mix = results.datasets()
    if "cyclic" in fleet:
        market = market.replace(
            start_level=np.where(np.isnan(first_level), span.level, first_level)
        )
    return ledger.added_to(market), dispatch, mix


def _system(
    grid: Grid, fleet: Investments, design: MarketDesign, options: Options
) -> markets.System:
    if any(fleet.data[f"{product}_requirement"].any() for product in PRODUCTS):
        warn("this market holds no reserves. The markets emark and commitment do")
    network = Network(grid)
    load = markets.Load(grid, fleet)
    zonal = None
    if options.network == "zonal":
        coupling = CouplingOptions(coupling=options.coupling)
        zonal = markets.ZonalTransmission.of(network, fleet, load, design, coupling)
    elif options.coupling != "scenario":
        raise InputError("coupling is for trade between zones, so it needs network: zonal")
    spot = SpotOptions().model_copy(update=options.model_dump(include={*options.money, "solver"}))
    plugins = Plugins(options.components)
    return markets.System(network, fleet, load, design, spot, zonal, plugins, fleet.is_ramped())


def _windows(system: markets.System, hours: int, length: int | None) -> list[tuple[slice, slice]]:
    """Each window's hours of the horizon, and those of its own that it keeps."""
    per_hour = markets.variables_per_hour(system)
    if length is None and hours * per_hour > _MOST_VARIABLES:
        length = max(_WINDOW_VARIABLES // per_hour, _LEAST_WINDOW_HOURS)
        warn(
            f"the horizon is too large for one problem, so it is solved in windows of {length:,} "
            "hours. The cost may lie above the least. To choose their length, set window_h"
        )
    if length is None or length >= hours:
        return [(slice(0, hours), slice(0, hours))]
    kept = int(_KEPT_SHARE * length)
    starts = range(0, hours - length, kept)
    last = len(starts) * kept
    windows = [(slice(start, start + length), slice(0, kept)) for start in starts]
    return [*windows, (slice(last, hours), slice(0, hours - last))]
