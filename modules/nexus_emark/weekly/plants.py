"""The thermal units as they plan for themselves, and what they have done so far."""

from dataclasses import dataclass

import numpy as np

from nexus_interfaces import Investments
from nexus_interfaces.arrays import share
from nexus_kit.markets import Conditions, Offers, Past, Prospect, SelfSchedule, start_data

_RUNNING_MW = 1e-3  # from which a unit counts as on


@dataclass(frozen=True)
class Limits:
    """What reserves and futures leave a unit, by (time, unit)."""

    least: np.ndarray  # MW while it is on
    most: np.ndarray
    stays_on: np.ndarray


class Plants:
    """Arrays are by thermal unit, and `offers` are at cost.

    Attributes:
        units: Their positions in the fleet.
        data: Their rows of `start_data`.
        past: Up to the last hour that has been noted.
    """

    def __init__(self, fleet: Investments, offers: Offers, defaults: bool) -> None:
        self._fleet = fleet
        self._offers = offers
        self.units = np.flatnonzero(fleet.kind.values == "thermal")
        self.data = start_data(fleet, defaults).iloc[self.units]
        self._stable_share = share(
            self.data.stable_output.to_numpy(), fleet.capacity.values[self.units]
        )
        output = fleet.where_set("initial_output")[self.units]
        self.past = Past(self.data.initial_hours.to_numpy(), output)

    def floor(self, conditions: Conditions) -> tuple[np.ndarray, np.ndarray]:
        """MW by (time, unit): what must run, and the least while a unit is on."""
        must_run = self._fleet.must_run(conditions.month.hours, conditions.available)[:, self.units]
        stable = conditions.available[:, self.units] * self._stable_share
        return must_run, np.maximum(must_run, stable)

    def schedule(
        self,
        chosen: np.ndarray,
        conditions: Conditions,
        price: np.ndarray,
        limits: Limits,
    ) -> SelfSchedule:
        """Of some of them, at this `price` by (time, zone)."""
        offers = self._offers
        units = self.units[chosen]
        steps = offers.of(units)
        margin = price[:, offers.pool_place[steps.pool]]
        margin = margin - offers.prices(conditions.month.hours)[:, steps.pool]
        most = limits.most[:, chosen]
        least = np.minimum(limits.least[:, chosen], most)
        stays_on = limits.stays_on[:, chosen] | (self.data.commitment == "fixed").to_numpy()[chosen]
        prospect = Prospect(margin, least, most, conditions.available[:, units], stays_on)
        return SelfSchedule(steps, self.data.iloc[chosen], prospect)

    def past_of(self, chosen: np.ndarray) -> Past:
        """Of some of them."""
        return Past(self.past.hours_on[chosen], self.past.output[chosen])

    def note(self, output: np.ndarray) -> None:
        """The MW by (time, unit) of the next hours."""
        sign = np.where(output[-1] > _RUNNING_MW, 1, -1)
        same = (output > _RUNNING_MW) == (sign > 0)
        hours = np.cumprod(same[::-1], axis=0).sum(axis=0)
        before = np.maximum(sign * self.past.hours_on, 0)
        self.past = Past(sign * (hours + before * same.all(axis=0)), output[-1])
