"""The limits of trade, and a quick way to move spare power to where it lacks."""

from collections.abc import Iterator, Mapping

import numpy as np

from nexus_kit.markets import Paths

_MOST_HOPS = 3  # of a route that the quick way tries


class Trade:
    """A border's NTC goes to its paths in the order of their losses, so each has its own limit.

    Attributes:
        exports: By (path, zone): 1 where it starts, and −(1 − loss) where it ends.
    """

    def __init__(self, paths: Paths) -> None:
        self._paths = paths
        self.exports = paths.exports
        self._start = paths.borders.source[paths.border]
        self._end = paths.borders.target[paths.border]
        self._order = np.argsort(paths.loss, kind="stable").tolist()
        self._has_ac = (paths.to_borders.T @ ~paths.is_link) > 0  # by border
        self._intact = self._within(paths.ntc, np.broadcast_to(paths.capacity, (1, len(paths))))
        self._into = [
            [path for path in self._order if self._end[path] == zone]
            for zone in range(self.exports.shape[1])
        ]

    def __len__(self) -> int:
        return len(self._paths)

    def limits(self, working: Mapping[int, np.ndarray], draws: int) -> np.ndarray:
        """MW by (draw, time, path). `working` has a share by (draw, time) for some links.

        A border that has AC lines too loses as much of its NTC as its links do.
        """
        paths = self._paths
        if not working:
            return np.broadcast_to(self._intact, (draws, *self._intact.shape))
        lost = np.zeros((draws, *self._intact.shape))
        for link, share in working.items():
            for path in np.flatnonzero(paths.to_links[:, link]):
                lost[..., path] = paths.capacity[path] * np.clip(1 - share, 0, 1)
        ntc = np.maximum(paths.ntc - lost @ (paths.to_borders * self._has_ac), 0)
        return self._within(ntc, paths.capacity - lost)

    def _within(self, ntc: np.ndarray, capacity: np.ndarray) -> np.ndarray:
        left = ntc.copy()
        limits = np.zeros((*ntc.shape[:-1], len(self)))
        for path in self._order:
            border = self._paths.border[path]
            limits[..., path] = np.minimum(left[..., border], capacity[..., path])
            left[..., border] -= limits[..., path]
        return limits

    def help_out(self, margin: np.ndarray, limits: np.ndarray) -> None:
        """Cover what lacks from the nearest zones that can spare it. That is not always the most.

        Both are MW by (hour, item), and are left with what remains.
        """
        kept = 1 - self._paths.loss
        for hops in range(1, _MOST_HOPS + 1):
            for zone in np.flatnonzero((margin < 0).any(axis=0)).tolist():
                hours = np.flatnonzero(margin[:, zone] < 0)
                for route in self._routes([zone], hops):
                    source = self._start[route[0]]
                    on_the_way = np.cumprod([1, *kept[route]])  # of a MW that is sent
                    if not on_the_way[-1]:
                        continue
                    lacking = -margin[hours, zone]
                    room = (limits[hours[:, None], route] / on_the_way[:-1]).min(axis=1)
                    sent = np.minimum(room, margin[hours, source]).clip(0)
                    is_covered = sent * on_the_way[-1] >= lacking
                    sent = np.where(is_covered, lacking / on_the_way[-1], sent)
                    margin[hours, source] = margin[hours, source] - sent
                    margin[hours, zone] = np.where(is_covered, 0, sent * on_the_way[-1] - lacking)
                    limits[hours[:, None], route] -= sent[:, None] * on_the_way[:-1]
                    hours = hours[~is_covered]
                    if not len(hours):
                        break

    def _routes(self, zones: list[int], hops: int) -> Iterator[list[int]]:
        """The paths of each route into the last of these `zones` that passes none of them."""
        for path in self._into[zones[-1]]:
            if self._start[path] in zones:
                continue
            if hops == 1:
                yield [path]
            else:
                for before in self._routes([*zones, self._start[path]], hops - 1):
                    yield [*before, path]
