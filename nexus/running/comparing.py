"""Hands a reference's results to the sources' datasets, and draws a year's conclusions."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from nexus.contract.errors import InputError
from nexus.contract.handover import hand_over
from nexus.contract.hooks import asked
from nexus.contract.interface import Interface
from nexus.running.module_call import Outcome
from nexus.running.preparation import Prepared
from nexus.storage.reader import RunReader


def apply_reference(prepared: Prepared, run: RunReader) -> dict[str, Any]:
    """Put the reference in every year's sources. Gives its record for the manifest."""
    reference = prepared.reference
    assert reference is not None
    found = {
        name: prepared.plan.kind(name)(run.content(run.key(name, None)))
        for name in reference.wanted & set(run.names)
    }
    put_in_sources(prepared, found, overrule=reference.other_run is not None)
    lacking = sorted(reference.wanted - found.keys())
    warnings = [f"it has no {name}, so the first iteration's stands in" for name in lacking]
    ids = {name: run.key(name, None) for name in sorted(found)}
    return {"text": reference.text, "datasets": ids, "warnings": warnings + run.warnings}


def put_in_sources(
    prepared: Prepared, found: Mapping[str, Interface], overrule: bool = False
) -> None:
    """From the reference's datasets. With `overrule`, they replace the scenario's own figures."""
    for year in prepared.years:
        for slot, outcome in year.sources.items():
            year.sources[slot] = _with_reference(outcome, found, overrule)


def _with_reference(outcome: Outcome, found: Mapping[str, Interface], overrule: bool) -> Outcome:
    changed = {}
    for name, dataset in outcome.datasets.items():
        if hasattr(dataset, "reference_needs") and hasattr(dataset, "with_reference"):
            needs = set(dataset.reference_needs(overrule))
            if needs and needs <= found.keys():
                changed[name] = dataset.with_reference(found, overrule)
    stored, faults = hand_over(changed, outcome.datasets)
    if faults:
        raise InputError(*(f"the reference gives {fault}" for fault in faults))
    headlines = dict(outcome.headlines)
    for dataset in stored.values():
        headlines |= dataset.headlines()
    return replace(outcome, datasets=outcome.datasets | stored, headlines=headlines)


def conclusions(finals: Mapping[str, Interface]) -> dict[str, Any]:
    """What a year's final datasets say when they are set side by side."""
    headlines: dict[str, str] = {}
    warnings: list[str] = []
    for dataset in finals.values():
        headlines |= asked(dataset, "final_headlines", finals) or {}
        warnings += asked(dataset, "final_warnings", finals) or ()
    return {"headlines": headlines, "warnings": warnings}
