"""What each market stage hands to the next."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Futures:
    """One month's futures."""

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
    """One product in one week."""

    held: np.ndarray  # (unit)
    price: np.ndarray  # (zone)
    shortfall: np.ndarray  # (zone)


@dataclass(frozen=True)
class Schedule:
    """One month's hours, with futures and day-ahead together. Time is the first axis."""

    output: np.ndarray  # (unit); charging is negative
    price: np.ndarray  # (zone)
    shed: np.ndarray  # (zone)
    surplus: np.ndarray  # (zone)
    trade: np.ndarray  # (path)
    level: np.ndarray  # (dam or storage)
    spill: np.ndarray  # (dam or storage)
