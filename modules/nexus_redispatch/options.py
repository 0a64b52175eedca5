"""The options of redispatch."""

from typing import Literal

from pydantic import Field

from nexus_kit.options import MoneyOptions


class Options(MoneyOptions):
    """The options of `redispatch`."""

    money = ("shed_price", "dump_price")

    net_positions: Literal["kept", "free"] = Field(
        "kept", description="With free, zones may trade more or less."
    )
    shed_price: float = Field(3000, gt=0, description="Of load shed.")
    dump_price: float = Field(500, gt=0, description="Of fixed supply that is cut.")
    solver: str = Field(
        "highs", description="Any solver that linopy finds. All but HiGHS solve each hour anew."
    )
