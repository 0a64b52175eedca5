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
        "scenario",
        description="Each border's own coupling, or one for all. A flow-based domain has eMark's "
        "default margins and shift keys.",
    )
    window_h: int | None = Field(
        None, ge=2, description="The hours that are solved at once. Unset, they are as many as fit."
    )
    price_cap: float = Field(3000, gt=0, description="The price of load shedding.")
    price_floor: float = Field(-500, le=0, description="The price of dumped energy.")
    solver: str = Field("highs", description="Any solver that linopy finds.")
