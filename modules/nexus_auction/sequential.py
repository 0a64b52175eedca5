"""Louyrette's sequential method (section II.A): it sees only net export curves and NTCs.

Power moves from the cheapest next MW to the dearest, directly if it can, and else through other
zones. Unlike the paper, it ends only when no pair of zones gains, so it reaches the optimum.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import shortest_path

from nexus_auction.coupling import Coupling, Volumes
from nexus_auction.curve import NOISE_MW, Curve
from nexus_kit.lp import NotOptimalError

_MET = 1e-8  # prices that differ by less have met
_MOST_MOVES = 1_000_000


@dataclass(frozen=True)
class Move:
    """MW along a route of zones, from the price at its first to that at its last."""

    period: int
    route: list[int]
    quantity: float
    from_price: float
    to_price: float


def sequential(coupling: Coupling) -> tuple[Volumes, list[Move]]:
    """For a book without blocks, losses or a domain."""
    book = coupling.book
    zones = len(book.zones)
    at = tuple(book.paths[name].to_numpy(int) for name in ("period", "source", "target"))
    ntc = np.zeros((len(book.time), zones, zones))
    ntc[at] = coupling.ntc
    periods = [
        _Period(period, coupling.curves[period * zones : (period + 1) * zones], ntc[period])
        for period in range(len(book.time))
    ]
    moves = [move for period in periods for move in period.moves()]
    flow = np.array([period.flow for period in periods])
    volumes = Volumes(flow.sum(axis=2).ravel(), np.maximum(flow[at], 0), np.zeros(0), coupling.ntc)
    return volumes, moves


class _Period:
    def __init__(self, period: int, curves: list[Curve], ntc: np.ndarray) -> None:
        self._period = period
        self._curves = curves
        self._ntc = ntc  # MW by (from zone, to zone)
        self.flow = np.zeros(ntc.shape)  # likewise; the way back has its negative

    def moves(self) -> list[Move]:
        """Make them all."""
        made: list[Move] = []
        while len(made) < _MOST_MOVES:
            more = self._next_moves()
            if not more:
                return made
            made += more
        raise NotOptimalError("with moves that did not end")

    def _next_moves(self) -> list[Move]:
        """Those of one pair, and of the zones that have met its prices, up to the next event."""
        export = self.flow.sum(axis=1)
        room = self._ntc - self.flow  # to undo a move is capacity too
        hops, before = shortest_path(room > NOISE_MW / 4, unweighted=True, return_predecessors=True)
        selling = _Side(self._curves, export, direction=1)
        buying = _Side(self._curves, export, direction=-1)
        can_move = np.isfinite(hops) & (hops > 0)
        gain = np.where(can_move, buying.price - selling.price[:, None], -np.inf)
        if gain.max() <= _MET:
            return []
        nearest = np.where(gain >= gain.max() - _MET / 2, hops, np.inf).argmin()
        source, target = np.unravel_index(nearest, gain.shape)

        sells = selling.shares(source, np.isfinite(hops[:, source]))
        buys = buying.shares(target, np.isfinite(hops[target]))
        routes = [_route(before, one, other) for one, other in np.argwhere(np.outer(sells, buys))]
        rate = np.zeros(room.shape)  # for each MW that is moved in all
        for route in routes:
            rate[route[:-1], route[1:]] += sells[route[0]] * buys[route[-1]]
        rate -= rate.T

        narrowing = selling.steepness(sells) + buying.steepness(buys)
        limits = [
            (room[rate > 0] / rate[rate > 0]).min(),
            selling.reach(sells),
            buying.reach(buys),
            gain[source, target] / narrowing if narrowing else np.inf,
        ]
        self.flow += min(limits) * rate
        prices = (selling.price[source], buying.price[target])
        return [
            Move(self._period, route, min(limits) * sells[route[0]] * buys[route[-1]], *prices)
            for route in routes
        ]


class _Side:
    """The next MW of each zone: to export more with the `direction` 1, and less with −1."""

    def __init__(self, curves: list[Curve], export: np.ndarray, direction: int) -> None:
        self._direction = direction
        ahead = [curve.ahead(own, direction) for curve, own in zip(curves, export, strict=True)]
        self.price, self._slope, self._length = np.array(ahead).T

    def shares(self, first: np.intp, is_joined: np.ndarray) -> np.ndarray:
        """Of a move: those that have met the first one's price share it so that they stay level."""
        has_met = is_joined & (np.abs(self.price - self.price[first]) <= _MET)
        if (self._slope[has_met] == 0).any():
            alone = first if self._slope[first] == 0 else np.argmax(has_met & (self._slope == 0))
            return 1.0 * (np.arange(len(has_met)) == alone)
        give = np.divide(1, self._slope, out=np.zeros(len(has_met)), where=has_met)
        return give / give.sum()

    def steepness(self, shares: np.ndarray) -> float:
        """How far their price moves for each MW."""
        return float((shares * self._slope).max())

    def reach(self, shares: np.ndarray) -> float:
        """The MW until one of them is at a bend of its curve, or their price meets another's."""
        moving = shares > 0
        to_a_bend = (self._length[moving] / shares[moving]).min()
        lead = self._direction * (self.price - self.price[moving][0])
        if not self.steepness(shares):
            return float(to_a_bend)
        return float(min(to_a_bend, lead[lead > _MET].min(initial=np.inf) / self.steepness(shares)))


def _route(before: np.ndarray, source: int, target: int) -> list[int]:
    route = [target]
    while route[0] != source:
        route.insert(0, before[source, route[0]])
    return route
