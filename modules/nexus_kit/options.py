"""The options that the kit's markets take. They stand apart, as checking a config must be quick."""

import importlib.util
import inspect
import sys
from collections.abc import Callable
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

import nexus
from nexus.files import base_folder
from nexus.messages import suggest
from nexus_interfaces import EconomyBase, Fleet

__all__ = [
    "ComponentOptions",
    "CouplingOptions",
    "ForecastErrors",
    "MoneyOptions",
    "OfferCurve",
    "SpotOptions",
    "euro_rate",
]

_COMPONENTS = "nexus.components"  # the group of entry points
_EURO = ("eur", "euro", "€")


def euro_rate(scenario: Fleet | EconomyBase, defaults: str) -> float:
    """What one EUR is in the scenario's currency. If it does not say, this warns of `defaults`."""
    if "eur_rate" in scenario:
        return scenario.eur_rate.item()
    if scenario.currency.casefold() not in _EURO:
        nexus.warn(
            f"our defaults in EUR count as {scenario.currency}: {defaults}. "
            "To convert them, set eur_rate in scenario.yaml"
        )
    return 1.0


class MoneyOptions(nexus.Options):
    """Options of which those named in `money` have their default in EUR.

    A value that the user sets is in the scenario's currency.
    """

    money: ClassVar[tuple[str, ...]] = ()
    # A stored config has a value for every option, so it must say which were not the user's.
    euro_defaults: list[str] | None = Field(
        None, description="Set by itself: the options that are at their default in EUR."
    )

    @model_validator(mode="after")
    def _note_the_defaults(self) -> Self:
        unset = self.euro_defaults
        if unset is None:
            unset = [name for name in self.money if name not in self.model_fields_set]
        fields = type(self).model_fields
        unchanged = [name for name in self.money if getattr(self, name) == fields[name].default]
        vars(self)["euro_defaults"] = [name for name in unchanged if name in unset]
        return self

    def in_currency_of(self, scenario: Fleet) -> Self:
        """With the defaults converted."""
        defaults = {name: getattr(self, name) for name in self.euro_defaults or ()}
        if not defaults:
            return self
        rate = euro_rate(scenario, ", ".join(f"{key} {value:g}" for key, value in defaults.items()))
        return self.model_copy(update={name: value * rate for name, value in defaults.items()})


