"""DistIv's options."""

from pydantic import Field

import nexus


class Options(nexus.Options):
    """The options of `distiv`."""

    discount_rate: float = Field(
        0.04, ge=0, le=1, description="The rate at which consumers annualise an investment."
    )
    cost_spread: float = Field(
        0.3, ge=0, le=0.5, description="Costs within a potential differ by ± this share."
    )
    battery_efficiency: float = Field(
        0.9, gt=0, le=1, description="The round-trip efficiency of a home battery."
    )
    recover_grid_fees: bool = Field(
        False, description="Whether each region's grid fees rise by what its prosumers avoid."
    )
