"""Reservoirs that a plan need not tell apart."""

from functools import cached_property

import numpy as np

from nexus_interfaces import Fleet
from nexus_interfaces.arrays import membership, share
from nexus_kit.markets.bidding.offers import Offers
from nexus_kit.markets.hydro.spread import Spread
from nexus_kit.markets.load import Load
from nexus_kit.markets.network.transmission import ZonalTransmission
from nexus_kit.markets.scarcity import ScarcityPrices
from nexus_kit.markets.schedule import Conditions
from nexus_kit.options import SpotOptions

TINY_MW = 1e-9  # gives a unit without capacity a weight in a mean
# In an hour of a plan. Its time grows faster than its rows, and a month with so many takes seconds.
_MOST_ROWS = 44
_PLAN_HOURS = (1, 2, 3, 4, 6)
_CLEARLY_ABOVE = 1.1
_CLASS_HOURS = (8, 1024)  # reservoirs that last shorter, or longer, are in the end classes


class Classes:
    """A zone's dams, and its storage, form a class for each factor of four in hours of output.

    Dams with turbine segments form one for each curve. A class's output has *steps*: those of its
    turbines, or else those over which its water value is spread.

    Attributes:
        names: By class, as in `CH dam 1024h`.
        class_of: By reservoir.
        has_dams: By class. Else it has storage.
        efficiency: By class: MWh of output for each MWh of water.
        charge_efficiency: By class: MWh of water for each MWh charged.
        step_count: By class.
        segment_ends: By (step, class): the share of capacity; 0 without turbine segments.
        segment_efficiency: Likewise.
    """

    def __init__(
        self, offers: Offers, load: Load, zonal: ZonalTransmission, options: SpotOptions
    ) -> None:
        self.offers = offers
        self.load = load
        self.zonal = zonal
        self.options = options
        fleet = offers.fleet
        units = fleet.reservoirs()
        is_dam = fleet.kind.values[units] == "dam"
        hours = share(fleet.storage_capacity.values[units], fleet.capacity.values[units])
        duration = np.log(np.clip(hours, *_CLASS_HOURS)) // np.log(4)
        ends, efficiency = fleet.turbine_segments(units)
        curves, curve = np.unique(np.hstack([ends, efficiency]), axis=0, return_inverse=True)
        keys = np.column_stack([load.zones.of_unit[units], is_dam, duration, curve])
        classes, self.class_of = np.unique(keys.astype(int), axis=0, return_inverse=True)
        self.class_zone, has_dams, class_duration, class_curve = classes.T
        self.has_dams = has_dams > 0

        self.to_classes = membership(self.class_of, len(classes))  # (reservoir, class)
        self.capacity = fleet.capacity.values[units] @ self.to_classes
        self.charge_capacity = (fleet.charge_capacity.values[units] * ~is_dam) @ self.to_classes
        self.size = fleet.storage_capacity.values[units] @ self.to_classes
        self.efficiency = self.class_mean(fleet.discharge_efficiency.values[units])
        self.charge_efficiency = self.class_mean(fleet.charge_efficiency.values[units])

        self.spread = Spread(fleet, options.water_value_spread)
        self.most_steps = max(self.spread.steps, ends.shape[1])
        self.segment_ends, self.segment_efficiency = (
            np.pad(table.T, [(0, self.most_steps - ends.shape[1]), (0, 0)], "edge")
            for table in np.hsplit(curves[class_curve], 2)
        )
        self.is_segmented = self.segment_ends[-1] > 0
        self.is_spread = self.has_dams & ~self.is_segmented & (self.spread.steps > 1)
        self.step_count = np.where(self.is_spread, self.spread.steps, 1)
        self.step_count[self.is_segmented] = ends.shape[1]
        self.class_of_step = np.repeat(np.arange(len(classes)), self.step_count)
        self.steps_to_classes = membership(self.class_of_step, len(classes))

        zones = zonal.paths.borders.zones[self.class_zone]
        kinds = np.where(has_dams, "dam", "storage")
        suffixes = np.where(self.is_segmented, [f" curve {own}" for own in class_curve], "")
        parts = zip(zones, kinds, 4**class_duration, suffixes, strict=True)
        self.names = [f"{zone} {kind} {hours}h{suffix}" for zone, kind, hours, suffix in parts]

    @property
    def rows(self) -> int:
        """Roughly, of each step of a plan: one for each zone, class and flexible load."""
        sectors = self.load.sectors
        loads = len(sectors.shifts.flexible) if sectors else 0
        return len(self.load.zones) + len(self.names) + loads

    @property
    def plan_hours(self) -> int:
        """The user's; or else the shortest step that keeps a plan quick."""
        quick = (hours for hours in _PLAN_HOURS if self.rows <= _MOST_ROWS * hours)
        return self.options.plan_hours or next(quick, _PLAN_HOURS[-1])

    @cached_property
    def samples(self) -> list[Fleet]:
        """The fleet, with each sample's inflow."""
        fleet = self.offers.fleet
        return [fleet.with_sample(sample) for sample in fleet.labels("sample")]

    def scarcity(self, conditions: Conditions) -> ScarcityPrices:
        """For a plan of these hours."""
        return ScarcityPrices.above(conditions.prices, self.options.price_cap)

    def shed_price(self, conditions: Conditions) -> float:
        """In a plan: the cap, or more where it takes that to fill storage from the dearest plant.

        The rules would pump with that plant, and foresight is to shed no more than they do.
        """
        cap = self.options.price_cap
        dearest = conditions.prices[conditions.prices < cap].max(initial=0)
        round_trip = (self.charge_efficiency * self.efficiency)[self.charge_capacity > 0]
        return max(cap, _CLEARLY_ABOVE * dearest / round_trip.min(initial=np.inf))

    def spread_over(self, amounts: np.ndarray, room: np.ndarray | None = None) -> np.ndarray:
        """MWh by reservoir from those by class, in proportion to `room`, or else to their size."""
        if room is None:
            fleet = self.offers.fleet
            room = fleet.storage_capacity.values[fleet.reservoirs()]
        return room * share(amounts, room @ self.to_classes)[self.class_of]

    def class_mean(self, values: np.ndarray) -> np.ndarray:
        """From values by reservoir, weighted by capacity."""
        fleet = self.offers.fleet
        weight = fleet.capacity.values[fleet.reservoirs()] + TINY_MW
        return (values * weight) @ self.to_classes / (weight @ self.to_classes)
