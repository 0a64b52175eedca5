"""The settings of a scenario, which stand in scenario.yaml."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, field_validator

from nexus import Options
from nexus.messages import suggest
from nexus_kit.tables import Download, as_downloads, known_timezone
from nexus_scenario.schema import SERIES


class ScenarioSettings(Options):
    """The content of scenario.yaml."""

    format: Literal[1]
    name: str
    focus_zone: str
    timezone: str
    currency: str = Field(pattern=r"^[^{}/]{1,20}$")
    year: int | None = Field(None, ge=1700, le=2200)
    reference_supply_cost: float | None = Field(None, gt=0)
    reference_risk: float | None = Field(None, ge=0)
    reference_year: int | None = Field(None, ge=1700, le=2200)
    eur_rate: float | None = Field(None, gt=0)
    sam_unit: float | None = Field(None, gt=0)
    answers_like: dict[str, str] | None = None
    gas: str | None = None
    renewables: list[str] | None = None
    weather: dict[str, Literal["wind", "pv", "other"]] | None = None
    series: dict[str, Annotated[list[Download], BeforeValidator(as_downloads)]] | None = None
    decimal: Literal[".", ","] | None = None
    day_first: bool | None = None

    @field_validator("name", "focus_zone", "gas", mode="before")
    @classmethod
    def _as_text(cls, value: object) -> object:
        return str(value) if type(value) in (int, float) else value

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        return known_timezone(name)

    @field_validator("series")
    @classmethod
    def _known_series(cls, series: dict[str, object] | None) -> dict[str, object] | None:
        for name in set(series or ()) - set(SERIES):
            raise ValueError(f"{name!r} is not a series. {suggest(name, SERIES)}")
        return series
