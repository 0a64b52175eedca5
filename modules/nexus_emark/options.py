"""eMark's options."""

from typing import Literal, Self

from pydantic import Field, model_validator

from nexus_kit.options import CouplingOptions, SpotOptions


class Options(CouplingOptions, SpotOptions):
    """Those of a coupled hourly market, and those of the markets before it."""

    futures_period: Literal["month", "quarter", "year", "none"] = Field(
        "month", description="The delivery period of futures."
    )
    futures_settlement: Literal["physical", "financial"] = Field(
        "physical", description="With financial, futures leave the day-ahead market free."
    )
    reserve_period: Literal["day", "week", "month", "none"] = Field(
        "week", description="The period for which reserves are bought."
    )
    storage_reserves: bool = Field(False, description="Storage offers reserves too.")
    secondary_share: float = Field(
        0, ge=0, le=1, description="The share of FRR that is bought as secondary reserve."
    )
    reserve_pricing: Literal["cost", "opportunity"] = Field(
        "cost", description="With opportunity, a unit asks the profit that it loses, and gets that."
    )
    bidding: Literal["cost", "marginal", "dynamic"] = Field(
        "cost",
        description="With `marginal`, output that reserves force is offered at 0. `dynamic` also "
        "adds start costs to the offers.",
    )
    defaults: bool = Field(
        False,
        description="For the strategies `opportunity` and `dynamic`, units without start data get "
        "their technology's.",
    )
    allocation: dict[str, Literal["implicit", "explicit", "nominated"]] = Field(
        default_factory=dict,
        description="How capacity is sold on all borders of a zone, or on one such as `CH>DE`, in "
        "place of the scenario's rule.",
    )

    @property
    def has_strategies(self) -> bool:
        """Whether plants look at the prices that they expect."""
        return self.reserve_pricing != "cost" or self.bidding != "cost"

    @model_validator(mode="after")
    def _strategies_fit(self) -> Self:
        if self.reserve_pricing == "opportunity" and self.reserve_period != "week":
            raise ValueError("reserve_pricing: opportunity needs reserve_period: week")
        if self.reserve_pricing == "opportunity" and self.storage_reserves:
            raise ValueError("with reserve_pricing: opportunity, storage offers no reserves")
        if self.defaults and self.reserve_pricing == "cost" and self.bidding != "dynamic":
            raise ValueError("defaults needs reserve_pricing: opportunity, or bidding: dynamic")
        return self
