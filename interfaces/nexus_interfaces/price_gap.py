"""Why a plan's mean price differs from the market's, as far as their datasets show."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from nexus_interfaces.grid import Grid
from nexus_interfaces.market import Market

_SCARCE = 5  # times the median price
_EXPLAINS = 0.5  # of the gap


def causes_of_gap(plan: xr.Dataset, grid: Grid, market: Market) -> list[str]:
    """A sentence for each, with its remedy. `plan` is the dataset `expansion`."""
    causes = [*_of_scarcity(plan, grid, market), *_of_rules(plan, market)]
    if "gap" not in plan:
        causes.append("The plan sees only representative days: try more, or investments.days=all.")
    return causes or ["Both have the same rules, so the prices are open at this fleet."]


def _of_scarcity(plan: xr.Dataset, grid: Grid, market: Market) -> Iterator[str]:
    prices = np.array([plan.price, market.day_ahead_price.sel(zone=grid.focus_zone)])
    high = _SCARCE * max(np.median(np.abs(prices)), 1)
    gap = np.subtract(*prices.mean(axis=1))
    of_peaks = np.subtract(*np.maximum(prices - high, 0).mean(axis=1))
    if of_peaks / gap > _EXPLAINS:
        in_plan, in_market = (prices > high).sum(axis=1)
        yield (
            f"Most of that is scarcity: prices above {high:,.0f} come in {in_plan:,} hours of the "
            f"plan, and in {in_market:,} of the market."
        )
    if "nodal_price" in plan and "nodal_price" not in market and plan.sizes["bus"] > 1:
        spread = np.ptp(plan.nodal_price.values.mean(axis=0))
        if spread > _EXPLAINS * abs(gap):
            yield (
                f"Lines inside the zone set its buses' mean prices up to {spread:,.1f} apart in "
                "the plan, and only a nodal market sees them."
            )


def _of_rules(plan: xr.Dataset, market: Market) -> Iterator[str]:
    if "target_cost" in plan and "winter_import_limit" in plan.indexes["target"]:
        cost = plan.target_cost.sel(target="winter_import_limit").item()
        if cost > 0:
            yield (
                f"In the plan, the winter_import_limit adds {cost:,.0f} to each winter price, and "
                "a market knows no such limit."
            )
    if market.data.get("follows_rules"):
        yield "The plan runs reservoirs with foresight, as market.hydro=optimal would."
    futures_bind = "futures" in market and not market.data.get("futures_are_financial")
    futures_bind = futures_bind and bool(market.futures.values.any())
    if "sees_futures" in plan and futures_bind != bool(plan.sees_futures):
        where = "market" if futures_bind else "plan"
        yield f"Futures bind output only in the {where}: see investments.futures."
    if "gap" in market:  # only a market with unit commitment has one
        yield "The market commits whole units, with their start costs: see investments.start_costs."
    is_flow_based = "shadow_price" in market and market.shadow_price.values.any()
    if is_flow_based and "sees_flow_based" not in plan:
        yield "Flow-based limits bind in the market, but not in the plan: see investments.coupling."
