"""Two markets in which sellers plan on the last price, and overreact. Both clear at 10."""

import numpy as np

from nexus import Interface, Variable

GOODS = {"good": ["grain", "pork"]}
SUPPLY_ELASTICITY = np.array([0.9, 1.5])
DEMAND_ELASTICITY = -0.6


class Prices(Interface, name="prices"):
    """The loop's feedback."""

    price = Variable("good", "EUR/t", "The price at which the harvest sells", low=1e-9, neutral=8)


class Harvest(Interface, name="harvest"):
    """What the sellers bring to market."""

    amount = Variable("good", "t", "What was produced", low=0)


def sellers(prices: Prices | None) -> Harvest:
    """Produce what paid at the last price."""
    expected = prices.price.values if prices else 8
    return Harvest.build(GOODS, amount=100 * (expected / 10) ** SUPPLY_ELASTICITY)


def buyers(harvest: Harvest) -> Prices:
    """Pay what clears the harvest."""
    return Prices.build(GOODS, price=10 * (harvest.amount.values / 100) ** (1 / DEMAND_ELASTICITY))
