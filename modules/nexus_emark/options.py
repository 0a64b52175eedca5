"""eMark's options."""

from typing import Literal

from pydantic import Field

from nexus_kit.options import CouplingOptions, SpotOptions


class Options(CouplingOptions, SpotOptions):
    """Those of a coupled hourly market, and those of the markets before it."""

    futures_period: Literal["month", "quarter", "year", "none"] = Field(
        "month", description="Or quarter, year, none."
    )
    futures_settlement: Literal["physical", "financial"] = Field(
        "physical", description="With financial, futures leave the day-ahead market free."
    )
    reserve_period: Literal["day", "week", "month", "none"] = Field(
        "week", description="Or day, month, none."
    )
    storage_reserves: bool = Field(False, description="Storage offers reserves too.")
    secondary_share: float = Field(
        0, ge=0, le=1, description="The share of FRR that is bought as secondary reserve."
    )
