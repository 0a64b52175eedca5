"""Each month's peak and off-peak, as one mean hour."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nexus_interfaces import Demand, Fleet, Grid, MarketDesign
from nexus_interfaces.arrays import local, membership
from nexus_kit.markets import months

_PEAK_HOURS = range(8, 20)  # local, from Monday to Friday, as on the exchanges
_SATURDAY = 5
_UPWARD = ("fcr_requirement", "frr_up_requirement", "spinning_requirement")


@dataclass(frozen=True)
class Period:
    """All amounts are mean MW."""

    name: str
    hours: np.ndarray  # positions in the horizon
    load: np.ndarray  # (bus)
    must_run: np.ndarray  # (bus)
    available: np.ndarray  # (bus)
    reserves: np.ndarray  # (zone): upward
    base_exchange: np.ndarray  # (border)


def periods(grid: Grid, fleet: Fleet, demand: Demand, design: MarketDesign) -> Iterator[Period]:
    """Those that have any hour of the horizon."""
    time = demand.labels("time")
    clock = local(time, design.timezone)
    is_peak = clock.hour.isin(_PEAK_HOURS) & (clock.dayofweek < _SATURDAY)
    load = demand.nodal_demand(grid) + demand.nodal_exchange(grid)
    to_buses = membership(grid.buses_of(fleet.unit_bus), len(grid.labels("bus")))
    reserves = np.sum([design.data[name].values for name in _UPWARD if name in design], axis=0)
    base = np.asarray(design.data.get("base_exchange", 0 * design.ntc))

    for month in months(time, design.timezone):
        available = fleet.available(month.hours)
        must_run = fleet.must_run(month.hours, available)
        first: pd.Timestamp = clock[month.hours.start]
        for kind, own in (("peak", is_peak[month.hours]), ("off-peak", ~is_peak[month.hours])):
            hours = month.hours.start + np.flatnonzero(own)
            if len(hours):
                yield Period(
                    f"{first:%Y-%m} {kind}",
                    hours,
                    load=load.series[hours].mean(axis=0) @ load.weights,
                    must_run=must_run[own].mean(axis=0) @ to_buses,
                    available=available[own].mean(axis=0) @ to_buses,
                    reserves=reserves[hours].mean(axis=0),
                    base_exchange=base[hours].mean(axis=0),
                )
