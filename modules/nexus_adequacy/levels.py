"""The weeks, and the levels that reservoirs and stores are to have at their ends."""

from itertools import pairwise

import numpy as np
import pandas as pd

from nexus.messages import collect_warnings
from nexus_adequacy.sharing import STATING
from nexus_adequacy.system import System
from nexus_interfaces.arrays import local
from nexus_interfaces.water import Rivers, kept_water
from nexus_kit import markets

_WEEK_HOURS = 168


class Levels:
    """A level is MWh by reservoir, and then by store of another carrier.

    Storage that can fill itself within a week is to end each week full. Dams and other stores
    follow normal operation, less what shortages have taken.

    Attributes:
        weeks: From Monday, by the local clock, as a flexible load's window is.
        size: The highest level.
        first: That at the horizon's start.
        refills: Whether each is storage of the first kind.
    """

    def __init__(self, system: System) -> None:
        fleet = system.fleet
        units = system.reservoirs
        clock = local(fleet.labels("time"), system.design.timezone)
        mondays = clock.normalize() - pd.to_timedelta(clock.dayofweek, "D")
        edges = np.append(np.unique(mondays, return_index=True)[1], system.hours)
        self.weeks = [slice(int(start), int(stop)) for start, stop in pairwise(edges)]

        stores = fleet.sector_table("store").capacity.to_numpy()
        of_stores = np.zeros((len(edges), len(stores)))
        if stores.any():
            with STATING, collect_warnings():
                of_stores = markets.store_levels(system.grid, system.in_market, system.design)[
                    edges
                ]
        self.size = np.append(fleet.storage_capacity.values[units], stores)
        self._normal = np.hstack([_of_reservoirs(system, edges), of_stores]).clip(0, self.size)
        self.first = self._normal[0]

        intake = (fleet.charge_capacity * fleet.charge_efficiency).values[units]
        refills = (intake > 0) & (_WEEK_HOURS * intake >= self.size[: len(units)])
        self.refills = np.append(refills, np.zeros(len(stores), bool))

    def aim(self, week: int, start: np.ndarray) -> np.ndarray:
        """For the week's end, from the levels at its `start`."""
        change = self._normal[week + 1] - self._normal[week]
        return np.where(self.refills, self.size, np.clip(start + change, 0, self.size))


def _of_reservoirs(system: System, edges: np.ndarray) -> np.ndarray:
    """By (edge, reservoir): on the way to each month's level, as far as the inflow allows."""
    fleet = system.fleet
    units = system.reservoirs
    if not len(units):
        return np.zeros((len(edges), 0))
    months = markets.months(fleet.labels("time"), system.design.timezone)
    known = np.vstack(
        [markets.initial_state(fleet).level, *markets.month_end_targets(fleet, months)]
    )
    month_edges = [0, *(month.hours.stop for month in months)]
    wanted = np.column_stack([np.interp(edges, month_edges, own) for own in known.T])
    if (kept := kept_water(fleet)) is not None:
        wanted[1:] = np.maximum(wanted[1:], kept[edges[1:] - 1])

    inflow = Rivers(fleet).outflow(fleet.inflows(units=units))
    least_outflow = fleet.least_outflow(units=units)
    intake = (fleet.charge_capacity * fleet.charge_efficiency).values[units]
    hourly_gain = inflow + intake - (0 if least_outflow is None else least_outflow)
    gain = np.add.reduceat(hourly_gain, edges[:-1])
    size = fleet.storage_capacity.values[units]
    for week in range(len(gain) - 1, 0, -1):
        wanted[week] = np.maximum(wanted[week], np.minimum(wanted[week + 1] - gain[week], size))
    for week in range(len(gain)):
        wanted[week + 1] = np.minimum(wanted[week + 1], wanted[week] + gain[week]).clip(0)
    return wanted
