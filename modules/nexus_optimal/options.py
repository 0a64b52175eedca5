"""The options of `optimal`."""

from typing import Literal

from pydantic import Field

from nexus_kit.options import ComponentOptions, MoneyOptions


class Options(ComponentOptions, MoneyOptions):
    """Money is for a MWh."""

    money = ("price_cap", "price_floor")

    network: Literal["zonal", "nodal"] = Field(
        "zonal", description="With nodal, it sees the whole grid, and gives each bus a price."
    )
    coupling: Literal["scenario", "atc", "fb", "unlimited"] = Field(
        "scenario", description="Between zones: each border's own, or one for all."
    )
    window_h: int | None = Field(
        None, ge=2, description="Hours that are solved at once. Unset, as many as fit."
    )
    price_cap: float = Field(3000, gt=0, description="Price of shed load.")
    price_floor: float = Field(-500, le=0, description="Price of dumped energy.")
    solver: str = Field("highs", description="Any solver that linopy finds.")
