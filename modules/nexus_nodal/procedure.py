"""Clears the horizon month by month."""

from nexus import progress
from nexus_interfaces import Dispatch, GenerationMix, Grid, Investments, Market, MarketDesign
from nexus_kit import markets
from nexus_kit.grid import Network
from nexus_kit.options import CouplingOptions, SpotOptions


def clear_horizon(
    grid: Grid, fleet: Investments, design: MarketDesign, options: SpotOptions
) -> tuple[Market, Dispatch, GenerationMix]:
    """The kit's hourly market, with a place for each bus and the grid itself between them."""
    network = Network(grid)
    load = markets.Load(grid, fleet)
    offers = markets.Offers.shaped(fleet, markets.Places.buses(grid, fleet), load, options)

    def zonal_view() -> markets.ZonalTransmission:
        """Water values see only zones. A flow-based domain is then the nearest to the grid."""
        coupling = CouplingOptions(coupling="fb")
        return markets.ZonalTransmission.of(network, fleet, load, design, coupling)

    months = markets.months(fleet.labels("time"), design.timezone)
    hydro = markets.hydro_strategy(offers, load, options, zonal_view, months)
    transmission = markets.NodalTransmission(network)
    market = markets.SpotMarket("nodal", offers, load, design, transmission, hydro, options)
    results = markets.Results(network, fleet, markets.NodalSettlement(network, fleet, load), design)

    targets = markets.month_end_targets(fleet, months)
    state = markets.initial_state(fleet)
    for month, target in zip(progress(months), targets, strict=True):
        conditions = offers.conditions(month)
        plan = hydro.plan(conditions, state.level, target, state.sectors)
        schedule = market.clear(conditions, state, plan)
        markets.warn_of_dry_dams(fleet, conditions, schedule)
        results.add(month.hours, schedule)
        state = schedule.state
    cleared, dispatch, mix = results.datasets()
    return hydro.added_to(cleared), dispatch, mix
