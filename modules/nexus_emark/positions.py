"""What each market stage hands to the next."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Futures:
    """One period's futures."""

    sold: np.ndarray  # (unit)
    bought: np.ndarray  # (zone)
    trade: np.ndarray  # (path)
    price: np.ndarray  # (zone)
    shortfall: np.ndarray  # (zone)

    @classmethod
    def none(cls, units: int, zones: int, paths: int) -> "Futures":
        return cls(np.zeros(units), np.zeros(zones), np.zeros(paths), np.zeros(zones), np.zeros(zones))


@dataclass(frozen=True)
class Reserve:
    """One product in one period."""

    held: np.ndarray  # (unit)
    price: np.ndarray  # (zone)
    shortfall: np.ndarray  # (zone)


@dataclass(frozen=True)
class Commitments:
    """What the day-ahead market of one month has to respect."""

    futures: Futures
    upward: np.ndarray | float = 0.0  # (time, unit): FCR and upward FRR
    downward: np.ndarray | float = 0.0
    water_for_later: np.ndarray | float = 0.0  # what the futures of the period's later months need


@dataclass(frozen=True)
class State:
    """What one month leaves to the next."""

    level: np.ndarray  # (dam or storage)
    output: np.ndarray | None = None  # (unit), in the last hour


@dataclass(frozen=True)
class Schedule:
    """One month's hours, with futures and day-ahead together. Time is the first axis."""

    output: np.ndarray  # (unit); charging is negative
    price: np.ndarray  # (place)
    shed: np.ndarray  # (place)
    surplus: np.ndarray  # (place)
    unbought: np.ndarray  # (place)
    trade: np.ndarray  # (path)
    link_flow: np.ndarray  # (link)
    level: np.ndarray  # (dam or storage)
    spill: np.ndarray  # (dam or storage)
    shadow_price: np.ndarray  # (critical)

    @property
    def state(self) -> State:
        return State(self.level[-1], self.output[-1])
