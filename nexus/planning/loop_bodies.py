"""Finds each loop's body in the graph, and puts the modules in running order."""

from itertools import pairwise
from typing import NamedTuple

from nexus.contract.errors import suggest
from nexus.planning.config import Config, LoopConfig
from nexus.planning.graph import Loop, Node, Plan
from nexus.planning.slot_graph import SlotGraph

_CYCLES_NAMED = 5


class Edge(NamedTuple):
    """A dataset on its way from one slot to another."""

    producer: str
    reader: str
    dataset: str


def close_loops(plan: Plan, config: Config) -> None:
    """Add the config's loops to the plan, and sort its nodes."""
    feedback = [loop.feedback for loop in config.loops.values()]
    graph = _forward_graph(plan, feedback)
    for name, settings in config.loops.items():
        if feedback.count(settings.feedback) > 1:
            plan.problems.append(
                f"loops.{name}: another loop has the feedback {settings.feedback} too"
            )
        _add_loop(plan, graph, name, settings, config.swapped)
    _absorb_inner_loops(plan)
    order = graph.running_order()
    if order is not None:
        plan.nodes = {slot: plan.nodes[slot] for slot in order}
    else:
        plan.problems += [_uncovered(graph, cycle) for cycle in graph.cycles()[:_CYCLES_NAMED]]


def _edges(plan: Plan, optional: bool) -> list[Edge]:
    return [
        Edge(plan.producers[name].slot, node.slot, name)
        for node in plan.nodes.values()
        for argument, name in node.edges().items()
        if name in plan.producers and node.module.inputs[argument].optional == optional
    ]


def _forward_graph(plan: Plan, feedback: list[str]) -> SlotGraph:
    """The edges within one iteration. The others are marked in their readers' `feedback`."""
    required = _edges(plan, optional=False)
    optional = _edges(plan, optional=True)
    graph = SlotGraph(plan.nodes)
    for edge in required + optional:
        if edge.dataset not in feedback:
            graph.datasets[edge.producer, edge.reader] = edge.dataset

    # The required edges come first, as only an optional input can wait for an iteration.
    for edge in required:
        if edge.dataset in feedback:
            _place(plan, graph, edge, closing=[])

    undecided = [edge for edge in optional if edge.dataset in feedback]
    closing = [edge for edge in undecided if graph.has_path(edge.reader, edge.producer)]
    cycling = {edge.dataset for edge in closing if edge.producer != edge.reader}
    for edge in sorted(undecided, key=lambda edge: edge.dataset in cycling):
        _place(plan, graph, edge, closing)
    return graph


def _place(plan: Plan, graph: SlotGraph, edge: Edge, closing: list[Edge]) -> None:
    """A reader inside the cycle gets the feedback late. One outside simply runs afterwards."""
    closes_a_cycle = graph.has_path(edge.reader, edge.producer)
    if closes_a_cycle or any(_through_loop(graph, edge, other) for other in closing):
        plan.nodes[edge.reader].feedback.add(edge.dataset)
    else:
        graph.datasets[edge.producer, edge.reader] = edge.dataset


def _through_loop(graph: SlotGraph, edge: Edge, closing: Edge) -> bool:
    """Whether the reader lies in the loop of `closing`, whose result goes on to the producer."""
    return (
        graph.has_path(closing.reader, edge.reader)
        and graph.has_path(edge.reader, closing.producer)
        and graph.has_path(closing.reader, edge.producer)
        and not graph.has_path(edge.producer, closing.producer)
    )


def _absorb_inner_loops(plan: Plan) -> None:
    """A loop takes in any other one through which its feedback travels."""
    for _ in plan.loops:  # as often as loops can be nested
        for loop in plan.loops:
            readers = {node.slot for node in _readers(plan, loop.config.feedback)}
            for inner in plan.loops:
                if (readers - loop.body) & inner.body and loop.producer not in inner.body:
                    loop.body |= inner.body
                    loop.needs |= inner.needs


def _readers(plan: Plan, feedback: str) -> list[Node]:
    """The modules that get this dataset one iteration late."""
    return [node for node in plan.nodes.values() if feedback in node.feedback]


def _add_loop(plan: Plan, graph: SlotGraph, name: str, settings: LoopConfig, swapped: bool) -> None:
    dataset = settings.feedback
    is_read = any(dataset in node.inputs.values() for node in plan.nodes.values())
    if dataset not in plan.producers and not (swapped or is_read):
        hint = suggest(dataset, plan.producers)
        plan.problems.append(f"loops.{name}: no module produces {dataset!r}. {hint}")
        return
    readers = _readers(plan, dataset)
    if not readers:
        plan.notices.append(
            f"loop {name} is skipped: with these modules, no cycle runs through {dataset}"
        )
        return

    plan.problems += _loop_faults(plan, name, settings, readers)
    producer = plan.producers[dataset].slot
    needs = graph.before(producer)
    reached: set[str] = set()
    for reader in readers:
        reached |= graph.after(reader.slot)
    plan.loops.append(Loop(name, settings, producer, body=reached & needs, needs=needs))


def _loop_faults(plan: Plan, name: str, settings: LoopConfig, readers: list[Node]) -> list[str]:
    feedback = settings.feedback
    kind = plan.kind(feedback)
    continuous = [key for key, spec in kind.variables.items() if spec.tracked and spec.continuous]
    faults = []
    for key in settings.tolerances:
        if key not in continuous:
            faults.append(
                f"loops.{name}.tolerances.{key}: not a continuous variable of the feedback. "
                + suggest(key, continuous)
            )
    if settings.method != "plain" and not continuous:
        faults.append(
            f"loops.{name}.method: {feedback} is discrete and is never averaged; use plain"
        )
    for node in readers:
        for argument, dataset in node.edges().items():
            if dataset == feedback and not node.module.inputs[argument].optional:
                faults.append(
                    f"loops.{name}: {node.label} gets no {feedback} in the first iteration, "
                    f"so its argument {argument} must be `{kind.__name__} | None`"
                )
    return faults


def _uncovered(graph: SlotGraph, cycle: list[str]) -> str:
    path = cycle[0]
    for producer, reader in pairwise([*cycle, cycle[0]]):
        path += f" -[{graph.datasets[producer, reader]}]-> {reader}"
    return f"no loop covers the cycle {path}. Name one of its datasets as a loop's `feedback`."
