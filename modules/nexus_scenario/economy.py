"""The economy's tables: `sam` and `households`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from nexus import warn
from nexus.messages import listing, suggest
from nexus_interfaces import EconomyBase
from nexus_interfaces.economy_base import group_faults, sam_faults
from nexus_scenario.datasets import sorted_by
from nexus_scenario.scenario import Scenario

_NOISE = 1e-6  # of a sum of shares


def economy_base(scenario: Scenario) -> EconomyBase:
    """The economy's accounts, its households and its reference, where the scenario has them."""
    settings = scenario.settings
    labels: dict[str, pd.Index] = {}
    values: dict[str, Any] = {}
    if "sam" in scenario.records:
        sam = values["sam"] = sorted_by(scenario, "sam", "account").sort_index(axis=1)
        labels |= {"account": sam.index, "payer": sam.columns}
    if len(groups := _groups(scenario)):
        labels["group"] = groups.index
        values |= {f"group_{name}": shares for name, shares in groups.items()}
    if settings.answers_like:
        values["answers_like"] = pd.Series(settings.answers_like).sort_index()
        labels["load_sector"] = values["answers_like"].index
    return EconomyBase.build(
        labels,
        **values,
        currency=settings.currency,
        reference_supply_cost=settings.reference_supply_cost,
        reference_year=settings.reference_year,
        sam_unit=settings.sam_unit,
        eur_rate=settings.eur_rate,
    )


def _groups(scenario: Scenario) -> pd.DataFrame:
    """The shares by group. Without `fuels_share`, fuels are bought like all else."""
    groups = sorted_by(scenario, "households", "group")
    return groups.assign(fuels_share=groups.fuels_share.fillna(groups.consumption_share))


def of_households(scenario: Scenario) -> Iterator[str]:
    """Their faults in the year studied."""
    table = scenario.records.get("households")
    if not table:
        return
    is_blank = np.isnan(table["fuels_share"])
    if is_blank.any() and not is_blank.all():
        yield from table.at(is_blank, "{} has no fuels_share, though other groups have", "group")
        return
    groups = _groups(scenario)
    if groups.isna().any(axis=None):  # that is on record
        return
    faults = [f"{table.place}: {fault}" for fault in group_faults(groups)]
    yield from faults
    is_off = (groups.sum() - 1).abs() > _NOISE
    if is_off.any() and not faults:
        warn(f"{table.place}: {listing(groups.columns[is_off], 6)} are scaled to sum to 1")


def of_answers(scenario: Scenario) -> Iterator[str]:
    """The sectors that `answers_like` names."""
    loads = scenario.records["loads"]
    for sector in sorted(set(scenario.settings.answers_like or ()) - set(loads["sector"])):
        hint = suggest(sector, loads["sector"])
        yield f"scenario.yaml: answers_like names {sector!r}, which is no sector of loads. {hint}"


def of_accounts(scenario: Scenario) -> Iterator[str]:
    """The faults of the social accounting matrix."""
    table = scenario.records["sam"]
    repeats = table.repeated("account")
    yield from repeats
    sam = table.frame.set_index("account").sort_index().sort_index(axis=1)
    if repeats or sam.isna().any(axis=None):
        return
    for account, fault in sam_faults(sam):
        if account:
            yield from table.at(table["account"] == account, fault)
        else:
            yield f"{table.place}: {fault}"
