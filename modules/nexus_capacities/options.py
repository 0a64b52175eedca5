"""The options of `capacities`."""

from typing import Literal

from pydantic import Field

import nexus


class Options(nexus.Options):
    """How the capacities are found, and which of them the market gets."""

    exchange: Literal["physical", "commercial"] = Field(
        "physical",
        description="Whether an exchange is the flow on a border's tie lines and links, or trade "
        "that only sets net positions.",
    )
    trm: float = Field(
        0.1, ge=0, lt=1, description="The transmission reliability margin, as a share of the TTC."
    )
    reduction: Literal["even", "total"] = Field(
        "even",
        description="How NTCs shrink to ATCs. `even` minimises the squares of the relative "
        "reductions. `total` minimises their sum in MW, as the paper does, which can "
        "close borders.",
    )
    limit: Literal["atc", "ntc", "ttc"] = Field(
        "atc",
        description="Which limits the market gets. Only ATCs can all be used at once; the others "
        "take far less time.",
    )
