"""Small order books for the tests, and a brute-force search that shares no code with ours."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import linprog

from cases import frame

HOURS = pd.date_range("2025-04-01", periods=4, freq="h")


def write_book(folder, **tables):
    """From frames, or text for `frame`. The column `hour` counts hours, and is 0 without it."""
    Path(folder).mkdir()
    for name, table in tables.items():
        rows = frame(table).copy()
        if "hour" in rows or name in ("orders", "blocks"):
            hour = rows.pop("hour") if "hour" in rows else 0
            rows["time"] = HOURS[0] + pd.to_timedelta(hour, "h")
        rows.to_csv(f"{folder}/{name}.csv", index=False, date_format="%Y-%m-%dT%H:%MZ")
    return folder


def both_ways(ntc, **columns):
    """The table of borders, from the MW by pair of zones."""
    pairs = [(one, other, mw) for (one, other), mw in ntc.items()]
    pairs += [(other, one, mw) for one, other, mw in pairs]
    return pd.DataFrame(pairs, columns=["from_zone", "to_zone", "ntc_mw"]).assign(**columns)


def random_book(seed, blocks=5, zones="ABC", hours=2, orders=6, linear=0.0, loss=0.0, shared=False):
    """With round numbers, so that ties and open prices are common.

    With `shared`, most blocks are in the group, and have a minimum that leaves room for another.
    """
    random = np.random.default_rng(seed)
    cells = list(product(range(hours), zones, range(orders)))
    book = {"orders": pd.DataFrame(cells, columns=["hour", "zone", "n"]).drop(columns="n")}
    table = book["orders"]
    table["side"] = random.choice(["buy", "sell"], len(table))
    table["quantity_mw"] = random.integers(1, 8, len(table)) * 10
    table["price"] = random.integers(1, 12, len(table)) * 5 + 20 * (table.side == "buy")
    rise = random.integers(1, 20, len(table)) * np.where(table.side == "buy", -1, 1)
    table["price_end"] = (table.price + rise).where(random.random(len(table)) < linear)
    pairs = [(one, other) for one in zones for other in zones if one < other]
    if pairs:
        book["borders"] = both_ways({pair: random.integers(0, 3) * 10 for pair in pairs}, loss=loss)

    rows = []
    for number in range(blocks):
        side = random.choice(["buy", "sell", "sell"])
        block = {
            "block": f"b{number}",
            "zone": random.choice(list(zones)),
            "side": side,
            "price": random.integers(15, 40) + 30 * (side == "buy"),
            "min_ratio": random.choice([0.2, 0.3, 0.5, 1] if shared else [1, 1, 1, 0.7]),
            "parent": f"b{random.integers(number)}" if number and random.random() < 0.3 else "",
            "group": "g" if random.random() < (0.7 if shared else 0.3) else "",
        }
        for hour in random.choice(hours, random.integers(1, hours + 1), replace=False):
            rows.append(block | {"hour": hour, "quantity_mw": random.integers(4, 14) * 5})
    if rows:
        book["blocks"] = pd.DataFrame(rows)
    return book


class BruteForce:
    """Tries every selection, by the definition of valid prices. A linear order is fine steps."""

    def __init__(self, book, steps=1):
        orders = book["orders"]
        cells = sorted(set(zip(orders.hour, orders.zone, strict=True)))
        self.cells = len(cells)
        columns = []  # each as (its export by cell for one unit, its cost, its upper bound)

        def into(hour, zone, mw):
            return mw * (np.arange(len(cells)) == cells.index((hour, zone)))

        for row in orders.itertuples():
            sign = 1 if row.side == "sell" else -1
            count = 1 if np.isnan(row.price_end) else steps
            rise = np.nan_to_num(row.price_end - row.price)
            for price in row.price + rise * (np.arange(count) + 0.5) / count:
                columns.append(
                    (into(row.hour, row.zone, sign), sign * price, row.quantity_mw / count)
                )
        for row, hour in product(book["borders"].itertuples(), orders.hour.unique()):
            sent = into(hour, row.to_zone, 1 - row.loss) - into(hour, row.from_zone, 1)
            columns.append((sent, 0, row.ntc_mw))
        self.blocks = book["blocks"].groupby("block").first()
        for _, rows in book["blocks"].groupby("block"):
            mw = rows.quantity_mw * np.where(rows.side == "sell", 1, -1)
            columns.append((sum(map(into, rows.hour, rows.zone, mw)), mw @ rows.price, 1))
        exports, self.cost, self.upper = map(np.array, zip(*columns, strict=True))
        self.exports = exports.T
        self.first_block = len(columns) - len(self.blocks)
        self.parent = self.blocks.index.get_indexer(self.blocks.parent)

    def best(self):
        """The greatest welfare with valid prices, and the greatest of all."""
        found = {True: -np.inf, False: -np.inf}
        for selection in map(np.array, product([False, True], repeat=len(self.blocks))):
            lacks_a_parent = (selection & (self.parent >= 0) & ~selection[self.parent]).any()
            if not lacks_a_parent:
                welfare, is_valid = self.judged(selection)
                found[is_valid] = max(found[is_valid], welfare)
        return found[True], max(found.values())

    def judged(self, selection):
        """Its welfare, and whether some duals leave each block's family without a loss."""
        count = len(self.cost)
        blocks = np.eye(count)[self.first_block :]
        lower = (self.blocks.min_ratio.to_numpy() * selection) @ blocks
        upper = self.upper - ~selection @ blocks
        in_group = (self.blocks.group == "g").to_numpy() @ blocks
        links = np.vstack([(blocks - blocks[self.parent])[self.parent >= 0], in_group])
        limits = np.append(np.zeros(len(links) - 1), 1)
        bounds = np.column_stack([lower, upper])
        primal = linprog(self.cost, links, limits, self.exports, np.zeros(self.cells), bounds)
        if primal.status:
            return -np.inf, False

        # The unknowns are the prices, and the duals of the links, the group and all bounds.
        stationary = np.hstack([self.exports.T, -links.T, np.eye(count), -np.eye(count)])
        no_gap = np.concatenate([np.zeros(self.cells), limits, -lower, upper])
        families = np.eye(len(selection))
        for child in reversed(range(len(selection))):  # a parent comes before its children
            if self.parent[child] >= 0:
                families[self.parent[child]] += families[child]
        volumes = (families[selection] @ blocks) * primal.x
        losses = np.zeros((len(volumes), len(no_gap)))
        losses[:, : self.cells] = -volumes @ self.exports.T
        dual = linprog(
            0 * no_gap,
            np.vstack([no_gap, losses]),
            np.append(-primal.fun, -volumes @ self.cost) + 1e-7,
            stationary,
            self.cost,
            [(None, None)] * self.cells + [(0, None)] * (len(no_gap) - self.cells),
        )
        return -primal.fun, dual.status == 0
