"""GemEl's options."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

import nexus
from nexus.messages import suggest

_NotNegative = Annotated[float, Field(ge=0)]


class Options(nexus.Options):
    """Each elasticity is one of substitution: 0 is Leontief, and 1 is Cobb-Douglas."""

    generation_share: float = Field(
        0.35, gt=0, le=1, description="The share of the cost of supply in the price that users pay."
    )
    sigma_top: float = Field(
        0.2,
        ge=0,
        description="The elasticity of substitution between materials and the bundle of value added"
        " and energy.",
    )
    sigma_materials: float = Field(0.0, ge=0, description="Between materials.")
    sigma_value_added: float = Field(0.8, gt=0, description="Between capital and labour.")
    sigma_energy: float = Field(
        0.4, ge=0, description="Between energy and value added, or other consumption."
    )
    sigma_fuels: float = Field(0.5, ge=0, description="Between electricity and fuels.")
    sigma_consumption: float = Field(0.8, ge=0, description="Between the household's other goods.")
    sigma_armington: float = Field(2.0, ge=0, description="Between domestic goods and imports.")
    sigma_exports: float = Field(
        2.0,
        ge=0,
        description="The elasticity of transformation between the home market and exports.",
    )
    sigma_of: dict[str, dict[str, _NotNegative]] = Field(
        default_factory=dict,
        description="Elasticities of single sectors, of a group, or of `household` for all groups, "
        "as in `{transport: {sigma_fuels: 1.5}}`.",
    )
    co2_tax: _NotNegative | None = Field(
        None,
        description="A tax for each tonne of CO2 from fuels, on top of the accounts' taxes. With "
        "it, even at 0, the economy's emissions are reported.",
    )
    fuel_co2: dict[str, _NotNegative] = Field(
        default_factory=dict,
        description="The tonnes a year that each sector, and `household`, emits in the accounts' "
        "year. Those left out emit none. By default, emissions follow what each spends on fuels.",
    )
    capital_tax: dict[str, Annotated[float, Field(gt=-1)]] = Field(
        default_factory=dict, description="By sector: a further tax, as a share of the rental."
    )
    refund: Literal["per_head", "labour_tax"] = Field(
        "per_head", description="How those two taxes go back: in equal sums, or as a lower tax."
    )
    labour_tax: float = Field(
        0.25, ge=0, lt=1, description="The share of wages that taxes and contributions take."
    )
    labour_supply_elasticity: float = Field(
        0.0, ge=0, description="By how much work follows the real wage after tax."
    )

    @field_validator("sigma_of")
    @classmethod
    def _only_elasticities(cls, given: dict[str, dict[str, float]]) -> dict[str, dict[str, float]]:
        known = [name for name in cls.model_fields if name.startswith("sigma_")]
        known.remove("sigma_of")
        for name in {name for own in given.values() for name in own} - set(known):
            raise ValueError(f"{name!r} is no elasticity. {suggest(name, known)}")
        return given
