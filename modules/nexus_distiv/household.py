"""A region without customer groups, whose prosumers choose as one large household."""

import numpy as np

from nexus_distiv.choice import HOURLY, Choice
from nexus_distiv.operation import Household, by_day
from nexus_distiv.potentials import Potentials, of_roofs
from nexus_distiv.regions import Regions
from nexus_distiv.sizing import battery_size, pv_sizes
from nexus_interfaces.arrays import to_year


def household_choice(
    regions: Regions, potentials: Potentials, region: str, fee_rise: float, round_trip: float
) -> Choice:
    """It sizes PV and battery together, and runs its days by rule."""
    meter = regions.household_meter(region, fee_rise)
    home = Household(
        demand=by_day(meter.demand),
        buy=by_day(meter.buy),
        sell=by_day(meter.sell),
        room=by_day(meter.flexible_share * np.maximum(meter.demand, 0)),
        shift_cost=meter.shift_cost,
        round_trip=round_trip,
    )
    classes = regions.rooftops_in(region)
    roofs = potentials.roofs(classes)
    tariff = regions.tariffs.loc[region]
    batteries = potentials.batteries(
        region, tariff.battery_potential, tariff.battery_cost, of="battery"
    )
    scale = to_year(regions.demand.index)
    profiles = np.array([by_day(column) for column in regions.sunshine(classes).T])
    profiles = profiles.reshape(len(classes), *home.demand.shape)

    built = pv_sizes(home, profiles, roofs, batteries, scale)
    pv = np.tensordot(built, profiles, 1)
    shifted = home.shift_to_sun(pv)
    net = home.demand + shifted - pv
    battery = battery_size(home, net, batteries, scale)
    discharge = home.battery_output(net, battery)
    shifted += home.shift_to_cheap_hours(net - discharge, shifted)

    daily = dict(zip(HOURLY, (pv, discharge, shifted), strict=True))
    used = np.maximum(home.demand, 0).sum()
    bought = np.maximum(home.demand + shifted - pv - discharge, 0).sum()
    return Choice(
        meter,
        roofs=of_roofs(classes, roofs, built),
        battery=battery,
        battery_cost=batteries.cost(np.array([battery])),
        hourly={name: values.ravel()[: len(meter.demand)] for name, values in daily.items()},
        used=used,
        used_by_prosumers=used * built.any(),
        bought_by_prosumers=bought * built.any(),
    )
