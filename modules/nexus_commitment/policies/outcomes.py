"""What wind and sun may turn out to be on a day, and the few outcomes that stand for all."""

import numpy as np
from scipy.spatial.distance import cdist

from nexus import warn
from nexus_commitment.options import PolicyOptions
from nexus_commitment.setting import Window
from nexus_interfaces import Investments
from nexus_kit.forecasts import QUARTERS, Weather
from nexus_kit.markets import Places


class Outcomes:
    """The scenario's own, which are equally likely; or else seeded draws.

    Attributes:
        labels: Of the samples.
    """

    def __init__(self, fleet: Investments, zones: Places, options: PolicyOptions) -> None:
        self._fleet = fleet
        self._seed = options.seed
        self._weather = None
        if "outcomes" in fleet:
            self.labels = np.asarray(fleet.labels("outcome"), str)
            return
        self.labels = (np.arange(options.samples) + 1).astype(str)
        self._weather = Weather(fleet, zones.of_unit, len(zones), options)
        if not len(self._weather.units):
            warn("no unit has forecast errors, so every outcome is the forecast")

    def of(self, window: Window) -> np.ndarray:
        """Available MW by (sample, step, unit)."""
        fleet = self._fleet
        forecast = fleet.available(window.hours)
        available = np.tile(window.by_step(forecast), (len(self.labels), 1, 1))
        if self._weather is None:
            profile = fleet.labels("uncertain_profile").get_indexer(fleet.availability.values)
            units = np.flatnonzero((profile >= 0) & (fleet.kind.values == "variable"))
            shares = fleet.outcomes.values[:, window.hours][..., profile[units]]
            available[..., units] = (
                shares.repeat(window.steps, axis=1) * fleet.capacity.values[units]
            )
            return available

        for sample, own in enumerate(available):
            # So a day's outcomes depend on no other day, nor on how many are drawn.
            random = np.random.default_rng([self._seed, window.hours.start, sample])
            by_quarter = self._weather.outcome(forecast, self._weather.errors(random, len(window)))
            by_step = by_quarter.reshape(len(own), QUARTERS // window.steps, by_quarter.shape[1])
            own[:, self._weather.units] = by_step.mean(axis=1)
        return available


def scenarios_among(samples: np.ndarray, count: int) -> tuple[list[int], np.ndarray]:
    """Heitsch and Römisch's forward selection. Gives the chosen samples, and their probabilities.

    Each next one is that which brings all samples closest to a chosen one.
    """
    points = samples.reshape(len(samples), -1)
    distance = cdist(points, points)
    nearest = np.full(len(points), np.inf)
    chosen: list[int] = []
    while len(chosen) < count and nearest.any():
        left = np.minimum(distance, nearest).sum(axis=1)
        chosen.append(int(left.round(6).argmin()))
        nearest = np.minimum(nearest, distance[chosen[-1]])
    return chosen, np.bincount(distance[chosen].argmin(axis=0)) / len(points)
