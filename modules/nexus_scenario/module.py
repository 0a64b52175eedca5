"""The scenario as a module."""

from pathlib import Path

from pydantic import Field, ValidationInfo, field_validator

import nexus
from nexus.files import base_folder
from nexus.messages import headline
from nexus_interfaces import (
    Candidates,
    Consumers,
    Demand,
    EconomyBase,
    Fleet,
    Grid,
    MarketDesign,
    SecurityBase,
)
from nexus_scenario import datasets, prospects, sources
from nexus_scenario.reading import read


class Options(nexus.Options):
    """Which scenario, and for which year."""

    path: str = Field(
        "swiss-demo",
        min_length=1,
        description="A folder, a workbook, a database URL, or a built-in name.",
    )
    year: int | None = Field(
        None, ge=1700, le=2200, description="The year studied, in place of the scenario's own."
    )

    @field_validator("path")
    @classmethod
    def _located(cls, path: str, info: ValidationInfo) -> str:
        return sources.locate(path, base_folder(info))

    def input_files(self) -> list[Path]:
        """The scenario's files."""
        return sources.files_of(self.path)


@nexus.module(slot="scenario")
def files(
    options: Options,
) -> tuple[Grid, Fleet, Demand, MarketDesign, EconomyBase, Candidates, Consumers, SecurityBase]:
    """Read a scenario, check it, and pick the values of the year studied."""
    scenario = read(sources.load(options.path), options.year)
    headline("Scenario", scenario.settings.name)
    fleet = datasets.fleet(scenario)
    return (
        datasets.grid(scenario),
        fleet,
        datasets.demand(scenario),
        datasets.market_design(scenario),
        datasets.economy_base(scenario),
        prospects.candidates(scenario),
        prospects.consumers(scenario, fleet),
        SecurityBase.build(reference_risk=scenario.settings.reference_risk),
    )
