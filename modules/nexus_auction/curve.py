"""A zone's net export curve in one period: all its orders as one rising price."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from nexus_interfaces.arrays import share

NOISE_MW = 4e-6  # an export this near to a bend of the curve counts as on it


@dataclass(frozen=True)
class Curve:
    """It starts with all bids filled and nothing sold. To export more, a zone sells or buys less.

    Attributes:
        bends: The MW of net export at which each *segment* begins, and at which the last one ends.
        low: By segment, the price at its beginning.
        high: The price at its end. It is the same for step orders.
        is_bid: Whether it is made of step orders to buy.
    """

    bends: np.ndarray
    low: np.ndarray
    high: np.ndarray
    is_bid: np.ndarray

    @classmethod
    def of(cls, orders: pd.DataFrame) -> Self:
        """Equal step orders are one segment. At one price, offers come before bids."""
        quantity = orders.quantity.to_numpy()
        is_bid = orders.sign.to_numpy() < 0
        low, high = np.sort(orders[["price", "price_end"]].to_numpy(), axis=1).T
        # Sorted, so that no sum depends on the order of the rows.
        order = np.lexsort([quantity, high, low])
        quantity, is_bid, low, high = quantity[order], is_bid[order], low[order], high[order]

        prices = np.union1d(low, high)
        position = np.searchsorted(prices, low)
        is_step = low == high
        offered = np.bincount(position, quantity * (is_step & ~is_bid), len(prices))
        bid = np.bincount(position, quantity * (is_step & is_bid), len(prices))
        following = np.append(prices[1:], prices[-1:])
        spans = (low[~is_step, None] <= prices) & (prices < high[~is_step, None])
        sloped = share(quantity, high - low)[~is_step] @ spans * (following - prices)

        # Three segments for each price: its offers, its bids, and the slope up to the next.
        width = np.column_stack([offered, bid, sloped]).ravel()
        exists = width > 0
        return cls(
            bends=np.append(0, width[exists].cumsum()) - quantity[is_bid].sum(),
            low=np.repeat(prices, 3)[exists],
            high=np.column_stack([prices, prices, following]).ravel()[exists],
            is_bid=np.tile([False, True, False], len(prices))[exists],
        )

    @cached_property
    def widths(self) -> np.ndarray:
        """MW by segment."""
        return np.diff(self.bends)

    @cached_property
    def is_sloped(self) -> np.ndarray:
        """Whether each segment is made of linear orders."""
        return self.high > self.low

    def cut(self, points: np.ndarray) -> "Curve":
        """The same curve, with one more bend at each of these exports, even where it has one."""
        if not len(self.low) or not len(points):
            return self
        bends = np.sort(np.append(self.bends, np.clip(points, self.bends[0], self.bends[-1])))
        segment = self._segment((bends[:-1] + bends[1:]) / 2, "right")
        return Curve(
            bends,
            low=self._price_in(segment, bends[:-1]),
            high=self._price_in(segment, bends[1:]),
            is_bid=self.is_bid[segment],
        )

    def _segment(self, export: np.ndarray | float, side: str) -> np.ndarray:
        after = self.bends.searchsorted(export, "right" if side == "right" else "left")
        return np.clip(after - 1, 0, len(self.low) - 1)

    def _price_in(self, segment: np.ndarray, export: np.ndarray | float) -> np.ndarray:
        way = share(np.asarray(export - self.bends[segment]), self.widths[segment]).clip(0, 1)
        return self.low[segment] + way * (self.high - self.low)[segment]

    def last_price(self, export: float, away: float = 0.0) -> float:
        """What one MW less of export would save, or that `away` from it. −∞ without any."""
        if export - NOISE_MW <= self.bends[0] or not len(self.low):
            return -np.inf
        return float(self._price_in(self._segment(export - NOISE_MW, "left"), export - away))

    def next_price(self, export: float, away: float = 0.0) -> float:
        """What one MW more of export would cost, or that `away` from it. ∞ without any."""
        if export + NOISE_MW >= self.bends[-1] or not len(self.low):
            return np.inf
        return float(self._price_in(self._segment(export + NOISE_MW, "right"), export + away))

    def ahead(self, export: float, direction: int) -> tuple[float, float, float]:
        """To more export with the `direction` 1, or to less: price, slope, and MW to a bend."""
        price = self.next_price(export) if direction > 0 else self.last_price(export)
        if not np.isfinite(price):
            return price, 0.0, 0.0
        segment = self._segment(export + direction * NOISE_MW, "right" if direction > 0 else "left")
        slope = (self.high[segment] - self.low[segment]) / self.widths[segment]
        return price, float(slope), float(abs(self.bends[segment + (direction > 0)] - export))

    def filled(self, export: float) -> np.ndarray:
        """The MW of each segment that lie below this export."""
        return np.clip(export - self.bends[:-1], 0, self.widths)

    def cost(self, export: float, price: float = 0.0) -> float:
        """The area between the curve and `price`, from the curve's start up to this export."""
        filled = self.filled(export)
        mean_price = self.low + (self.high - self.low) * share(filled, self.widths) / 2
        return float(filled @ (mean_price - price))

    def accepted(self, orders: pd.DataFrame, export: float) -> np.ndarray:
        """The MW of each of the orders that it is made of. Equal ones share pro rata."""
        quantity = orders.quantity.to_numpy()
        if not len(self.low):
            return 0 * quantity
        is_bid = orders.sign.to_numpy() < 0
        low, high = np.sort(orders[["price", "price_end"]].to_numpy(), axis=1).T
        segment = self._segment(export, "right")
        price = self._price_in(segment, export)
        way = self.filled(export)[segment] / self.widths[segment]

        # The share of each order that lies below the export.
        at_the_price = np.where(
            is_bid, way * self.is_bid[segment], 1 if self.is_bid[segment] else way
        )
        if self.is_sloped[segment]:
            at_the_price = 1.0 * (price < self.high[segment])
        of_steps = np.where(low == price, at_the_price, low < price)
        below = np.where(low == high, of_steps, share(price - low, high - low).clip(0, 1))
        return quantity * np.where(is_bid, 1 - below, below)
