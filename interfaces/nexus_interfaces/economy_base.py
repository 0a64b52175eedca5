"""What the economy starts from."""

from collections.abc import Iterator

import pandas as pd

from nexus import Attribute, Interface, Variable
from nexus.errors import listing
from nexus_interfaces.economy import Economy
from nexus_interfaces.generation_mix import GenerationMix

INSTITUTIONS = ("labour", "capital", "household", "government", "investment", "world")
_IMBALANCE = 0.02  # of an account's turnover; up to here it is rounding, and is balanced


class EconomyBase(Interface, name="economy_base"):
    """The benchmark against which the economy moves."""

    currency = Attribute(str, "The currency of all money")

    reference_supply_cost = Variable(
        "", "{currency}/MWh", "Cost of supply at which demand is the scenario's", low=0, optional=True
    )
    sam = Variable("account payer", "1", "Social accounting matrix, in any money; a row receives", optional=True)

    def problems(self) -> Iterator[str]:
        if "sam" in self:
            yield from (f"sam: {fault}" for _, fault in sam_faults(self.sam.to_pandas()))

    def reference(self, mix: GenerationMix, last: Economy | None) -> float:
        """The scenario's reference cost of supply, or else the first iteration's, which `last` carries along."""
        for source in (self, last):
            if source is not None and "reference_supply_cost" in source:
                return source.data["reference_supply_cost"].item()
        return mix.supply_cost.item()


def sam_faults(sam: pd.DataFrame) -> Iterator[tuple[str | None, str]]:
    """Each with the account whose row it is in, if there is one."""
    if missing := [name for name in (*INSTITUTIONS, "electricity") if name not in sam.index]:
        yield None, f"has no account {listing(missing, 7)}"
    elif list(sam.index) != list(sam.columns):
        yield (
            None,
            f"rows and columns must be the same accounts: {listing(sam.index.symmetric_difference(sam.columns))}",
        )
    else:
        received, paid = sam.sum(axis=1), sam.sum(axis=0)
        for name in sam.index[(received - paid).abs() > _IMBALANCE * sam.abs().sum(axis=1)]:
            yield name, f"{name} receives {received[name]:,.6g} and pays {paid[name]:,.6g}, over {_IMBALANCE:.0%} apart"
        yield from _sector_faults(sam, sam.index.difference(INSTITUTIONS, sort=False))


def _sector_faults(sam: pd.DataFrame, sectors: pd.Index) -> Iterator[tuple[str, str]]:
    costs, sales = sam.loc[[*sectors, "labour", "capital", "world"], sectors], sam.loc[sectors, ["household", "world"]]
    output = sam[sectors].sum() - sam.loc["world", sectors]
    faults = {
        "has a negative input or sale": (costs < 0).any() | (sales < 0).any(axis=1),
        "has no output": output <= 0,
        "exports more than its output; net out the re-exports": sam.loc[sectors, "world"] > output * (1 + 1e-9),
        "pays the household or investment, or is paid by a factor, which the model has no place for": (
            sam.loc[["household", "investment"], sectors].any() | sam.loc[sectors, ["labour", "capital"]].any(axis=1)
        ),
    }
    yield from ((name, f"{name} {fault}") for fault, wrong in faults.items() for name in sectors[wrong])
    sums = {name: sam.loc[name, sectors].sum() for name in ("labour", "capital")} | {"household": sales.household.sum()}
    sums["electricity"] = sam.loc["electricity"].drop(["electricity", "world"]).sum()
    yield from ((name, f"{name} must trade with the sectors") for name, value in sums.items() if value <= 0)
