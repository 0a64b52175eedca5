"""Fits the accounts' electricity sector to the market's, so that a euro is the same in both."""

from dataclasses import dataclass

import pandas as pd

from nexus import warn
from nexus_interfaces import EconomyBase
from nexus_kit.options import euro_rate

OTHER_UTILITIES = "electricity: the rest of the sector"
_SWISS_UNIT_EUR = 1e6 / 1.3285  # a million USD, at the ECB's mean rate of 2014


@dataclass(frozen=True)
class Scaled:
    """Accounts whose electricity sector sells what the market does, with its grid and retail."""

    sam: pd.DataFrame
    unit: float  # what 1 in the matrix is worth
    generation_share: float  # of the market's sales, in the sector's


def scaled(sam: pd.DataFrame, base: EconomyBase, sales: float, generation_share: float) -> Scaled:
    """`sales` is the year's demand at the reference's price.

    A sector that is too large is split. Its rest, such as gas and heat, becomes one that the
    market does not touch, and so the economy keeps its size.
    """
    delivered = sam.loc["electricity"].drop(["electricity", "world"]).sum()
    unit = _unit(base)
    if sales <= 0:
        return Scaled(sam, unit or 0.0, generation_share)
    if unit is None or sales > delivered * unit:
        fitting = sales / generation_share / delivered
        cause = "sam_unit does not say what it is in"
        if unit is not None:
            cause = "its electricity sector sells less than the market does"
        warn(
            f"the whole social accounting matrix is scaled to the market, as {cause}: "
            f"1 in it counts as {fitting:,.4g} {base.currency}"
        )
        return Scaled(sam, fitting, generation_share)
    part = sales / generation_share / (delivered * unit)
    if part >= 1:
        return Scaled(sam, unit, sales / (delivered * unit))
    return Scaled(_split(sam, part), unit, generation_share)


def _unit(base: EconomyBase) -> float | None:
    if "sam" not in base:
        return _SWISS_UNIT_EUR * euro_rate(base, "the size of the Swiss economy")
    return base.sam_unit.item() if "sam_unit" in base else None


def _split(sam: pd.DataFrame, part: float) -> pd.DataFrame:
    """Electricity keeps this part of its row and of its column. Every account still balances."""
    sam = sam.copy()
    sam[OTHER_UTILITIES] = sam["electricity"] * (1 - part)
    sam["electricity"] *= part
    sam.loc[OTHER_UTILITIES] = sam.loc["electricity"] * (1 - part)
    sam.loc["electricity"] *= part
    # Each half trades only with itself, so that none of this counts as demand for electricity.
    halves = ["electricity", OTHER_UTILITIES]
    own_use = sam.loc[halves, halves].to_numpy().sum()
    sam.loc[halves, halves] = [[own_use * part, 0], [0, own_use * (1 - part)]]
    return sam
