"""The options of `capacity_payments`."""

from typing import Literal

from pydantic import Field

from nexus_kit.investments import ReserveGrowth


class Options(ReserveGrowth):
    """The defaults are the paper's."""

    zones: list[str] | Literal["focus", "all"] = Field(
        "focus",
        description="The zones that build for their own adequacy: `focus`, `all`, or a list.",
    )
    discount_rate: float = Field(
        0.07,
        ge=0,
        lt=1,
        description="The discount rate, to which each zone's `risk_premium` is added.",
    )
    payback_years: int = Field(
        45, ge=1, le=100, description="The years over which a plant is paid."
    )
    fossil_lifetime: int = Field(
        50,
        ge=1,
        description="The lifetime of new plants, and of fossil ones with a `start_year` and no "
        "`end_year`.",
    )
    gas_investment: float = Field(1000, ge=0, description="In USD/kW.")
    gas_fixed_cost: float = Field(11, ge=0, description="In USD/kW and year.")
    coal_investment: float = Field(4000, ge=0, description="In USD/kW.")
    coal_fixed_cost: float = Field(30, ge=0, description="In USD/kW and year.")
    eur_per_usd: float = Field(0.9, gt=0, description="The exchange rate for those four costs.")
