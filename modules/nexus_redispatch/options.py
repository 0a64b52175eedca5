"""The options of redispatch."""

from typing import Literal

from pydantic import Field

from nexus_kit.options import MoneyOptions


class Options(MoneyOptions):
    """The options of `redispatch`."""

    money = ("shed_price", "dump_price")

    net_positions: Literal["kept", "free"] = Field(
        "kept",
        description="Whether each zone keeps its net position, as far as the grid can carry it, or "
        "may trade more or less, beyond any NTC.",
    )
    shed_price: float = Field(3000, gt=0, description="The price of load shedding.")
    dump_price: float = Field(500, gt=0, description="The price of cutting fixed supply.")
    solver: str = Field(
        "highs", description="Any solver that linopy finds. All but HiGHS solve each hour anew."
    )
