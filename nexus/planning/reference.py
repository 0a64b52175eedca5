"""The plan of the reference: the state that a run's results are compared with.

It is the run's own graph with the policy taken out. Only what the wanted datasets require is run,
once, and without any optional input but the scenario's. An interface may name another module that
is to make it there, in `made_in_reference_by`.
"""

from dataclasses import replace

from nexus.contract.errors import InputError
from nexus.contract.registry import find_module
from nexus.planning.config import Config, SlotConfig
from nexus.planning.graph import Node, Plan
from nexus.planning.plan import has_year, make_node


def reference_plan(
    config: Config, plan: Plan, wanted: set[str], scenario: set[str], year: int | None
) -> tuple[Config, Plan]:
    """The part of a run that makes the `wanted` datasets, in that year or else the plan's own.

    `scenario` holds the slots whose datasets are given. Raises InputError if there is no such part.
    """
    entries: dict[str, SlotConfig] = {}
    nodes: dict[str, Node] = {}
    missing = set(wanted)
    for slot, original in reversed(plan.nodes.items()):
        if slot not in scenario and missing.isdisjoint(original.outputs):
            continue
        entry = _without_policy(config.slots[slot], original)
        node = make_node(slot, entry, None)
        if year is not None and has_year(node.module):
            entry = replace(entry, options=entry.options | {"year": year})
            node = make_node(slot, entry, None)
        node.inputs = {
            argument: original.inputs.get(argument, name) for argument, name in node.inputs.items()
        }
        missing -= set(node.outputs)
        for argument, name in node.edges().items():
            if not node.module.inputs[argument].optional:
                missing.add(name)
            elif name in plan.producers and plan.producers[name].slot not in scenario:
                node.feedback.add(name)  # no loop brings it, so it stays absent
        entries[slot] = entry
        nodes[slot] = node

    nodes = dict(reversed(nodes.items()))
    producers = {name: node for node in nodes.values() for name in node.outputs}
    if missing - producers.keys():
        raise InputError(f"nothing makes {', '.join(sorted(missing - producers.keys()))} for it")
    return Config(f"{config.name}-reference", entries), Plan(nodes, producers)


def _without_policy(entry: SlotConfig, node: Node) -> SlotConfig:
    """The stand-in for this module, if it has one, with those of its options that both have.

    An options class names any that are policy themselves in `not_in_reference`.
    """
    if what_ifs := getattr(node.module.options_type, "not_in_reference", ()):
        kept = {key: value for key, value in entry.options.items() if key not in what_ifs}
        entry = replace(entry, options=kept)
    names = [getattr(kind, "made_in_reference_by", None) for kind in node.module.outputs]
    name = next(filter(None, names), None)
    if name is None or node.is_source:
        return entry
    known = find_module(node.slot, name, entry.folder).options_type.model_fields
    options = {key: value for key, value in entry.options.items() if key in known}
    return SlotConfig(name, entry.folder, options=options, folders=entry.folders)
