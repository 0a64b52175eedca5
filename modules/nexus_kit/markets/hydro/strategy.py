"""The choice between the ways to run reservoirs."""

from collections.abc import Callable

from nexus import warn
from nexus_kit.markets.bidding.offers import Offers
from nexus_kit.markets.calendar import Month
from nexus_kit.markets.hydro import cuts, foresight
from nexus_kit.markets.hydro.classes import Classes
from nexus_kit.markets.hydro.cuts import ByCuts
from nexus_kit.markets.hydro.foresight import Foresight
from nexus_kit.markets.hydro.look_ahead import water_for_scarcity
from nexus_kit.markets.hydro.protocol import HydroStrategy
from nexus_kit.markets.hydro.rules import Rules
from nexus_kit.markets.load import Load
from nexus_kit.markets.network.transmission import ZonalTransmission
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
    """
    if options.hydro == "heuristic" and (options.water_value_spread or options.plan_hours > 1):
        warn("water_value_spread and plan_hours have no effect with hydro: heuristic")
    if options.hydro != "cuts" and options.end_water_value is not None:
        warn("end_water_value has no effect without hydro: cuts")
    if options.hydro == "heuristic" or not len(offers.fleet.reservoirs()):
        return Rules(offers, load, options.peak_share)
    classes = Classes(offers, load, zonal(), options)
    if options.hydro == "cuts":
        return ByCuts(Foresight(classes, cuts.MARGIN), months)
    return Foresight(classes, foresight.MARGIN, water_for_scarcity(classes, months))
