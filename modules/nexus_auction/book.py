"""An order book, checked. Periods, zones, blocks and borders are positions, in sorted order."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from nexus_kit.grid import components

NONE = -1  # as a block's parent or group
_PERIODS_AT_ONCE = 24


@dataclass(frozen=True)
class Book:
    """A *sign* is 1 to sell and −1 to buy, and so turns a quantity into an export.

    Attributes:
        time: The starts of the periods, in UTC.
        zones: Their names.
        orders: One for each period of a `row` of the file, with `period`, `zone`, `sign`,
            `quantity`, `price` and `price_end`.
        blocks: By name: `zone`, `sign`, `price`, `min_ratio`, `parent` and `group`.
        profiles: MW by (block, period).
        paths: A row for each border in each period: `period`, `border`, `source`, `target`,
            `ntc`, `loss` and `is_flow_based`.
        borders: Their names, as in `A>B`.
        domain: A row for each branch in each `period`, with `ram` and `counts_relief`.
        ptdf: By (row of the domain, zone).
        minutes: The length of each period. Money is for an hour, until the results scale it.
    """

    time: pd.DatetimeIndex
    zones: pd.Index
    orders: pd.DataFrame
    blocks: pd.DataFrame
    profiles: np.ndarray
    paths: pd.DataFrame
    borders: pd.Index
    domain: pd.DataFrame
    ptdf: np.ndarray
    minutes: int

    @property
    def hours(self) -> float:
        """The length of each period."""
        return self.minutes / 60

    def parts(self) -> list["Book"]:
        """Books of fewer periods that no block joins. Periods without a block go in batches."""
        periods = len(self.time)
        block, period = np.nonzero(self.profiles)
        number = np.arange(len(self.blocks))
        parent = self.blocks.parent.to_numpy()
        group = self.blocks.group.to_numpy()
        # A graph of the periods, then the blocks, and then their groups.
        starts = periods + np.concatenate([block, number[parent != NONE], number[group != NONE]])
        ends = [
            period,
            periods + parent[parent != NONE],
            periods + len(number) + group[group != NONE],
        ]
        part = components(periods + 2 * len(number), starts, np.concatenate(ends))
        of_block = part[periods : periods + len(number)]

        parts = [
            self._only(np.flatnonzero(part[:periods] == own), np.flatnonzero(of_block == own))
            for own in np.unique(of_block)
        ]
        free = np.flatnonzero(~np.isin(part[:periods], of_block))
        for start in range(0, len(free), _PERIODS_AT_ONCE):
            parts.append(self._only(free[start : start + _PERIODS_AT_ONCE], number[:0]))
        return sorted(parts, key=lambda book: book.time[0])

    def _only(self, periods: np.ndarray, blocks: np.ndarray) -> "Book":
        def within(table: pd.DataFrame) -> pd.DataFrame:
            rows = table[table.period.isin(periods)]
            return rows.assign(period=np.searchsorted(periods, rows.period))

        own = self.blocks.iloc[blocks]
        parent = np.where(own.parent == NONE, NONE, np.searchsorted(blocks, own.parent))
        return replace(
            self,
            time=self.time[periods],
            orders=within(self.orders),
            blocks=own.assign(parent=parent),
            profiles=self.profiles[blocks][:, periods],
            paths=within(self.paths),
            domain=within(self.domain),
            ptdf=self.ptdf[self.domain.period.isin(periods)],
        )

    def in_words(self) -> str:
        """Its periods, for a message."""
        first, last = self.time[[0, -1]].strftime("%Y-%m-%d %H:%M")
        return f"the {periods_of(self.minutes)} from {first} to {last} UTC"


def periods_of(minutes: int) -> str:
    """What periods of this length are called."""
    return {60: "hours", 30: "half-hours", 15: "quarter-hours"}[minutes]
