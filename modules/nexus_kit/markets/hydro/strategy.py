"""The choice between the ways to run reservoirs."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from nexus import warn
from nexus_interfaces import Market
from nexus_kit.components import SectorGuide, SectorState
from nexus_kit.markets.bidding.offers import Offers
from nexus_kit.markets.calendar import Month
from nexus_kit.markets.hydro import cuts, foresight
from nexus_kit.markets.hydro.classes import Classes
from nexus_kit.markets.hydro.cuts import ByCuts
from nexus_kit.markets.hydro.foresight import Foresight
from nexus_kit.markets.hydro.look_ahead import water_for_scarcity
from nexus_kit.markets.hydro.plan_model import Ending
from nexus_kit.markets.hydro.protocol import HydroPlan, HydroStrategy
from nexus_kit.markets.hydro.rules import Rules
from nexus_kit.markets.hydro.seasons import season_guide
from nexus_kit.markets.hydro.water_values import planned
from nexus_kit.markets.load import Load
from nexus_kit.markets.network.transmission import ZonalTransmission
from nexus_kit.markets.schedule import Conditions
from nexus_kit.options import SpotOptions


def hydro_strategy(
    offers: Offers,
    load: Load,
    options: SpotOptions,
    zonal: Callable[[], ZonalTransmission],
    months: list[Month],
) -> HydroStrategy:
    """The strategy that the option `hydro` names, for a horizon of these `months`.

    `zonal` gives the trade between zones, and is called only by a strategy that plans with it.
    With sectors, the `offers` get the prices that are expected for other carriers and for CO2.
    """
    if options.hydro == "heuristic" and (
        options.water_value_spread or (options.plan_hours or 1) > 1
    ):
        warn("water_value_spread and plan_hours have no effect with hydro: heuristic")
    if options.hydro != "cuts" and options.end_water_value is not None:
        warn("end_water_value has no effect without hydro: cuts")
    has_plan = options.hydro != "heuristic" and len(offers.fleet.reservoirs())
    classes = Classes(offers, load, zonal(), options) if has_plan or load.sectors else None
    guide = None
    if classes and load.sectors:
        guide = season_guide(classes, load.sectors, months)
        offers.expected = guide.schedule.price
    if classes is None or not has_plan:
        return _Planner(Rules(offers, load, options.peak_share), classes, guide)
    if options.hydro == "cuts":
        return _Planner(ByCuts(Foresight(classes, cuts.MARGIN), months), classes, guide)
    strategy = Foresight(classes, foresight.MARGIN, water_for_scarcity(classes, months))
    return _Planner(strategy, classes, guide)


class _Planner:
    """A strategy for the reservoirs, whose plans hold one for the sectors too."""

    def __init__(
        self, water: Rules | Foresight | ByCuts, classes: Classes | None, guide: SectorGuide | None
    ) -> None:
        self._water = water
        self._classes = classes
        self._guide = guide
        self.pool_place = water.pool_place

    def added_to(self, market: Market) -> Market:
        """With the strategy's own results."""
        return self._water.added_to(market)

    def plan(
        self,
        conditions: Conditions,
        level: np.ndarray,
        target: np.ndarray,
        sectors: SectorState | None = None,
    ) -> HydroPlan:
        """The sectors always plan with foresight, and expect the reservoirs to do so too."""
        if self._guide is None or self._classes is None:
            return self._water.plan(conditions, level, target)
        span = self._guide.span(conditions.month.hours, sectors)
        if isinstance(self._water, Foresight):
            return self._water.plan(conditions, level, target, span)
        ending = Ending.at(target, self._classes, conditions)
        own = planned(self._classes, conditions, level, ending, span).sectors
        return replace(self._water.plan(conditions, level, target), sectors=own)
