"""Cascades' options."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from nexus_kit.options import MoneyOptions


class Options(MoneyOptions):
    """The options of `cascades`."""

    money = ("line_cost", "transformer_cost")

    hours: int = Field(400, ge=1, description="The number of representative hours.")
    stressed_hours: int = Field(
        6, ge=0, description="Hours of the highest branch loading, on top of those."
    )
    samples: int = Field(
        200,
        ge=0,
        description="The number of sampled outages of two branches, or in a quarter of them three.",
    )
    multiple_share: float = Field(
        0.1, ge=0, lt=1, description="The share of all outages that are multiple."
    )
    effort: float = Field(
        100,
        gt=0,
        description="Million flows, as trips × branches, beyond which each hour tries only a sample"
        " of the outages.",
    )
    seed: int = Field(
        0, ge=0, description="The seed of a second sample of outages, which checks the risk."
    )
    trip_loading: float = Field(
        1.0, gt=0, description="The share of its rating above which a branch trips."
    )
    reference_run: Path | None = Field(None, description="A run whose final risk is the reference.")
    upgrades_per_iteration: int | None = Field(
        None, ge=1, description="The most circuits to add before the market clears again."
    )
    max_added_circuits: int = Field(
        24, ge=0, description="The most circuits that are added in a year."
    )
    line_cost: float = Field(
        750,
        ge=0,
        description="The cost of a line for each MW and km, from PyPSA's technology-data. A missing"
        " length comes from the coordinates.",
    )
    transformer_cost: float = Field(
        15_000, ge=0, description="The cost of a transformer for each MW. It is our assumption."
    )
    trip: Literal["worst", "all"] = Field(
        "worst", description="Whether the most overloaded branch trips, or all overloaded ones."
    )
    cascade_flow: Literal["dc", "ac"] = Field(
        "dc", description="The power flow that cascades are followed in."
    )
    ac_cases: int = Field(
        3000,
        ge=1,
        description="The cases that DC screening hands to AC. Each is an outage in an hour.",
    )
    flow: Literal["dc", "ac"] = Field(
        "dc", description="With `ac`, `ac_hours` are checked in AC even where cascades are DC."
    )
    ac_hours: list[str] = Field(
        default_factory=list, description="UTC hours to check. Default: the stressed ones."
    )
    trace: list[str] = Field(
        default_factory=list,
        description="Branches whose outage is followed step by step, in the first of those hours.",
    )
    power_factor: float = Field(
        0.98, gt=0, le=1, description="That of the load at a bus without a `q_per_p`."
    )
    unit_power_factor: float = Field(
        0.9,
        gt=0,
        lt=1,
        description="That of units at full output, at a bus without reactive limits.",
    )
    min_voltage: float = Field(
        0.9, ge=0, le=1, description="Per unit. Below it, a bus without its own sheds load."
    )

    def input_files(self) -> list[Path]:
        """Of a reference run, only its risk."""
        return [self.reference_run / "final" / "risk.nc"] if self.reference_run else []
