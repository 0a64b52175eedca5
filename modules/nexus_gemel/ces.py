"""Nests of constant elasticity of substitution, in calibrated share form.

At the benchmark, every price is 1.
"""

import numpy as np

from nexus_interfaces.arrays import share


def nest(
    values: np.ndarray, prices: np.ndarray, sigma: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The bundle's price (Σ θ p^(1−σ))^(1/(1−σ)), and each input's use, (price / p)^σ.

    `values` are the benchmark's by (input, user), and σ is by user. A negative σ gives a
    transformation frontier.
    """
    total = values.sum(axis=0)
    theta = np.where(total != 0, share(values, total), 1 / len(values))
    is_cobb_douglas = np.abs(sigma - 1) < 1e-9
    power = np.where(is_cobb_douglas, 1, 1 - sigma)
    price = (theta * prices**power).sum(axis=0) ** (1 / power)
    if is_cobb_douglas.any():
        price = np.where(is_cobb_douglas, np.exp((theta * np.log(prices)).sum(axis=0)), price)
    return price, (price / prices) ** sigma


def pair(first: np.ndarray | float, second: np.ndarray | float) -> np.ndarray:
    """Two inputs of a nest."""
    return np.stack(np.broadcast_arrays(first, second))
