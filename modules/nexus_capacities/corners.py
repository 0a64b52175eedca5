"""Which corners of a box of exchanges are tested: all of them, or those that a search finds.

A *corner* is 1 or 0 by pair of zones: whether its exchange is at its most or at its least.
"""

from itertools import product

import numpy as np

from nexus_capacities.exchanges import NOISE_MW, Exchanges

MOST_PAIRS_FOR_ALL = 14  # each one more doubles the corners
_RANDOM_STARTS = 64
# A box is widened by these factors in turn, so that a search feels a limit before it reaches it.
_WIDENINGS = (4, 2, 1.4, 1.1, 1.02)


class Corners:
    """The corners that are known so far.

    Args:
        pairs: The zones at each border, by (pair, 2).
    """

    def __init__(self, pairs: np.ndarray) -> None:
        self.are_all = len(pairs) <= MOST_PAIRS_FOR_ALL
        self.known = _every_corner(len(pairs)) if self.are_all else _starts(pairs)  # (corner, pair)
        self._starts = len(self.known)

    def exchange_at(self, number: int, box: np.ndarray) -> np.ndarray:
        """In MW by pair."""
        return _exchange(self.known[number], box)

    def search(self, box: np.ndarray, exchanges: Exchanges) -> None:
        """Add the corners that fail, of those that a climb from each start ends at."""
        if self.are_all:
            return
        ends = np.unique(
            [_climbed(own, box, exchanges) for own in self.known[: self._starts]], axis=0
        )
        failing = [exchanges.miss(_exchange(own, box)).mw > NOISE_MW for own in ends]
        self.known = np.vstack([self.known, ends[failing]])


def _exchange(corner: np.ndarray, box: np.ndarray) -> np.ndarray:
    return np.where(corner, box[1], box[0])


def _every_corner(pairs: int) -> np.ndarray:
    """In Gray's order, so that each corner's solve starts next to the last one's."""
    corners = np.array(list(product((0, 1), repeat=pairs)))
    corners[:, 1:] ^= corners[:, :-1].copy()
    return corners


def _starts(pairs: np.ndarray) -> np.ndarray:
    """Each zone's full export and full import, with the other borders at random; and more."""
    zones = np.unique(pairs)
    random = np.random.default_rng(0)
    starts = random.integers(2, size=(2 * len(zones) + _RANDOM_STARTS, len(pairs)))
    for row, (zone, exports) in enumerate(product(zones, (1, 0))):
        starts[row, pairs[:, 0] == zone] = exports
        starts[row, pairs[:, 1] == zone] = 1 - exports
    return starts


def _climbed(corner: np.ndarray, box: np.ndarray, exchanges: Exchanges) -> np.ndarray:
    """Go to the corner that the nearest limits of the grid slope to, again and again."""
    centre = box.mean(axis=0)
    for widening in _WIDENINGS:
        miss = exchanges.miss(centre + widening * (_exchange(corner, box) - centre))
        if miss.mw <= NOISE_MW:
            break
        slope = miss.slope.round(9)
        corner = np.where(slope == 0, corner, slope > 0)
    return corner
