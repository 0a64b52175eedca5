"""Lets a caller see the orders that an hourly market clears. No dataset holds them."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from nexus_kit.lp import Limits
from nexus_kit.markets.auction import Orders, Transmission


@dataclass(frozen=True)
class RecordedHour:
    """All that went into one clearing.

    Attributes:
        orders: With those of the reservoirs, as they were in that hour.
        pool_place: Each pool's place.
        bid_pools: The pools that stand for demand, which offers not to buy.
        transmission: What joins the places.
        limits: The transmission's, through the month.
        hour: The position in that month.
    """

    orders: Orders
    pool_place: np.ndarray
    bid_pools: slice
    transmission: Transmission
    limits: Limits
    hour: int


@dataclass
class Recording:
    """By time, the last clearing of each hour that is `wanted`. A pre-run is never the last."""

    wanted: pd.DatetimeIndex
    hours: dict[pd.Timestamp, RecordedHour] = field(default_factory=dict)

    def note(self, when: np.datetime64, hour: RecordedHour) -> None:
        """Keep it, if it is wanted."""
        if when in self.wanted:
            self.hours[pd.Timestamp(when)] = hour


_recording: ContextVar[Recording | None] = ContextVar("recording", default=None)


@contextmanager
def recording(hours: pd.DatetimeIndex) -> Iterator[Recording]:
    """Keep these hours of every `SpotMarket` that clears them inside."""
    own = Recording(hours)
    token = _recording.set(own)
    try:
        yield own
    finally:
        _recording.reset(token)


def current_recording() -> Recording | None:
    """That of the `recording` that this runs in, if any."""
    return _recording.get()
