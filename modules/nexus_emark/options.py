"""eMark's options."""

from typing import Literal, Self

from pydantic import Field, model_validator

import nexus


class Options(nexus.Options):
    coupling: Literal["scenario", "atc", "fb"] = Field("scenario", description="Each border's own, or one for all.")
    frm: float = Field(0.1, ge=0, lt=1, description="Flow reliability margin, as a share of the rating.")
    min_ram: float | None = Field(0.2, ge=0, le=1, description="Least share of a rating open to trade; null for none.")
    gsk: Literal["capacity", "flat", "dispatchable"] = Field(
        "capacity", description="Shift keys: capacity, flat or dispatchable."
    )
    critical_threshold: float = Field(0.05, ge=0, description="Zone-to-zone PTDF from which a branch is critical.")
    hybrid: Literal["standard", "advanced"] = Field(
        "standard", description="With advanced, ATC trade loads the critical branches too."
    )
    hydro: Literal["heuristic"] = Field("heuristic", description="How dams and storage bid.")
    peak_share: float = Field(0.02, ge=0, le=1, description="Share of hours in which dams offer all their capacity.")
    price_cap: float = Field(3000, gt=0, description="Price of shed load and of missing reserves.")
    price_floor: float = Field(-500, description="Price of dumped energy.")
    charge_price: float = Field(100, description="The most that storage pays to charge.")
    solver: str = Field("highs", description="Any solver that linopy finds. All but HiGHS solve each hour anew.")
    warm_start: bool = Field(True, description="With false, HiGHS too takes linopy's plain, slow path.")

    @model_validator(mode="after")
    def _prices_in_order(self) -> Self:
        if not self.price_floor < self.charge_price < self.price_cap:
            raise ValueError("price_floor, charge_price and price_cap must rise in this order")
        return self
