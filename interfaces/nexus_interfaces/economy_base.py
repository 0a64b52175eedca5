"""What the economy starts from."""

from collections.abc import Iterator, Mapping
from typing import Any, Self

import pandas as pd

from nexus import Attribute, InputError, Interface, Variable
from nexus.messages import listing
from nexus_interfaces.economy import Economy
from nexus_interfaces.generation_mix import GenerationMix

INSTITUTIONS = ("labour", "capital", "household", "government", "investment", "world")
GROUP_SHARES = (
    "population_share",
    "labour_share",
    "capital_share",
    "consumption_share",
    "electricity_share",
    "fuels_share",
)
_IMBALANCE = 0.02  # of an account's turnover, or of the nation; up to here it is rounding


def _share(of: str) -> Variable:
    return Variable("group", "1", f"Its part of the nation's {of}", low=0, high=1, optional=True)


class EconomyBase(Interface, name="economy_base"):
    """The benchmark against which the economy moves."""

    currency = Attribute(str, "The currency of all money")

    reference_supply_cost = Variable(
        "",
        "{currency}/MWh",
        "Cost of supply at which demand is the scenario's",
        low=0,
        optional=True,
    )
    sam = Variable(
        "account payer",
        "1",
        "Social accounting matrix, in any money; a row receives",
        optional=True,
    )

    sam_unit = Variable("", "{currency}", "What 1 in that matrix is worth", low=0, optional=True)
    eur_rate = Variable("", "{currency}/EUR", "Converts our defaults", low=0, optional=True)
    reference_year = Variable(
        "", "1", "The year that the scenario names as its reference", dtype="int64", optional=True
    )
    reference_cost_parts = Variable(
        "cost_part", "{currency}/MWh", "Where the price goes in the reference", optional=True
    )

    group_population_share = _share("people")
    group_labour_share = _share("wages")
    group_capital_share = _share("capital income and rent")
    group_consumption_share = _share("household consumption")
    group_electricity_share = _share("household electricity")
    group_fuels_share = _share("household fuels")
    answers_like = Variable(
        "load_sector", "1", "The economy's user that these loads follow", dtype="str", optional=True
    )

    def groups(self) -> pd.DataFrame:
        """The shares by group, with the columns of the table `households`."""
        return pd.DataFrame({name: self.data[f"group_{name}"].to_series() for name in GROUP_SHARES})

    def reference_needs(self, overrule: bool) -> list[str]:
        """Even a given cost of supply needs its make-up."""
        return ["generation_mix"]

    def with_reference(self, datasets: Mapping[str, Any], overrule: bool) -> Self:
        """With the reference's cost of supply, unless the scenario has one, and its make-up."""
        mix: GenerationMix = datasets["generation_mix"]
        if mix.currency != self.currency:
            raise InputError(f"the reference is in {mix.currency}, and this run in {self.currency}")
        parts = mix.cost_parts()
        cost = max(mix.supply_cost.item(), 0)
        if "reference_supply_cost" in self and not overrule:
            cost = self.reference_supply_cost.item()
        return type(self)(self.data.assign_coords(cost_part=parts.index.to_numpy(str))).replace(
            reference_supply_cost=cost, reference_cost_parts=parts.to_numpy()
        )

    def headlines(self) -> dict[str, str]:
        """The cost of supply that the economy compares with, once the reference is known."""
        if "reference_cost_parts" not in self:
            return {}
        cost = self.reference_supply_cost.item()
        text = f"{cost:.2f} {self.currency}/MWh"
        in_the_market = float(self.reference_cost_parts.sum())
        if abs(in_the_market - cost) > 0.005:
            text += f", as the scenario says; the reference's market gives {in_the_market:.2f}"
        return {"Reference cost of supply": text}

    def problems(self) -> Iterator[str]:
        """A matrix that is no balanced account of an economy, and groups that are no nation."""
        if "group_population_share" in self:
            yield from (f"households: {fault}" for fault in group_faults(self.groups()))
        if "sam" in self:
            yield from (f"sam: {fault}" for _, fault in sam_faults(self.sam.to_pandas()))

    def reference(self, mix: GenerationMix, last: Economy | None) -> float:
        """The reference's cost of supply; without one, the first iteration's, in `last`."""
        for source in (self, last):
            if source is not None and "reference_supply_cost" in source:
                return source.data["reference_supply_cost"].item()
        return mix.supply_cost.item()


def group_faults(shares: pd.DataFrame) -> Iterator[str]:
    """Shares that do not sum to 1, beyond rounding."""
    for name, total in shares.sum().items():
        if abs(total - 1) > _IMBALANCE + 1e-9:
            yield f"{name} sums to {total:.4g}, but each group's part of the nation's must sum to 1"


def sam_faults(sam: pd.DataFrame) -> Iterator[tuple[str | None, str]]:
    """What is wrong with a social accounting matrix, each with the account at fault, if any."""
    missing = [name for name in (*INSTITUTIONS, "electricity") if name not in sam.index]
    if missing:
        yield None, f"has no account {listing(missing, 7)}"
        return
    if list(sam.index) != list(sam.columns):
        odd = sam.index.symmetric_difference(sam.columns)
        yield None, f"rows and columns must be the same accounts: {listing(odd)}"
        return
    received = sam.sum(axis=1)
    paid = sam.sum(axis=0)
    turnover = sam.abs().sum(axis=1)
    for name in sam.index[(received - paid).abs() > _IMBALANCE * turnover]:
        sums = f"receives {received[name]:,.6g} and pays {paid[name]:,.6g}"
        yield name, f"{name} {sums}, over {_IMBALANCE:.0%} apart"
    yield from _sector_faults(sam, sam.index.difference(INSTITUTIONS, sort=False))


def _sector_faults(sam: pd.DataFrame, sectors: pd.Index) -> Iterator[tuple[str, str]]:
    costs = sam.loc[[*sectors, "labour", "capital", "world"], sectors]
    sales = sam.loc[sectors, ["household", "world"]]
    output = sam[sectors].drop("world").sum()
    pays_transfers = sam.loc[["household", "investment"], sectors].any()
    sells_to_factors = sam.loc[sectors, ["labour", "capital"]].any(axis=1)
    faults = {
        "has a negative input or sale": (costs < 0).any() | (sales < 0).any(axis=1),
        "has inputs, but no output": (output <= 0) & costs.drop("world").any(),
        "exports more than its output; net out the re-exports": sales.world
        > output.clip(lower=0) * (1 + 1e-9),
        "pays the household or investment, or is paid by a factor, "
        "which the model has no place for": pays_transfers | sells_to_factors,
    }
    for fault, wrong in faults.items():
        for name in sectors[wrong]:
            yield name, f"{name} {fault}"

    trade_with_sectors = {
        "labour": sam.loc["labour", sectors].sum(),
        "capital": sam.loc["capital", sectors].sum(),
        "household": sales.household.sum(),
        "electricity": sam.loc["electricity"].drop(["electricity", "world"]).sum(),
    }
    for name, value in trade_with_sectors.items():
        if value <= 0:
            yield name, f"{name} must trade with the sectors"
