"""A coarse plan of the whole horizon, which shares the stores and the CO2 cap among the months."""

from dataclasses import replace

import numpy as np

from nexus_interfaces import Grid, Investments, MarketDesign
from nexus_interfaces.sectors import Sectors
from nexus_kit.components import SectorGuide, SectorSpan
from nexus_kit.grid import Network
from nexus_kit.lp import IncrementalLP, strict_linopy
from nexus_kit.markets.bidding.offers import Offers
from nexus_kit.markets.calendar import Month, months
from nexus_kit.markets.hydro.classes import Classes
from nexus_kit.markets.hydro.plan_model import Ending, PlanModel
from nexus_kit.markets.hydro.reservoirs import initial_state, month_end_targets
from nexus_kit.markets.load import Load, segments
from nexus_kit.markets.network.transmission import ZonalTransmission
from nexus_kit.options import CouplingOptions, SpotOptions

_STEPS_A_DAY = 3  # on average: enough for night, sunshine and the evening peak
_LEAST_STEPS = 1100
_MOST_ROWS = 50_000  # so a large system has fewer steps, down to one a day


def season_guide(classes: Classes, sectors: Sectors, periods: list[Month]) -> SectorGuide:
    """The reservoirs keep to the scenario's levels at each month's end."""
    fleet = sectors.fleet
    time = fleet.labels("time")
    whole = Month(slice(0, len(time)), time, number=0, weeks=[], days=[], progress=1)
    conditions = classes.offers.conditions(whole)
    *earlier, last = month_end_targets(fleet, periods)
    on_the_way = {month.hours.stop - 1: own for month, own in zip(periods, earlier, strict=False)}
    ending = replace(Ending.at(last, classes, conditions), on_the_way=on_the_way)
    count = min(max(_LEAST_STEPS, len(time) * _STEPS_A_DAY // 24), _MOST_ROWS // classes.rows)
    steps = segments(fleet, classes.load, count)
    span = SectorSpan.of_horizon(sectors)
    with strict_linopy():
        model = PlanModel(classes, conditions, steps, initial_state(fleet).level, ending, (), span)
        solver = IncrementalLP(model.model, classes.options.solver, simplex=True)
        model.solve(solver)
    assert model.sectors is not None
    return SectorGuide(sectors, model.sectors.schedule(solver))


def store_levels(grid: Grid, fleet: Investments, design: MarketDesign) -> np.ndarray:
    """What a market with default options plans for the carriers' stores.

    That is MWh by (hour, store), at each hour's start and at the last one's end.
    """
    load = Load(grid, fleet)
    assert load.sectors is not None
    options = SpotOptions(hydro="optimal").in_currency_of(fleet)
    zonal = ZonalTransmission.of(
        Network(grid), fleet, load, design, CouplingOptions(coupling="atc")
    )
    classes = Classes(Offers(fleet, load.zones), load, zonal, options)
    guide = season_guide(classes, load.sectors, months(fleet.labels("time"), design.timezone))
    return np.vstack([guide.schedule.level_before[:1], guide.schedule.level])