class ComponentOptions(nexus.Options):
    """The option of a model that takes users' own components and constraints."""

    components: dict[str, dict[str, Any]] = Field(
        default_factory=dict,
        description="Your own components and constraints, by `file.py:function` or an installed "
        "name, each with its options.",
    )

    @field_validator("components")
    @classmethod
    def _anchor_files(cls, named: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        anchored = {}
        for name, values in named.items():
            file, _, function = name.rpartition(":")
            if file:
                anchored[f"{(base_folder(info) / file).resolve()}:{function}"] = values
            elif entry_points(group=_COMPONENTS, name=name):
                anchored[name] = values
            else:
                hint = suggest(name, entry_points(group=_COMPONENTS).names)
                raise ValueError(f"{name!r} is not installed, nor is it file.py:function. {hint}")
        return anchored

    def input_files(self) -> list[Path]:
        """With each component's source, so that a step runs again once that has changed."""
        sources = [
            name.rpartition(":")[0] or inspect.getfile(find_component(name))
            for name in self.components
        ]
        return [*super().input_files(), *map(Path, sources)]


def find_component(name: str) -> Callable[..., Any]:
    """The function that `file.py:function` or an entry point names."""
    file, _, function = name.rpartition(":")
    if not file:
        return next(iter(entry_points(group=_COMPONENTS, name=name))).load()
    spec = importlib.util.spec_from_loader(f"nexus_component_{Path(file).stem}", None)
    assert spec is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    module.__file__ = file
    exec(compile(Path(file).read_bytes(), file, "exec"), vars(module))  # never stale bytecode
    if not hasattr(module, function):
        hint = suggest(function, vars(module))
        raise nexus.InputError(f"{file}: has no function {function!r}. {hint}")
    return getattr(module, function)


class OfferCurve(nexus.Options):
    """How a thermal or variable technology offers what it has available."""

    must_run: float = Field(0, ge=0, lt=1, description="The share that is offered below cost.")
    discount: float = Field(0, ge=0, description="How far below.")
    premium: float = Field(0, ge=0, description="On all the rest.")
    markup: float = Field(0, ge=0, description="On top of that, rising to this in the last step.")
    opportunity: float = Field(0, ge=0, description="How far the rest moves toward fossil costs.")
    relative_discount: float = Field(0, ge=0, description="A discount, as a share of cost.")
    relative_premium: float = Field(0, ge=0, description="A premium, likewise.")
    relative_markup: float = Field(0, ge=0, description="A markup, likewise.")
    keeps_running: float = Field(
        0, ge=0, le=1, description="The part of `must_run` that would rather pay than stop."
    )
    pays_to_run: float = Field(0, ge=0, description="The most that it pays for a MWh.")
    subsidy: float = Field(
        0, ge=0, description="The most that a MWh earns beside the price. It lowers the rest."
    )


class SpotOptions(MoneyOptions):
    """The options of an hourly market."""

    money = ("price_cap", "price_floor", "charge_price")

    hydro: Literal["heuristic", "optimal", "cuts"] = Field(
        "heuristic",
        description="How dams and storage bid: by the report's rules, with foresight, or under "
        "uncertain inflow.",
    )
    cut_period: Literal["week", "day"] = Field(
        "week", description="With `hydro: cuts`, how far ahead the inflow is known."
    )
    cut_rounds: int = Field(
        200,
        ge=1,
        description="The most rounds in which cuts are trained. The run warns if they do not "
        "suffice.",
    )
    end_water_value: float | None = Field(
        None,
        description="With `hydro: cuts`, the value of a MWh that is left at the horizon's end. "
        "Unset, water that is short of the last level costs the dearest thermal offer.",
    )
    plan_hours: int | None = Field(
        None,
        ge=1,
        le=6,
        description="With `hydro: optimal` or `cuts`, the hours in one step of the water plan. "
        "Unset, it is 1, or more where there are many zones.",
    )
    peak_share: float = Field(
        0.02,
        ge=0,
        le=1,
        description="Under the rules, the share of hours in which dams offer all their capacity.",
    )
    price_cap: float = Field(
        3000, gt=0, description="The price of load shedding and of missing reserves."
    )
    price_floor: float = Field(-500, description="The price of dumped energy.")
    charge_price: float = Field(
        100,
        description="Under the rules, the most that storage pays to charge. Unset, it rises to 1 % "
        "above the price of nine tenths of the month's offers, and to at most 90 % of "
        "the cap.",
    )
    offer_curves: dict[str, OfferCurve] = Field(
        default_factory=dict,
        description="By technology: a share that is offered below cost, and markups on the rest.",
    )
    cycling: float = Field(
        0,
        ge=0,
        le=3,
        description="How far fossil offers follow swings in residual load.",
    )
    cycling_hours: float = Field(
        12, gt=0, description="A swing is measured against a Gaussian mean of this width."
    )
    water_value_spread: float = Field(
        0, ge=0, description="How far dams' water values differ, as ± a share of fossil costs."
    )
    solver: str = Field(
        "highs", description="Any solver that linopy finds. All but HiGHS solve each hour anew."
    )
    warm_start: bool = Field(
        True, description="With false, HiGHS too solves each hour anew, which is far slower."
    )

    @model_validator(mode="after")
    def _prices_in_order(self) -> Self:
        if not self.price_floor < self.charge_price < self.price_cap:
            raise ValueError("price_floor, charge_price and price_cap must rise in this order")
        return self


class ForecastErrors(nexus.Options):
    """How outcomes differ from the series, as shares. The defaults are Gottschlich's (3.8)."""

    seed: int = Field(0, ge=0, description="The seed of all random draws.")
    wind_bias: float = Field(
        -0.022, description="The mean forecast error of wind, as a share of the forecast."
    )
    wind_deviation: float = Field(0.139, ge=0, description="Its standard deviation.")
    solar_bias: float = Field(-0.015, description="The mean forecast error of solar power.")
    solar_deviation: float = Field(0.088, ge=0, description="Its standard deviation.")
    correlation: float = Field(
        0,
        ge=0,
        le=1,
        description="The correlation between the errors of one quarter-hour and the next.",
    )


class CouplingOptions(nexus.Options):
    """The options of trade between zones."""

    coupling: Literal["scenario", "atc", "fb", "unlimited"] = Field(
        "scenario",
        description="Each border's own coupling, or one for all. `unlimited` lifts all limits but "
        "the ratings of links.",
    )
    intuitive: bool = Field(
        False, description="No flow-based day-ahead trade goes toward a lower price."
    )
    frm: float = Field(
        0.1, ge=0, lt=1, description="The flow reliability margin, as a share of a branch's rating."
    )
    min_ram: float | None = Field(
        0.2,
        ge=0,
        le=1,
        description="The least share of a rating that is open to trade. With `null`, an empty "
        "domain stops the run.",
    )
    gsk: Literal[
        "capacity", "flat", "dispatchable", "units", "flexible_units", "dispatch", "net_injection"
    ] = Field(
        "capacity",
        description="The generation shift keys, which spread a net position over a zone's buses.",
    )
    gsk_period: Literal["month", "hour"] = Field(
        "month", description="How often the keys `dispatch` and `net_injection` are worked out."
    )
    critical_threshold: float = Field(
        0.05, ge=0, description="The zone-to-zone PTDF from which a branch counts as critical."
    )
    critical_outages: int = Field(
        0,
        ge=0,
        description="The number of N-1 outages that each critical branch must also withstand.",
    )
    network: Literal["full", "zonal"] = Field(
        "full",
        description="With `zonal`, the flow-based domain is that of an equivalent grid with one "
        "node for each zone.",
    )
    hybrid: Literal["standard", "advanced"] = Field(
        "standard", description="With advanced, ATC trade loads the critical branches too."
    )
    trade_cost: float = Field(
        0, ge=0, description="The price gap that fills a border, as a share of fossil costs."
    )

    @model_validator(mode="after")
    def _one_kind_of_domain(self) -> Self:
        if self.network == "zonal" and self.critical_outages:
            raise ValueError("critical_outages needs network: full")
        if self.gsk_period == "hour" and not (self.keys_follow_pre_run and self.network == "full"):
            raise ValueError(
                "gsk_period: hour needs network: full, and gsk dispatch or net_injection"
            )
        return self

    @property
    def keys_follow_pre_run(self) -> bool:
        """Whether the shift keys are known only once the month has been cleared a first time."""
        return self.gsk in ("dispatch", "net_injection")
