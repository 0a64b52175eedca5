"""Finds a loop's dataset that a swapped-in module leaves unread.

Its producer still runs, and its results still stand in the summary. So without a warning, they
would seem to have had their effect.
"""

from collections.abc import Iterator
from contextlib import suppress

from nexus.contract.errors import InputError
from nexus.contract.module import Module
from nexus.contract.registry import find_module, own_modules
from nexus.planning.config import Config
from nexus.planning.graph import Plan


def dropped_feedback(plan: Plan, config: Config) -> Iterator[str]:
    """A warning for each feedback that a slot ignores, although its usual modules all read it."""
    for slot, node in plan.nodes.items():
        unread = {
            name: loop.feedback
            for name, loop in config.loops.items()
            if loop.feedback in plan.producers
            and loop.feedback not in (*node.edges().values(), *node.outputs)
        }
        usual = _usual_modules(slot, node.module, config) if unread else []
        for name, dataset in unread.items():
            if usual and all(dataset in _read_by(module) for module in usual):
                yield (
                    f"{node.label} does not read {dataset}, the feedback of loop {name}. So what "
                    f"{plan.producers[dataset].label} gives is in the results, but never reaches it"
                )


def _usual_modules(slot: str, module: Module, config: Config) -> list[Module]:
    """The one that `--use` has replaced, and ours for the slot. None, if `module` is ours."""
    ours = [other for other in own_modules() if other.slot == slot]
    if any(other.function is module.function for other in ours):
        return []
    if replaced := config.replaced.get(slot):
        with suppress(InputError):  # it may be why the user has swapped it
            ours.append(find_module(slot, replaced.use, replaced.folder))
    return ours


def _read_by(module: Module) -> set[str]:
    return {spec.kind.dataset_name for spec in module.inputs.values() if spec.is_edge}
