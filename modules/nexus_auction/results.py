"""From the cleared parts of a book to its dataset."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from nexus_auction.book import NONE, Book
from nexus_auction.coupling import Coupling, Volumes
from nexus_auction.prices import Prices
from nexus_auction.sequential import Move
from nexus_interfaces.arrays import share

_DECIMALS = 6  # beyond, prices and MW hold only the solver's rounding
_EARNS = 1e-6  # for each MWh, from which a rejected block would have earned money

# Each variable's dimensions, unit and meaning. Money is in the book's own currency.
_VARIABLES = {
    "price": ("time zone", "money/MWh", "The valid price nearest to the middle of its range"),
    "price_low": ("time zone", "money/MWh", "The lowest valid price"),
    "price_high": ("time zone", "money/MWh", "The highest valid price"),
    "net_position": ("time zone", "MW", "Sold less bought"),
    "consumer_surplus": ("time zone", "money", "Accepted bids, less what they pay"),
    "producer_surplus": ("time zone", "money", "What accepted offers earn, less what they ask"),
    "trade": ("time border", "MW", "Sent"),
    "congestion_rent": ("time border", "money", "What arrives at its price, less what is sent"),
    "accepted": ("order", "MW", "Of the order in this row of the file"),
    "ratio": ("block", "1", "The share that is accepted, in all its hours"),
    "paradoxically_rejected": ("block", "1", "Rejected, though it would have earned money"),
    "welfare": ("", "money", "Consumer surplus + producer surplus + congestion rent"),
    "gap": ("", "money", "The welfare that a longer search might still add"),
    "made_intuitive": ("time", "1", "Whether rows of the domain have stopped counting relief"),
    "welfare_lost": ("", "money", "To intuitive coupling"),
    "curve_export": ("time zone point", "MW", "Net export, with the accepted blocks"),
    "curve_price": ("time zone point", "money/MWh", "The price at that export"),
    "move_time": ("move", "", "The hour"),
    "move_route": ("move", "1", "From the zone that sells, through any others"),
    "move_mw": ("move", "MW", "Moved"),
    "move_from_price": ("move", "money/MWh", "Of the next MW of the zone that sells, before it"),
    "move_to_price": ("move", "money/MWh", "Of the last MW of the zone that buys, before it"),
}


@dataclass(frozen=True)
class Cleared:
    """One part of a book."""

    coupling: Coupling
    volumes: Volumes
    prices: Prices
    gap: float
    moves: list[Move]
    welfare_lost: float = 0.0


def as_dataset(
    book: Book, parts: list[Cleared], with_moves: bool, intuitive: bool, with_curves: bool
) -> xr.Dataset:
    """In the order of the whole book."""
    coords: dict[str, Any] = {
        "time": book.time.values,
        "zone": book.zones.values.astype(str),
        "border": book.borders.values.astype(str),
        "order": np.unique(book.orders.row.to_numpy(int)),
        "block": book.blocks.index.values.astype(str),
    }
    in_order = np.argsort(np.concatenate([part.coupling.book.time for part in parts]))
    accepted = [_accepted(part) for part in parts]
    timed = [
        _by_zone(part, own) | _by_border(part) for part, own in zip(parts, accepted, strict=True)
    ]
    values: dict[str, Any] = {
        name: np.concatenate([one[name] for one in timed])[in_order] for name in timed[0]
    }
    by_row = pd.concat(accepted).groupby(book.orders.row).mean()
    values["accepted"] = by_row.round(_DECIMALS).to_numpy()
    blocks = pd.concat([_by_block(part) for part in parts]).reindex(book.blocks.index)
    values |= {name: column.to_numpy() for name, column in blocks.items()}
    shares = ("consumer_surplus", "producer_surplus", "congestion_rent")
    values["welfare"] = sum(values[name].sum() for name in shares)
    values["gap"] = sum(part.gap for part in parts)

    if intuitive:
        values["made_intuitive"] = np.concatenate(list(map(_changed_periods, parts)))[in_order]
        values["welfare_lost"] = round(sum(part.welfare_lost for part in parts), _DECIMALS)
    if with_curves:
        values["curve_export"], values["curve_price"] = _curves(parts)[:, in_order]
    if with_moves:
        values |= _moves(parts)
    variables = {}
    for name, array in values.items():
        dims, units, meaning = _VARIABLES[name]
        attrs = {"long_name": meaning} | ({"units": units} if units else {})
        variables[name] = xr.Variable(dims.split(), array, attrs)
    return xr.Dataset(variables, coords, {"minutes": book.minutes} if book.hours < 1 else {})


def _accepted(part: Cleared) -> pd.Series:
    """MW by order."""
    cells = zip(part.coupling.curves, part.coupling.orders, part.volumes.export, strict=True)
    accepted = [curve.accepted(orders, export) for curve, orders, export in cells]
    rows = np.concatenate([orders.index for orders in part.coupling.orders])
    return pd.Series(np.concatenate(accepted), rows).reindex(part.coupling.book.orders.index)


def _by_zone(part: Cleared, accepted: pd.Series) -> dict[str, np.ndarray]:
    book = part.coupling.book
    shape = (len(book.time), len(book.zones))
    price = part.prices.price.reshape(shape)

    # Orders and the blocks' periods, side by side.
    orders = book.orders
    way = share(accepted.to_numpy(), orders.quantity.to_numpy())
    mean_price = orders.price + (orders.price_end - orders.price) * way / 2
    block, block_period = np.nonzero(book.profiles)
    blocks = book.blocks.iloc[block]
    period = np.append(orders.period, block_period).astype(int)
    zone = np.append(orders.zone, blocks.zone).astype(int)
    sign = np.append(orders.sign, blocks.sign)
    volume = np.append(accepted, book.profiles[block, block_period] * part.volumes.ratio[block])
    margin = sign * (price[period, zone] - np.append(mean_price, blocks.price))
    surplus = margin * volume * book.hours

    def summed(amounts: np.ndarray) -> np.ndarray:
        return np.bincount(period * shape[1] + zone, amounts, price.size).reshape(shape)

    found = {
        "price": price,
        "price_low": part.prices.low.reshape(shape),
        "price_high": part.prices.high.reshape(shape),
        "net_position": summed(sign * volume),
        "consumer_surplus": summed(surplus * (sign < 0)),
        "producer_surplus": summed(surplus * (sign > 0)),
    }
    return {name: values.round(_DECIMALS) + 0.0 for name, values in found.items()}


def _by_border(part: Cleared) -> dict[str, np.ndarray]:
    book = part.coupling.book
    trade = part.volumes.trade
    by_path = {
        "trade": trade,
        "congestion_rent": -trade * book.hours * (part.coupling.sends @ part.prices.price),
    }
    found = {}
    for name, values in by_path.items():
        found[name] = np.zeros((len(book.time), len(book.borders)))
        at = (book.paths.period.to_numpy(int), book.paths.border.to_numpy(int))
        found[name][at] = values.round(_DECIMALS) + 0.0
    return found


def _by_block(part: Cleared) -> pd.DataFrame:
    coupling = part.coupling
    ratio = part.volumes.ratio.round(9)
    is_accepted = ratio > 0
    earnings = coupling.block_exports @ part.prices.price - coupling.block_cost
    would_earn = earnings > _EARNS * coupling.book.profiles.sum(axis=1)
    has_its_parent = (coupling.parent == NONE) | is_accepted[coupling.parent]
    is_group_used = coupling.groups @ (is_accepted @ coupling.groups) > 0
    is_paradox = ~is_accepted & would_earn & has_its_parent & ~is_group_used
    columns = {"ratio": ratio, "paradoxically_rejected": is_paradox}
    return pd.DataFrame(columns, coupling.book.blocks.index)


def _changed_periods(part: Cleared) -> np.ndarray:
    book = part.coupling.book
    return np.isin(np.arange(len(book.time)), book.domain.period[~book.domain.counts_relief])


def _curves(parts: list[Cleared]) -> np.ndarray:
    """Exports and prices by (2, time, zone, point): both ends of each segment, and then NaN."""
    longest = max(len(curve.low) for part in parts for curve in part.coupling.curves)
    tables = []
    for part in parts:
        coupling = part.coupling
        of_blocks = part.volumes.ratio @ coupling.block_exports
        points = np.full((2, len(coupling.curves), 2 * longest), np.nan)
        for cell, curve in enumerate(coupling.curves):
            count = 2 * len(curve.low)
            points[0, cell, :count] = np.repeat(curve.bends, 2)[1:-1] + of_blocks[cell]
            points[1, cell, :count] = np.column_stack([curve.low, curve.high]).ravel()
        tables.append(points.reshape(2, len(coupling.book.time), len(coupling.book.zones), -1))
    return np.concatenate(tables, axis=1)


def _moves(parts: list[Cleared]) -> dict[str, np.ndarray]:
    made = [(part.coupling.book, move) for part in parts for move in part.moves]
    return {
        "move_time": np.array([book.time[move.period] for book, move in made], "datetime64[ns]"),
        "move_route": np.array([">".join(book.zones[move.route]) for book, move in made], str),
        "move_mw": np.array([move.quantity for _, move in made], float),
        "move_from_price": np.array([move.from_price for _, move in made], float),
        "move_to_price": np.array([move.to_price for _, move in made], float),
    }
