"""What is kept of a batch of samples."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from nexus_adequacy.simulation import ShortHours
from nexus_adequacy.system import Failures, System
from nexus_interfaces.arrays import local, membership

_HOURS_AROUND = 24  # of the worst event, that are kept with it
_LONGEST = 168  # a longer event is counted with those of this length


@dataclass(frozen=True)
class Tally:
    """Of some draws in one weather year. All but the first two are sums over the draws.

    Attributes:
        hours: The short ones, by (draw, zone).
        energy: MWh not served, likewise.
        hours_by_time: By (month and hour of the day, zone).
        energy_by_time: Likewise.
        events: By (length − 1, zone).
        profile_sums: Each profile over the short hours, by (profile, zone).
        peak: The highest demand by zone.
        worst: Of its worst event: whether it is in the focus zone, its MWh, its draw, and the
            first hour of what is kept.
        worst_tables: MW by (4, hour, zone): demand, plain supply, outages and shedding.
    """

    hours: np.ndarray
    energy: np.ndarray
    hours_by_time: np.ndarray
    energy_by_time: np.ndarray
    events: np.ndarray
    profile_sums: np.ndarray
    peak: np.ndarray
    worst: np.ndarray
    worst_tables: np.ndarray

    @classmethod
    def of(cls, system: System, failures: Failures, short: ShortHours, draws: range) -> Self:
        """`short` counts its draws from the first of these."""
        is_short = 1.0 * (short.shed > 0)
        to_draws = membership(short.draw, len(draws)).T
        to_hours = membership(short.hour, system.hours).T
        clock = local(system.fleet.labels("time"), system.design.timezone)
        to_times = membership((clock.month * 24 + clock.hour - 24).to_numpy(), 12 * 24).T @ to_hours

        events = np.zeros((_LONGEST, len(system.zones)))
        focus = system.grid.labels("zone").get_loc(system.grid.focus_zone)
        worst = (False, 0.0, 0, 0, 0)
        for zone in np.flatnonzero(is_short.any(axis=0)):
            own = np.flatnonzero(is_short[:, zone])
            moment = short.draw[own] * (system.hours + 1) + short.hour[own]
            begins = np.flatnonzero(np.diff(moment, prepend=-2) > 1)
            length = np.diff(begins, append=len(own))
            events[:, zone] = np.bincount(np.minimum(length, _LONGEST) - 1, minlength=_LONGEST)
            energy = np.add.reduceat(short.shed[own, zone], begins)
            largest = energy.argmax()
            first = own[begins[largest]]
            where = (int(short.draw[first]), int(short.hour[first]), int(length[largest]))
            worst = max(worst, (bool(zone == focus), float(energy[largest]), *where), key=_rank)

        in_focus, mwh, draw, start, length_of_worst = worst
        stop = min(start + length_of_worst + _HOURS_AROUND, system.hours)
        around = slice(max(start - _HOURS_AROUND, 0), stop)
        return cls(
            hours=to_draws @ is_short,
            energy=to_draws @ short.shed,
            hours_by_time=to_times @ is_short,
            energy_by_time=to_times @ short.shed,
            events=events,
            profile_sums=system.fleet.profiles.values.T @ (to_hours @ is_short),
            peak=system.demand.max(axis=0).clip(0),
            worst=np.array([in_focus, mwh, draws[draw], around.start], float),
            worst_tables=_tables(system, failures, short, draw)[:, around],
        )


def _rank(event: tuple[float, ...]) -> tuple[float, ...]:
    return event[:2]


def _tables(system: System, failures: Failures, short: ShortHours, draw: int) -> np.ndarray:
    supply = system.supply(failures, slice(draw, draw + 1))
    plain = np.maximum(supply.margin[0] + system.load, 0)
    of_special = system.special_power - supply.power[0]
    to_zones = membership(system.zones.of_unit[system.special], len(system.zones))
    outages = np.maximum(system.plain_supply - plain + of_special @ to_zones, 0)
    shed = np.zeros(plain.shape)
    shed[short.hour[short.draw == draw]] = short.shed[short.draw == draw]
    return np.array([system.demand, plain, outages, shed])
