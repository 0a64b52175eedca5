"""Runs a plan's fleet through all hours, to see what its representative days have missed."""

from dataclasses import dataclass

import numpy as np

from nexus.messages import collect_warnings
from nexus_centiv.options import Options
from nexus_interfaces import Grid, Investments, MarketDesign
from nexus_kit import markets
from nexus_kit.grid import Network
from nexus_kit.options import CouplingOptions, SpotOptions

_PLAN_HOURS = 4  # in a step of the water plan. Every hour is still cleared


@dataclass(frozen=True)
class Check:
    """Of the whole horizon.

    Attributes:
        cost: The production cost of all zones.
        shed: MW by (time, zone), of electricity and of other carriers.
    """

    cost: float
    shed: np.ndarray


def on_all_hours(grid: Grid, fleet: Investments, design: MarketDesign, options: Options) -> Check:
    """The zonal day-ahead market with foresight, and without futures and reserves."""
    scale = options.shed_price / SpotOptions.model_fields["price_cap"].default
    money = {name: scale * SpotOptions.model_fields[name].default for name in SpotOptions.money}
    spot = SpotOptions(hydro="optimal", plan_hours=_PLAN_HOURS, **money)
    load = markets.Load(grid, fleet)
    months = markets.months(fleet.labels("time"), design.timezone)
    cost = 0.0
    shed = []
    with collect_warnings():  # the run's own market gives those that matter
        zonal = markets.ZonalTransmission.of(
            Network(grid), fleet, load, design, CouplingOptions(coupling=options.coupling)
        )
        offers = markets.Offers(fleet, load.zones)
        hydro = markets.hydro_strategy(offers, load, spot, lambda: zonal, months)
        market = markets.SpotMarket("plan's check", offers, load, design, zonal, hydro, spot)
        state = markets.initial_state(fleet)
        for month, target in zip(months, markets.month_end_targets(fleet, months), strict=True):
            conditions = offers.conditions(month)
            plan = hydro.plan(conditions, state.level, target, state.sectors)
            schedule = market.clear(conditions, state, plan)
            state = schedule.state
            cost += fleet.cost_of(schedule.output, month.hours).sum()
            shed.append(schedule.shed)
            if load.sectors and (own := schedule.sectors):
                cost += load.sectors.costs(
                    own.managed, own.converted, own.imported, month.hours
                ).sum()
                shed[-1] = shed[-1] + own.shed @ load.sectors.to_zones(load.sectors.balances)
    return Check(cost, np.vstack(shed))
