"""TTC, NTC and ATC for each period, and the hourly series that the market gets."""

from functools import partial

import numpy as np
import pandas as pd

from nexus import InputError, ModuleError, progress, warn
from nexus.messages import listing
from nexus_capacities.box import Shrinker, less_margin
from nexus_capacities.corners import Corners
from nexus_capacities.exchanges import NOISE_MW, Exchanges
from nexus_capacities.options import Options
from nexus_capacities.periods import periods
from nexus_interfaces import Capacities, Demand, Fleet, Grid, MarketDesign
from nexus_kit.grid import Network
from nexus_kit.lp import NotOptimalError

_DECIMALS = 1


def computed(
    grid: Grid, fleet: Fleet, demand: Demand, design: MarketDesign, options: Options
) -> Capacities:
    """For the borders that the scenario declares."""
    zones = grid.labels("zone")
    ends = np.column_stack(
        [zones.get_indexer(own.values) for own in (design.from_zone, design.to_zone)]
    )
    pairs, pair_of = np.unique(np.sort(ends), axis=0, return_inverse=True)
    is_forward = ends[:, 0] < ends[:, 1]
    sign = np.where(is_forward, 1, -1)
    if not len(pairs):
        raise InputError("the scenario has no borders, so it has no transfer capacities")
    exchanges_in = partial(Exchanges, Network(grid), pairs, options.exchange == "physical")
    shrinker = None
    if options.limit == "atc":
        corners = Corners(pairs)
        shrinker = Shrinker(corners, even=options.reduction == "even")
        if not corners.are_all:
            warn(
                f"{len(pairs)} borders have too many combinations of full import and full export "
                "to test them all. The ATCs hold in those that a search has found to be the worst, "
                "which does not prove that they hold in every one"
            )

    found: dict[str, dict[str, np.ndarray]] = {"ttc": {}, "ntc": {}, "atc": {}}  # by period, border
    hourly = np.zeros(design.ntc.shape)
    relieved = {}
    for period in progress(list(periods(grid, fleet, demand, design))):
        base = np.bincount(pair_of, sign * period.base_exchange)
        freer, relieved[period.name] = exchanges_in(period, relief=True).relieved(period, base)
        exchanges = exchanges_in(freer)
        try:
            boxes = {
                "ttc": np.column_stack([exchanges.range_of(k, base) for k in range(len(pairs))])
            }
            boxes["ntc"] = less_margin(boxes["ttc"].round(6), options.trm)
            if shrinker:
                boxes["atc"] = shrinker.shrunk(boxes["ntc"], exchanges)
        except (NotOptimalError, ModuleError) as error:
            raise ModuleError(f"the capacities of {period.name} failed: {error}") from None
        for name, box in boxes.items():
            found[name][period.name] = (sign * box[1 * is_forward, pair_of]).round(_DECIMALS) + 0.0
        hourly[period.hours] = np.maximum(found[options.limit][period.name], 0)

    borders = design.labels("border")
    tables = {name: pd.DataFrame(own, borders).T for name, own in found.items() if own}
    _warn_of_relief(pd.DataFrame(relieved, zones).T)
    _warn_of_odd_borders(tables["ttc"], tables[options.limit], options)
    if len(flow_based := borders[design.coupling.values == "fb"]):
        warn(
            f"a flow-based border uses no NTC, unless coupling is set to atc: {listing(flow_based)}"
        )
    return Capacities(design.data.assign_coords(period=list(relieved))).replace(
        ntc=hourly,
        total_capacity=tables["ttc"].to_numpy(),
        net_capacity=tables["ntc"].to_numpy(),
        available_capacity=tables["atc"].to_numpy() if shrinker else None,
    )


def _warn_of_relief(relieved: pd.DataFrame) -> None:
    """It is MW by (period, zone)."""
    worst = relieved.max()[lambda mw: mw > NOISE_MW]
    said = [
        f"{zone} (up to {mw:,.0f} MW, in {relieved[zone].idxmax()})" for zone, mw in worst.items()
    ]
    if said:
        warn(
            "at the base_exchange no dispatch fits, so the capacities leave out some load, "
            f"must-run output or reserves of {listing(said, 8)}"
        )


def _warn_of_odd_borders(ttc: pd.DataFrame, limit: pd.DataFrame, options: Options) -> None:
    """Both are MW by (period, border)."""
    way_back = [">".join(border.split(">")[::-1]) for border in ttc]
    is_stuck = (ttc + ttc[way_back].to_numpy() <= NOISE_MW).any()
    if is_stuck.any():
        hint = ""
        if options.exchange == "physical":
            hint = ". In a ring, the other borders' flows can fix it: try exchange: commercial"
        warn(f"the exchange has no freedom at all on {listing(ttc.columns[is_stuck], 8)}{hint}")
    is_closed = ((limit <= 0) & (ttc > 0)).any()
    if is_closed.any():
        warn(f"the reduction closes {listing(ttc.columns[is_closed], 8)} in some periods")
    if (is_forced := (limit < 0).any()).any():
        warn(
            f"the grid needs a least flow against {listing(ttc.columns[is_forced], 8)} in some "
            "periods. No NTC can say that, so theirs is 0"
        )
