"""Which scenario is read, for which year, and with which changes."""

from pathlib import Path
from typing import Any, ClassVar

from pydantic import Field, ValidationInfo, field_validator

import nexus
from nexus.files import base_folder
from nexus_scenario import sources

_DAY = r"^(\d{4}-)?\d\d-\d\d$"


class Options(nexus.Options):
    """The options of `files`."""

    not_in_reference: ClassVar[tuple[str, ...]] = ("set", "scale", "drop")

    path: str = Field(
        "swiss-demo",
        min_length=1,
        description="A folder, a workbook, a database URL, or a built-in name.",
    )
    year: int | None = Field(
        None, ge=1700, le=2200, description="The year studied, in place of the scenario's own."
    )
    weather_year: str | None = Field(
        None, description="One of its weather years, in place of its own series."
    )
    first_day: str | None = Field(
        None,
        pattern=_DAY,
        description="The local day on which the horizon is to start, as `2019-02-01` or `02-01`.",
    )
    last_day: str | None = Field(None, pattern=_DAY, description="Likewise, its last day.")
    set: dict[str, Any] = Field(
        {},
        description="Values in place of the scenario's, by table, name and column, as in "
        "`scenario.set.zones.CH.co2_cap=0`.",
    )
    scale: dict[str, Any] = Field(
        {}, description="Factors on its values, as in `scenario.scale.borders.*>CH.ntc_mw=0.33`."
    )
    drop: list[str] = Field(
        [],
        description="Units, candidates, converters, stores and loads to leave out, by name or by "
        "technology.",
    )

    @field_validator("path")
    @classmethod
    def _located(cls, path: str, info: ValidationInfo) -> str:
        return sources.locate(path, base_folder(info))

    @field_validator("weather_year", mode="before")
    @classmethod
    def _as_text(cls, name: object) -> object:
        return str(name) if type(name) is int else name

    @field_validator("drop", mode="before")
    @classmethod
    def _as_list(cls, names: object) -> object:
        listed = names if isinstance(names, list) else [names]
        return [str(name) for name in listed if name is not None]

    def input_files(self) -> list[Path]:
        """The scenario's files."""
        return sources.files_of(self.path)
