"""Draws when each block of a plant or link is out."""

import hashlib
import json
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


class Part(NamedTuple):
    """A unit or a link that can fail. Its `name` is all that its draws depend on."""

    name: str
    rate: float
    repair_hours: float
    blocks: int


@dataclass(frozen=True)
class Outages:
    """One entry for each outage of a block, in the order of the draws.

    Attributes:
        draw: Counted from the first that was asked for.
        start: Its first hour.
        end: The first hour after it, and at most the horizon's length.
    """

    draw: np.ndarray
    start: np.ndarray
    end: np.ndarray


def drawn(part: Part, key: tuple[int, str], draws: range, hours: int) -> Outages:
    """Each block is a two-state Markov chain that starts in its steady state.

    The lengths of its spells are geometric, so they are drawn, and not each hour's state. `key` is
    the seed and the weather year. Each draw has its own place in the stream of random numbers, so
    it is the same whichever others are asked for with it.
    """
    rows = len(draws) * part.blocks
    if part.rate == 1:
        return Outages(np.arange(rows) // part.blocks, np.zeros(rows, int), np.full(rows, hours))
    repair = 1 / part.repair_hours
    failure = min(repair * part.rate / (1 - part.rate), 1)
    expected = hours * part.rate * repair
    cycles = int(expected + 2 * expected**0.5) + 2  # of one round, which is enough for most blocks
    with np.errstate(divide="ignore"):
        per_log = (1 / np.log1p([-failure, -repair])).astype("float32")  # up, and down

    found: list[tuple[np.ndarray, ...]] = []
    row = np.arange(rows)  # those that have not reached the horizon's end
    reached = np.zeros((rows, 1))
    while len(row):
        uniform = _uniform(part, (*key, len(found)), draws, 2 * cycles + 1)
        uniform = uniform[row] if found else uniform
        logs = np.log((1 - uniform[:, 1:]).astype("float32")).reshape(len(row), cycles, 2)
        spells = np.floor(logs * per_log) + 1
        if not found:
            spells[uniform[:, 0] < part.rate, 0, 0] = 0  # it starts in an outage
        ends = spells.reshape(len(row), -1).cumsum(axis=1, dtype=float) + reached
        starts = ends[:, ::2]
        is_inside = starts < hours
        owner = np.repeat(row, is_inside.sum(axis=1))
        found.append((owner, starts[is_inside], np.minimum(ends[:, 1::2][is_inside], hours)))
        goes_on = ends[:, -1] < hours
        row = row[goes_on]
        reached = ends[goes_on, -1:]
    owner, start, end = (np.concatenate(own).astype(int) for own in zip(*found, strict=True))
    order = np.argsort(owner, kind="stable")
    return Outages(owner[order] // part.blocks, start[order], end[order])


def _uniform(part: Part, key: tuple[object, ...], draws: range, width: int) -> np.ndarray:
    """By (draw and block, `width`)."""
    digest = hashlib.sha256(json.dumps([part.name, *key]).encode()).digest()
    bits = np.random.PCG64(int.from_bytes(digest))
    bits.advance(draws.start * part.blocks * width)
    return np.random.Generator(bits).random((len(draws) * part.blocks, width))


class Group:
    """Parts whose outages add up, as they have the same place and the same availability.

    Args:
        outages: By part.
        mw: By part, the size of a block.
        hours: Of the horizon.
    """

    def __init__(self, outages: list[Outages], mw: list[float], hours: int) -> None:
        self._hours = hours
        draw = np.concatenate([own.draw for own in outages])
        order = np.argsort(draw.astype("uint16"), kind="stable")
        self._draw = draw[order]
        ends = np.column_stack(
            [np.concatenate([getattr(own, end) for own in outages]) for end in ("start", "end")]
        )
        self._cell = ends[order] + self._draw[:, None] * (hours + 1)  # (outage, start and end)
        size = np.repeat(mw, [len(own.draw) for own in outages])[order]
        self._change = size[:, None] * [1.0, -1.0]

    def lost(self, draws: slice) -> np.ndarray:
        """The MW that are out, by (draw, time)."""
        own = slice(*np.searchsorted(self._draw, [draws.start, draws.stop]))
        width = self._hours + 1
        cell = self._cell[own].ravel() - draws.start * width
        change = np.bincount(cell, self._change[own].ravel(), (draws.stop - draws.start) * width)
        by_draw = change.astype(float, copy=False).reshape(-1, width)
        return np.cumsum(by_draw, axis=1, out=by_draw)[:, :-1]
