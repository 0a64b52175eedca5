"""The options of `commitment` and of `policies`."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from nexus_kit.options import ComponentOptions, CouplingOptions, ForecastErrors, SpotOptions


class DayAheadOptions(CouplingOptions, SpotOptions):
    """What both share."""

    pricing: Literal["uplift", "exchange"] = Field(
        "uplift",
        description="Whether a unit's loss over a day is repaid, or, as on an exchange, no unit is "
        "taken at a loss.",
    )
    defaults: bool = Field(
        False, description="Thermal units without commitment data get their technology's."
    )
    nodes: int = Field(
        200, ge=1, description="The branch-and-bound nodes after which a search gives up."
    )
    heuristics: bool = Field(
        True,
        description="With HiGHS, first round the relaxation and search near it. With false, or "
        "another solver, the solver searches on its own and without a limit.",
    )
    secondary_share: float = Field(
        0, ge=0, le=1, description="The share of FRR that must come within five minutes."
    )

    @model_validator(mode="after")
    def _only_what_one_programme_can_hold(self) -> Self:
        if self.intuitive or self.keys_follow_pre_run:
            raise ValueError("intuitive, and gsk dispatch or net_injection, need the market emark")
        return self


class Options(ComponentOptions, DayAheadOptions):
    """Those of the market."""

    policy: Literal["zonal", "nodal"] = Field(
        "zonal", description="With nodal, it sees the whole grid, and gives each bus a price."
    )
    gap: float | None = Field(
        None,
        ge=0,
        lt=1,
        description="The share by which a window's cost may exceed the least. Unset, it is 0.005, "
        "or 0.0025 if the horizon is one window.",
    )
    window_h: int | None = Field(
        None,
        ge=24,
        description="The hours that each day looks at. Unset, they are 36, and a horizon of up to "
        "48 is solved as one.",
    )

    @model_validator(mode="after")
    def _an_exchange_has_zones(self) -> Self:
        if (self.policy, self.pricing) == ("nodal", "exchange"):
            raise ValueError("pricing: exchange needs policy: zonal")
        if self.components and self.pricing == "exchange":
            raise ValueError("components need pricing: uplift, as an exchange sees only bids")
        return self


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple | None) else [value]


def _as_date(value: Any) -> Any:
    """Options arrive as JSON, and past a validator pydantic no longer takes text for a date."""
    try:
        return date.fromisoformat(value) if isinstance(value, str) else value
    except ValueError:
        raise ValueError(f"{value!r} is no date such as 2019-01-07") from None


_Day = Annotated[date, BeforeValidator(_as_date)]
_Policy = Literal["zonal", "nodal", "stochastic", "foresight"]
# These steer the pre-run that finds the reservoirs' levels. The policies have none of their own.
_OF_THE_PRE_RUN = (
    "hydro",
    "cut_period",
    "cut_rounds",
    "end_water_value",
    "plan_hours",
    "peak_share",
    "water_value_spread",
)


class PolicyOptions(ForecastErrors, DayAheadOptions):
    """Those of the comparison."""

    policy: Annotated[list[_Policy], BeforeValidator(_listed)] = Field(
        ["zonal", "nodal", "stochastic", "foresight"],
        min_length=1,
        description="The commitment design, or a list of those to compare.",
    )
    net_positions: Literal["kept", "free", "both"] = Field(
        "both", description="Whether real time holds each zone to its zonal position."
    )
    gap: float = Field(
        0.001,
        ge=0,
        lt=1,
        description="The share by which a cost may exceed the least. A smaller difference between "
        "two designs means nothing.",
    )
    days: Annotated[list[_Day] | None, BeforeValidator(_listed)] = Field(
        None,
        min_length=1,
        description="Local dates, which weigh alike. Unset, a weekday and a weekend day represent "
        "each season.",
    )
    samples: int = Field(
        20, ge=2, description="The outcomes that are drawn for each day. The paper has 120."
    )
    scenarios: int = Field(
        5, ge=1, description="How many of them `stochastic` plans for. The paper has 25."
    )
    resolution: Literal["hour", "quarter"] = Field(
        "hour",
        description="The time step of dispatch on the grid. Units switch by the hour in any case.",
    )

    @model_validator(mode="after")
    def _water_is_the_markets(self) -> Self:
        for name in _OF_THE_PRE_RUN:
            if getattr(self, name) != type(self).model_fields[name].default:
                raise ValueError(f"{name}: the levels are those of the market, so set it there")
        return self
