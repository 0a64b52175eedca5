"""The choice between the ways to run reservoirs."""

from collections.abc import Callable

from nexus import warn
from nexus_kit.markets.hydro.foresight import Foresight
from nexus_kit.markets.hydro.protocol import HydroStrategy
from nexus_kit.markets.hydro.rules import Rules
from nexus_kit.markets.load import Load
from nexus_kit.markets.offers import Offers
from nexus_kit.markets.transmission import ZonalTransmission
from nexus_kit.options import SpotOptions


def hydro_strategy(
    offers: Offers, load: Load, options: SpotOptions, zonal: Callable[[], ZonalTransmission]
) -> HydroStrategy:
    """The strategy that the option `hydro` names.

    `zonal` gives the trade between zones, and is called only by a strategy that plans with it.
    """
    if options.hydro == "optimal" and len(offers.fleet.reservoirs()):
        return Foresight(offers, load, zonal(), options)
    if options.hydro != "optimal" and (options.water_value_spread or options.plan_hours > 1):
        warn("water_value_spread and plan_hours have no effect without hydro: optimal")
    return Rules(offers, load, options.peak_share)
