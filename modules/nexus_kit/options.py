"""The options that the kit's markets take. They stand apart, as checking a config must be quick."""

from typing import Literal, Self

from pydantic import Field, model_validator

import nexus

__all__ = ["CouplingOptions", "OfferCurve", "SpotOptions"]


class OfferCurve(nexus.Options):
    """How a thermal technology offers what it has available."""

    must_run: float = Field(0, ge=0, lt=1, description="The share that is offered below cost.")
    discount: float = Field(0, ge=0, description="How far below.")
    premium: float = Field(0, ge=0, description="On all the rest.")
    markup: float = Field(0, ge=0, description="On top of that, rising to this in the last step.")
    opportunity: float = Field(0, ge=0, description="How far the rest moves toward fossil costs.")


class SpotOptions(nexus.Options):
    """The options of an hourly market."""

    hydro: Literal["heuristic", "optimal"] = Field(
        "heuristic", description="With optimal, storage has foresight."
    )
    peak_share: float = Field(
        0.02, ge=0, le=1, description="Share of hours in which dams offer all their capacity."
    )
    price_cap: float = Field(3000, gt=0, description="Price of shed load and of missing reserves.")
    price_floor: float = Field(-500, description="Price of dumped energy.")
    charge_price: float = Field(
        100, description="The most that storage pays to charge, by the heuristic."
    )
    offer_curves: dict[str, OfferCurve] = Field(
        default_factory=dict,
        description="By technology: must_run, discount, premium, markup and opportunity.",
    )
    solver: str = Field(
        "highs", description="Any solver that linopy finds. All but HiGHS solve each hour anew."
    )
    warm_start: bool = Field(
        True, description="With false, HiGHS too takes linopy's plain, slow path."
    )

    @model_validator(mode="after")
    def _prices_in_order(self) -> Self:
        if not self.price_floor < self.charge_price < self.price_cap:
            raise ValueError("price_floor, charge_price and price_cap must rise in this order")
        return self


class CouplingOptions(nexus.Options):
    """The options of trade between zones."""

    coupling: Literal["scenario", "atc", "fb"] = Field(
        "scenario", description="Each border's own, or one for all."
    )
    frm: float = Field(
        0.1, ge=0, lt=1, description="Flow reliability margin, as a share of the rating."
    )
    min_ram: float | None = Field(
        0.2, ge=0, le=1, description="Least share of a rating open to trade; null for none."
    )
    gsk: Literal["capacity", "flat", "dispatchable", "dispatch"] = Field(
        "capacity",
        description="Shift keys: capacity, flat, dispatchable, or the pre-run's dispatch.",
    )
    critical_threshold: float = Field(
        0.05, ge=0, description="Zone-to-zone PTDF from which a branch is critical."
    )
    critical_outages: int = Field(
        0, ge=0, description="For each critical branch, the N-1 cases that it is held to."
    )
    network: Literal["full", "zonal"] = Field(
        "full", description="With zonal, the domain is an equivalent grid's."
    )
    hybrid: Literal["standard", "advanced"] = Field(
        "standard", description="With advanced, ATC trade loads the critical branches too."
    )

    @model_validator(mode="after")
    def _one_kind_of_domain(self) -> Self:
        if self.network == "zonal" and self.critical_outages:
            raise ValueError("critical_outages needs network: full")
        return self
