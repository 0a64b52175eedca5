"""How much PV and battery make a region's bill, with their annual cost, smallest."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from nexus_distiv.operation import Household
from nexus_interfaces.arrays import share

_FIRST_LOOK = 17  # points, so that the search starts near the best of several dips


@dataclass(frozen=True)
class Supply:
    """Potentials whose unit cost rises evenly from (1 − spread) to (1 + spread) times the mean."""

    potential: np.ndarray
    mean_cost: np.ndarray  # a year
    spread: float
    standing: np.ndarray  # built in earlier years
    standing_cost: np.ndarray | None = None  # a year, at the prices of those years

    def cost(self, built: np.ndarray) -> float:
        """A year, for all potentials."""
        return float(self.costs(built).sum())

    def costs(self, built: np.ndarray) -> np.ndarray:
        """A year, if the cheapest part of each potential is built. What stands keeps its cost."""
        if self.standing_cost is None:
            return self._if_new(built)
        return self.standing_cost + self._if_new(built) - self._if_new(self.standing)

    def _if_new(self, built: np.ndarray) -> np.ndarray:
        relative_cost = 1 - self.spread + self.spread * share(built, self.potential)
        return built * self.mean_cost * relative_cost

    def worth_building(self, value: np.ndarray) -> np.ndarray:
        """The part whose cost is at most this value."""
        spread = max(self.spread, 1e-9)
        used = (value / np.maximum(self.mean_cost, 1e-9) - 1 + spread) / (2 * spread)
        return np.maximum(self.potential * np.clip(used, 0, 1), self.standing)


def battery_size(home: Household, net: np.ndarray, batteries: Supply, to_year: float) -> float:
    """One more MWh earns the value of each day that could fill it. It is built while that pays."""
    transfer = home.storing(net)
    order = np.argsort(-transfer.most.ravel(), kind="stable")
    earnings = np.cumsum(np.maximum(transfer.value.ravel()[order], 0)) * to_year
    sizes = np.minimum(transfer.most.ravel()[order], batteries.worth_building(earnings))
    return float(max(sizes.max(), batteries.standing[0]))


def pv_sizes(
    home: Household, profiles: np.ndarray, roofs: Supply, batteries: Supply, to_year: float
) -> np.ndarray:
    """MW by resource class, whose output for each MW is `profiles` (class, day, hour).

    The classes fill in the order of their cost for each MWh, which leaves one number to search for.
    """
    if not roofs.potential.any():
        return roofs.standing
    yields = np.maximum(profiles.sum(axis=(1, 2)), 1e-9)
    spread = max(roofs.spread, 1e-9)
    # Between the costs at which a class starts or is full, all capacities grow linearly.
    cost_per_mwh = np.maximum(roofs.mean_cost, 1e-9) / yields
    corners = [1 - 2 * spread, 1 - spread, 1 + spread, 1 + 2 * spread]
    levels = np.sort(np.outer(corners, cost_per_mwh), axis=None)
    path = np.array([roofs.worth_building(level * yields) for level in levels])  # (level, class)
    totals = path.sum(axis=1)

    def classes(total: float) -> np.ndarray:
        return np.array([np.interp(total, totals, column) for column in path.T])

    def annual_cost(total: float) -> float:
        built = classes(total)
        pv = np.tensordot(built, profiles, 1)
        shifted = home.shift_to_sun(pv)
        net = home.demand + shifted - pv
        battery = battery_size(home, net, batteries, to_year)
        bill = home.bill(net - home.battery_output(net, battery), shifted)
        return bill * to_year + roofs.cost(built) + batteries.cost(np.array([battery]))

    points = np.linspace(totals[0], totals[-1], _FIRST_LOOK)
    best = int(np.argmin([annual_cost(point) for point in points]))
    bounds = points[max(best - 1, 0)], points[min(best + 1, len(points) - 1)]
    precision = {"xatol": 1e-9 * totals[-1]}
    found = minimize_scalar(annual_cost, bounds=bounds, method="bounded", options=precision).x
    return classes(min(points[best], found, key=annual_cost))
