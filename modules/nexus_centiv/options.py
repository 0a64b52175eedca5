"""CentIv's options."""

from typing import Annotated, Literal

from pydantic import Field

from nexus_kit.investments import ReserveGrowth
from nexus_kit.options import ComponentOptions, MoneyOptions

Target = float | dict[int, float] | None


class Options(ComponentOptions, ReserveGrowth, MoneyOptions):
    """The options of `centiv`."""

    money = ("shed_price", "target_price")

    days: Annotated[int, Field(ge=2)] | Literal["all"] = Field(
        12,
        description="The number of representative days. With `all`, it plans on every hour, and "
        "decomposes a large problem into weeks.",
    )
    weather_years: Literal["all"] | list[str | int] | None = Field(
        None,
        description="The weather years for which it plans one fleet, at the least mean cost: "
        "`all`, or a list. Unset, it plans for the scenario's own series.",
    )
    gap: float = Field(
        0.005,
        gt=0,
        lt=1,
        description="With `days: all` or `weather_years`, the share of the cost that may be "
        "unproven.",
    )
    scheduler: str | None = Field(
        None,
        description="For those, the address of a Dask scheduler that solves the parts. "
        "Unset, they go to this machine's cores.",
    )
    zones: Literal["focus", "all"] | list[str] = Field(
        "focus", description="The zones in which it builds: `focus`, `all`, or a list."
    )
    co2_cap: Target = Field(
        None,
        description="The most tonnes of CO2 a year in those zones, less what is captured; or a "
        "value from each year on. It takes the place of the scenario's.",
    )
    retire: bool = Field(
        False, description="Whether plants that do not earn their fixed cost may close."
    )
    start_costs: bool = Field(
        False,
        description="Whether it sees start costs, no-load costs and stable outputs, as a linear "
        "relaxation of unit commitment.",
    )
    discount_rate: float = Field(
        0.05, ge=0, le=1, description="The rate at which an investment is annualised."
    )
    shed_price: float = Field(
        3000,
        gt=0,
        description="The price of a MWh of load shedding or of dumped energy. Missed reserves and "
        "reservoir levels cost about half.",
    )
    renewable_target: Target = Field(
        None,
        description="The least renewable generation in MWh a year, with rooftop PV; or a value from"
        " each year on, as in `{2030: 1.7e7, 2050: 4.5e7}`.",
    )
    renewables: str | None = Field(
        None,
        description="Words that mark a technology as renewable, as in `wind|pv`, in place of the "
        "scenario's list.",
    )
    winter_import_limit: Target = Field(
        None,
        description="The most net imports from October to March, in MWh; or a value from each year "
        "on.",
    )
    target_price: float = Field(
        1000, gt=0, description="The most that a MWh of a target may cost before it is missed."
    )
    futures: bool = Field(
        True,
        description="Whether hedged output must run, as in eMark. Set it to false for a market "
        "without physical futures.",
    )
    coupling: Literal["atc", "fb", "scenario"] = Field(
        "atc",
        description="As for the market. A flow-based domain has the market's default options.",
    )
    storage_reserves: bool = Field(
        False, description="Whether storage keeps reserves too. Set it as for the market."
    )
    solver: str = Field("highs", description="Any solver that linopy finds.")


def in_year(target: Target, year: int) -> float | None:
    """The value that holds in this year, if any."""
    if not isinstance(target, dict):
        return target
    begun = [start for start in target if start <= year]
    return target[max(begun)] if begun else None
