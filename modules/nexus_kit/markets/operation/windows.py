"""A horizon that is solved window by window. A coarse solve of all of it guides them."""

import math

import numpy as np

from nexus_interfaces import Market
from nexus_interfaces.arrays import share, to_year
from nexus_kit.components.sector_schedule import SectorGuide
from nexus_kit.markets.calendar import months
from nexus_kit.markets.hydro.reservoirs import initial_state, month_end_targets
from nexus_kit.markets.load import segments
from nexus_kit.markets.operation.operation import Operation
from nexus_kit.markets.operation.system import Span, System
from nexus_kit.markets.scarcity import ScarcityPrices
from nexus_kit.markets.schedule import Schedule
from nexus_kit.problem import TimeAxis
from nexus_kit.problem.plugins import Allowance

_GUIDE_VARIABLES = 150_000  # so that the guide is about as large as one window of `optimal`


def variables_per_hour(system: System) -> int:
    """Roughly, of an `Operation`."""
    of_offers = len(system.offers.pool_place)
    of_places = 3 * len(system.places)  # shed, surplus, and trade or injection
    of_reservoirs = 4 * len(system.fleet.reservoirs())  # discharge, charge, level and spill
    sizes = system.fleet.data.sizes
    of_sectors = 3 * sum(sizes.get(dim, 0) for dim in ("sector_load", "balance", "store"))
    return of_offers + of_places + of_reservoirs + of_sectors + sizes.get("converter", 0)


def whole_horizon(system: System, time: TimeAxis) -> Span:
    """From the scenario's first levels to its last. Only a cyclic reservoir has neither."""
    fleet = system.fleet
    is_cyclic = fleet.by_unit("cyclic")[fleet.reservoirs()] > 0
    target = month_end_targets(fleet, months(fleet.labels("time"), system.design.timezone))[-1]
    level, target = np.where(is_cyclic, np.nan, [initial_state(fleet).level, target])
    return Span(time, level, target, fleet.where_set("initial_output"))


class Guide:
    """The whole horizon in blocks of hours, which are as short as a quick solve allows.

    Attributes:
        level: MWh by (hour, reservoir), at each hour's start and at the last one's end.
        use: By (hour, limit), what the plan uses of the plugins' yearly limits.
        sectors: What it has them do, if there are any.
    """

    def __init__(self, system: System) -> None:
        hours = len(system.fleet.labels("time"))
        block_hours = math.ceil(hours * variables_per_hour(system) / _GUIDE_VARIABLES)
        time = TimeAxis.of_groups(slice(0, hours), np.arange(hours) // block_hours)
        if system.load.sectors:  # they live on the difference between a day's hours
            time = segments(system.fleet, system.load, hours // block_hours)
        span = whole_horizon(system, time)
        operation = Operation(system, span)
        operation.solve()
        at_ends = operation.amounts("level").clip(0)
        start = np.where(np.isnan(span.level), at_ends[-1], span.level)
        self.level = np.vstack([start, time.hourly_levels(start, at_ends)]).clip(0)
        self.use = time.hourly(operation.added().use)
        self.sectors = None
        if system.load.sectors and operation.sectors:
            planned = operation.sectors.schedule(operation.solver)
            self.sectors = SectorGuide(system.load.sectors, planned)


class Ledger:
    """What the plugins have cost and used so far, and what that leaves of their yearly limits.

    A window may use what the `guide` does not need for later hours. More than that costs the
    scarcity price of a level, so it is taken only where load would otherwise be shed.
    """

    def __init__(self, system: System, guide: Guide | None) -> None:
        self._system = system
        self._guide = guide
        self._to_year = to_year(system.fleet.labels("time"))
        self._cost = np.zeros(len(system.plugins.names))
        self._uses: list[np.ndarray] = []  # by window, each by limit
        self._prices: list[np.ndarray] = []

    def allowances(self, hours: slice) -> dict[str, Allowance]:
        """For the next window."""
        system = self._system
        if self._guide is None:
            return {}
        most = np.array(list(system.plugins.limits.values())) / self._to_year
        left = most - np.sum(self._uses, axis=0)
        later = self._guide.use[hours.stop :].sum(axis=0)
        price = ScarcityPrices.above(system.offers.prices(hours), system.options.price_cap).level
        return {
            name: Allowance(left[number] - later[number], max(later[number], 0), price)
            for number, name in enumerate(system.plugins.limits)
        }

    def add(self, operation: Operation, kept: slice) -> None:
        """The hours that a solved window keeps."""
        added = operation.added()
        self._cost += added.cost[kept].sum(axis=0)
        self._uses.append(added.use[kept].sum(axis=0))
        self._prices.append(added.price)

    def added_to(self, market: Market) -> Market:
        """A limit's price is the mean of the windows', weighted by their use."""
        weights = np.abs(self._uses) + 1e-9
        price = (weights * self._prices).sum(axis=0) / weights.sum(axis=0)
        use = np.sum(self._uses, axis=0) * self._to_year
        return self._system.plugins.added_to(market, self._cost * self._to_year, use, price)


def borrowed_output(system: System, schedule: Schedule, short: np.ndarray) -> np.ndarray:
    """The MW by (time, reservoir) that have left the reservoirs so many MWh `short`."""
    units = system.fleet.reservoirs()
    energy = short * system.fleet.discharge_efficiency.values[units]
    discharge = np.maximum(schedule.output[:, units], 0)
    return discharge * share(energy, discharge.sum(axis=0)).clip(max=1)
