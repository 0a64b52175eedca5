"""Auctions with one buyer and no grid, which need no solver."""

import numpy as np

from nexus_interfaces.arrays import share

_PRICE_DECIMALS = 9  # offers that agree to here are equal
_NOISE_MW = 1e-7


def merit_order(
    volume: np.ndarray, price: np.ndarray, wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Take the cheapest offers until each case has the MW `wanted`, or all. Equal ones share alike.

    `volume` and `price` are by (case, offer). Gives the MW accepted, likewise; and each case's
    dearest accepted price, or NaN.
    """
    if not volume.size:
        return np.zeros(volume.shape), np.full(len(wanted), np.nan)
    price = np.broadcast_to(price, volume.shape).round(_PRICE_DECIMALS)
    order = np.argsort(price)
    so_far = np.take_along_axis(volume, order, axis=1).cumsum(axis=1)
    taken = np.minimum(wanted, so_far[:, -1])
    case = np.arange(len(volume))
    dearest = price[case, order[case, (so_far >= taken[:, None] - _NOISE_MW).argmax(axis=1)]]

    cheaper = volume * (price < dearest[:, None])
    marginal = volume * (price == dearest[:, None])
    part = share(taken - cheaper.sum(axis=1), marginal.sum(axis=1)).clip(0, 1)
    return cheaper + marginal * part[:, None], np.where(taken > _NOISE_MW, dearest, np.nan)
