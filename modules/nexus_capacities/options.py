"""The options of `capacities`."""

from typing import Literal

from pydantic import Field

import nexus


class Options(nexus.Options):
    """How the capacities are found, and which of them the market gets."""

    exchange: Literal["physical", "commercial"] = Field(
        "physical",
        description="The flow on a border's tie lines, or trade that sets net positions.",
    )
    trm: float = Field(
        0.1, ge=0, lt=1, description="The reliability margin, as a share of the TTC."
    )
    reduction: Literal["even", "total"] = Field(
        "even", description="Least squares of the NTCs' relative cuts, or their least sum in MW."
    )
    limit: Literal["atc", "ntc", "ttc"] = Field(
        "atc", description="Only ATCs can all be used at once. The others take far less time."
    )
