"""How much PV and battery make a region's bill, with their annual cost, smallest."""

import numpy as np
from scipy.optimize import minimize_scalar

from nexus_distiv.operation import Household
from nexus_distiv.potentials import Supply

_FIRST_LOOK = 17  # points, so that the search starts near the best of several dips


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
    corners = np.array([[1 - 2 * spread], [1 - spread], [1 + spread], [1 + 2 * spread]])
    costs = corners * np.maximum(roofs.mean_cost, 1e-9) - roofs.subsidy
    if (roofs.most < roofs.potential).any():
        costs = np.vstack([costs, roofs.marginal_cost(roofs.most)])
    levels = np.sort(costs / yields, axis=None)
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
        of_roofs = roofs.cost(built) - (roofs.subsidy * built).sum()
        return bill * to_year + of_roofs + batteries.cost(np.array([battery]))

    points = np.linspace(totals[0], totals[-1], _FIRST_LOOK)
    best = int(np.argmin([annual_cost(point) for point in points]))
    bounds = points[max(best - 1, 0)], points[min(best + 1, len(points) - 1)]
    precision = {"xatol": 1e-9 * totals[-1]}
    found = minimize_scalar(annual_cost, bounds=bounds, method="bounded", options=precision).x
    return classes(min(points[best], found, key=annual_cost))
