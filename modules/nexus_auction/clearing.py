"""Clears a book, part by part."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import xarray as xr

from nexus import InputError, ModuleError, progress, warn
from nexus_auction.book import Book
from nexus_auction.coupling import Coupling, Volumes
from nexus_auction.curve import NOISE_MW
from nexus_auction.prices import ValidPrices
from nexus_auction.reading import read_book
from nexus_auction.results import Cleared, as_dataset
from nexus_auction.search import best_valid
from nexus_auction.sequential import Move, sequential
from nexus_kit.cores import serial_blas
from nexus_kit.lp import NotOptimalError
from nexus_kit.markets import IntuitiveTrade

METHODS = ("welfare", "sequential")
# The exchanges' floor is reported to have fallen in May 2026. Open prices depend on it.
_FLOOR = -600
_EARLIER_FLOOR = -500


@dataclass(frozen=True)
class _Rules:
    method: str
    floor: float
    cap: float
    seconds: float


@serial_blas()
def clear(
    book: str | Path,
    *,
    method: str = "welfare",
    intuitive: bool = False,
    curves: bool = False,
    price_floor: float | None = None,
    price_cap: float = 4000,
    time_limit: float = 600,
) -> xr.Dataset:
    """Clear the order book in a folder. Gives what `nexus auction` stores as auction.nc.

    Args:
        book: The folder.
        method: `welfare`, or the paper's `sequential`.
        intuitive: Whether flow-based trade must go from cheap zones to dear ones.
        curves: Whether to add the net export curves.
        price_floor: The lowest price of an order: −500, or −600 if the book has any below that.
        price_cap: The highest.
        time_limit: Seconds for the search among the blocks of one day.
    """
    rules = _Rules(method, _FLOOR if price_floor is None else price_floor, price_cap, time_limit)
    _check(rules)
    whole = read_book(Path(book), rules.floor, price_cap)
    prices = np.concatenate([whole.orders.price, whole.orders.price_end, whole.blocks.price])
    if price_floor is None and prices.min() >= _EARLIER_FLOOR:
        rules = replace(rules, floor=_EARLIER_FLOOR)
    if method == "sequential":
        _refuse_what_it_cannot_see(whole)
    if intuitive and not whole.paths.is_flow_based.any():
        warn("intuitive has no effect: no border is flow-based")

    parts = []
    for part in progress(whole.parts()):
        try:
            cleared = _cleared(part, rules)
            parts.append(_made_intuitive(cleared, rules) if intuitive else cleared)
        except NotOptimalError as error:
            raise _failure(part, str(error)) from None
        if parts[-1].gap:
            warn(
                f"NOT OPTIMAL: the search among the blocks of {part.in_words()} ended at its time "
                f"limit. The result is valid, but one with up to {parts[-1].gap:,.2f} more "
                "welfare may exist"
            )
    result = as_dataset(whole, parts, method == "sequential", intuitive, curves)
    beyond = int(((result.price < rules.floor) | (result.price > price_cap)).sum())
    if beyond:
        warn(f"{beyond:,} prices lie beyond the floor or the cap, as no valid ones lie within")
    return result


def _check(rules: _Rules) -> None:
    problems = []
    if rules.method not in METHODS:
        problems.append(f"method: {rules.method!r} is neither welfare nor sequential")
    if not -1e5 <= rules.floor < rules.cap <= 1e5:
        problems.append("the price floor must be below the cap, and both within ±100,000")
    if not rules.seconds >= 0:
        problems.append("the time limit cannot be negative")
    if problems:
        raise InputError(*problems)


def _refuse_what_it_cannot_see(book: Book) -> None:
    has = {
        "blocks": len(book.blocks),
        "losses": book.paths.loss.any(),
        "a domain": book.paths.is_flow_based.any(),
    }
    unseen = [name for name in has if has[name]]
    if unseen:
        raise InputError(
            "the sequential method sees only net export curves and NTCs, "
            f"and this book has {' and '.join(unseen)}. Use the method welfare"
        )


def _failure(part: Book, ending: str) -> Exception:
    if "infeasible" in ending and (part.domain.ram < 0).any():
        period = part.time[part.domain.period[part.domain.ram < 0].min()]
        return InputError(
            f"no valid trade fits the domain in {part.in_words()}. "
            f"Its first ram_mw below 0 is for {period:%Y-%m-%d %H:%M} UTC"
        )
    return ModuleError(f"the clearing of {part.in_words()} ended {ending}")


def _cleared(book: Book, rules: _Rules) -> Cleared:
    coupling = Coupling(book)
    gap = 0.0
    moves: list[Move] = []
    if rules.method == "sequential":
        volumes, moves = sequential(coupling)
    else:
        found = best_valid(coupling, rules.seconds, rules.floor, rules.cap)
        volumes = found.volumes
        gap = found.gap * book.hours
    prices = ValidPrices(coupling, volumes).chosen(rules.floor, rules.cap)
    return Cleared(coupling, volumes, prices, gap, moves)


def _made_intuitive(plain: Cleared, rules: _Rules) -> Cleared:
    """In each period that is not intuitive, the domain's full rows stop counting relief."""
    cleared = plain
    while True:
        coupling = cleared.coupling
        book = coupling.book
        trade, failing = _intuitive_trade(coupling, cleared.volumes, cleared.prices.price)
        if not len(failing):
            volumes = replace(cleared.volumes, trade=trade)
            lost = coupling.cost(cleared.volumes) - coupling.cost(plain.volumes)
            return replace(cleared, volumes=volumes, welfare_lost=lost * book.hours)
        is_full = cleared.volumes.trade @ coupling.loading > coupling.ram - NOISE_MW
        to_change = is_full & book.domain.period.isin(failing) & book.domain.counts_relief
        if not to_change.any():
            raise NotOptimalError("with trade that cannot be made intuitive")
        domain = book.domain.assign(counts_relief=book.domain.counts_relief & ~to_change)
        cleared = _cleared(replace(book, domain=domain), rules)


def _intuitive_trade(
    coupling: Coupling, volumes: Volumes, price: np.ndarray
) -> tuple[np.ndarray, list[int]]:
    """MW by path, and the periods that have no intuitive trade."""
    paths = coupling.book.paths
    trade = volumes.trade.copy()
    coupled = np.flatnonzero(paths.is_flow_based)
    failing = []
    if len(coupled):
        finder = IntuitiveTrade(coupling.source[coupled], coupling.target[coupled], len(price))
        period_of = paths.period.to_numpy()[coupled]
        for period in np.unique(period_of):
            is_own = period_of == period
            least = finder.least(volumes.trade[coupled] * is_own, price)
            if least is None:
                failing.append(period)
            else:
                trade[coupled[is_own]] = least[is_own]
    return trade, failing
