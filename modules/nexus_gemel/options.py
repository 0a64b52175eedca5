"""GemEl's options."""

from pydantic import Field

import nexus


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
