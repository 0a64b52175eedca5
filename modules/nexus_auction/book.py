"""An order book, checked. Hours, zones, blocks and borders are positions, in sorted order."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from nexus_kit.grid import components

NONE = -1  # as a block's parent or group
_HOURS_AT_ONCE = 24


@dataclass(frozen=True)
class Book:
    """A *sign* is 1 to sell and −1 to buy, and so turns a quantity into an export.

    Attributes:
        time: The hours, in UTC.
        zones: Their names.
        orders: By row of the file: `hour`, `zone`, `sign`, `quantity`, `price` and `price_end`.
        blocks: By name: `zone`, `sign`, `price`, `min_ratio`, `parent` and `group`.
        profiles: MW by (block, hour).
        paths: A row for each border in each hour: `hour`, `border`, `source`, `target`, `ntc`,
            `loss` and `is_flow_based`.
        borders: Their names, as in `A>B`.
        domain: A row for each branch in each hour: `hour`, `ram`, and whether it `counts_relief`.
        ptdf: By (row of the domain, zone).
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

    def parts(self) -> list["Book"]:
        """Books of fewer hours that no block joins. Hours without a block go in batches."""
        hours = len(self.time)
        block, hour = np.nonzero(self.profiles)
        number = np.arange(len(self.blocks))
        parent = self.blocks.parent.to_numpy()
        group = self.blocks.group.to_numpy()
        # A graph of the hours, then the blocks, and then their groups.
        starts = hours + np.concatenate([block, number[parent != NONE], number[group != NONE]])
        ends = [hour, hours + parent[parent != NONE], hours + len(number) + group[group != NONE]]
        part = components(hours + 2 * len(number), starts, np.concatenate(ends))
        of_block = part[hours : hours + len(number)]

        parts = [
            self._only(np.flatnonzero(part[:hours] == own), np.flatnonzero(of_block == own))
            for own in np.unique(of_block)
        ]
        free = np.flatnonzero(~np.isin(part[:hours], of_block))
        for start in range(0, len(free), _HOURS_AT_ONCE):
            parts.append(self._only(free[start : start + _HOURS_AT_ONCE], number[:0]))
        return sorted(parts, key=lambda book: book.time[0])

    def _only(self, hours: np.ndarray, blocks: np.ndarray) -> "Book":
        def within(table: pd.DataFrame) -> pd.DataFrame:
            rows = table[table.hour.isin(hours)]
            return rows.assign(hour=np.searchsorted(hours, rows.hour))

        own = self.blocks.iloc[blocks]
        parent = np.where(own.parent == NONE, NONE, np.searchsorted(blocks, own.parent))
        return replace(
            self,
            time=self.time[hours],
            orders=within(self.orders),
            blocks=own.assign(parent=parent),
            profiles=self.profiles[blocks][:, hours],
            paths=within(self.paths),
            domain=within(self.domain),
            ptdf=self.ptdf[self.domain.hour.isin(hours)],
        )

    def in_words(self) -> str:
        """Its hours, for a message."""
        return f"the hours from {self.time[0]:%Y-%m-%d %H:%M} to {self.time[-1]:%Y-%m-%d %H:%M} UTC"
