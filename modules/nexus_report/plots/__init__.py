"""Every plot of the report. Each takes a run, and gives a plotly figure."""

from nexus_report.plots.accounts import capacity, emissions, system_cost
from nexus_report.plots.adequacy import (
    risk_by_time,
    risk_by_weather,
    risk_by_zone,
    risk_convergence,
    worst_event,
)
from nexus_report.plots.economy import economic_effects, harmful_branches, risk_curve
from nexus_report.plots.energy import monthly_balance, reserves, reservoir_levels, week_dispatch
from nexus_report.plots.grid import branch_loading
from nexus_report.plots.investments import distributed_day, new_capacity, pathway
from nexus_report.plots.loops import convergence, interface_history, module_graph
from nexus_report.plots.maps import grid_map
from nexus_report.plots.prices import duration_curves, price_convergence, prices
from nexus_report.plots.trade import (
    flow_duration,
    ntc_use,
    trade_by_border,
    trade_comparison,
    welfare,
)
from nexus_report.plots.validation import flow_based_domain, observed_prices, redispatch_volumes
from nexus_report.plots.who_pays import grid_fees, group_welfare, sector_emissions

__all__ = [
    "branch_loading",
    "capacity",
    "convergence",
    "distributed_day",
    "duration_curves",
    "economic_effects",
    "emissions",
    "flow_based_domain",
    "flow_duration",
    "grid_fees",
    "grid_map",
    "group_welfare",
    "harmful_branches",
    "interface_history",
    "module_graph",
    "monthly_balance",
    "new_capacity",
    "ntc_use",
    "observed_prices",
    "pathway",
    "price_convergence",
    "prices",
    "redispatch_volumes",
    "reserves",
    "reservoir_levels",
    "risk_by_time",
    "risk_by_weather",
    "risk_by_zone",
    "risk_convergence",
    "risk_curve",
    "sector_emissions",
    "system_cost",
    "trade_by_border",
    "trade_comparison",
    "week_dispatch",
    "welfare",
    "worst_event",
]
