"""Finds each loop's body in the graph, and puts the modules in running order."""

import networkx as nx

from nexus.config import Config, LoopConfig
from nexus.errors import suggest
from nexus.graph import Loop, Node, Plan

Edge = tuple[str, str, str]  # producer, reader, dataset


def close_loops(plan: Plan, config: Config) -> None:
    feedback = [loop.feedback for loop in config.loops.values()]
    graph = _forward_graph(plan, feedback)
    for name, settings in config.loops.items():
        if feedback.count(settings.feedback) > 1:
            plan.problems.append(f"loops.{name}: another loop has the feedback {settings.feedback} too")
        _add_loop(plan, graph, name, settings, config.swapped)
    _absorb_inner_loops(plan)
    if nx.is_directed_acyclic_graph(graph):
        order = nx.lexicographical_topological_sort(graph, key=list(plan.nodes).index)
        plan.nodes = {slot: plan.nodes[slot] for slot in order}
    else:
        plan.problems += [_uncovered(graph, cycle) for cycle in sorted(nx.simple_cycles(graph), key=len)[:5]]


def _edges(plan: Plan, optional: bool) -> list[Edge]:
    return [
        (plan.producers[name].slot, node.slot, name)
        for node in plan.nodes.values()
        for arg, name in node.edges().items()
        if name in plan.producers and node.module.inputs[arg].optional == optional
    ]


def _forward_graph(plan: Plan, feedback: list[str]) -> nx.DiGraph:
    """The edges within one iteration. The others are marked in their readers' `feedback`."""
    graph, required, optional = nx.DiGraph(), _edges(plan, False), _edges(plan, True)
    graph.add_nodes_from(plan.nodes)
    graph.add_edges_from((a, b, {"dataset": name}) for a, b, name in required + optional if name not in feedback)

    def place(edges: list[Edge]) -> None:
        for producer, reader, name in edges:
            if nx.has_path(graph, reader, producer) or _through_a_loop(graph, closing, reader, producer):
                plan.nodes[reader].feedback.add(name)
            else:  # a reader outside the cycle simply runs afterwards
                graph.add_edge(producer, reader, dataset=name)

    closing: list[Edge] = []
    place([edge for edge in required if edge[2] in feedback])  # first, as only an optional input can wait
    open_edges = [edge for edge in optional if edge[2] in feedback]
    closing += [edge for edge in open_edges if nx.has_path(graph, edge[1], edge[0])]
    cycling = {name for producer, reader, name in closing if producer != reader}
    place(sorted(open_edges, key=lambda edge: edge[2] in cycling))
    return graph


def _through_a_loop(graph: nx.DiGraph, closing: list[Edge], reader: str, producer: str) -> bool:
    """Whether the reader lies in another loop, whose result goes on to the producer."""
    return any(
        nx.has_path(graph, start, reader)
        and nx.has_path(graph, reader, end)
        and nx.has_path(graph, start, producer)
        and not nx.has_path(graph, producer, end)
        for end, start, _ in closing
    )


def _absorb_inner_loops(plan: Plan) -> None:
    """A loop takes in any other one through which its feedback travels."""
    for _ in plan.loops:
        for loop in plan.loops:
            readers = {slot for slot, node in plan.nodes.items() if loop.config.feedback in node.feedback}
            for inner in plan.loops:
                if (readers - loop.body) & inner.body and loop.producer not in inner.body:
                    loop.body |= inner.body
                    loop.needs |= inner.needs


def _add_loop(plan: Plan, graph: nx.DiGraph, name: str, settings: LoopConfig, swapped: bool) -> None:
    dataset = settings.feedback
    readers = [node for node in plan.nodes.values() if dataset in node.feedback]
    read = any(dataset in node.inputs.values() for node in plan.nodes.values())
    if dataset not in plan.producers and not (swapped or read):
        plan.problems.append(f"loops.{name}: no module produces {dataset!r}. {suggest(dataset, plan.producers)}")
    elif not readers:
        plan.notices.append(f"loop {name} is skipped: with these modules, no cycle runs through {dataset}")
    else:
        plan.problems += _loop_faults(plan, name, settings, readers)
        producer = plan.producers[dataset].slot
        needs = nx.ancestors(graph, producer) | {producer}
        reached = {slot for node in readers for slot in nx.descendants(graph, node.slot) | {node.slot}}
        plan.loops.append(Loop(name, settings, producer, reached & needs, needs))


def _loop_faults(plan: Plan, name: str, settings: LoopConfig, readers: list[Node]) -> list[str]:
    kind = plan.kind(settings.feedback)
    continuous = [key for key, spec in kind.variables.items() if spec.tracked and spec.continuous]
    faults = [
        f"loops.{name}.tolerances.{key}: not a continuous variable of the feedback. {suggest(key, continuous)}"
        for key in settings.tolerances
        if key not in continuous
    ]
    if settings.method != "plain" and not continuous:
        faults.append(f"loops.{name}.method: {settings.feedback} is discrete and is never averaged; use plain")
    return faults + [
        f"loops.{name}: {node.label} gets no {settings.feedback} in the first iteration, "
        f"so its argument {arg} must be `{kind.__name__} | None`"
        for node in readers
        for arg, dataset in node.edges().items()
        if dataset == settings.feedback and not node.module.inputs[arg].optional
    ]


def _uncovered(graph: nx.DiGraph, cycle: list[str]) -> str:
    hops = zip(cycle, [*cycle[1:], cycle[0]], strict=True)
    path = "".join(f" -[{graph.edges[a, b]['dataset']}]-> {b}" for a, b in hops)
    return f"no loop covers the cycle {cycle[0]}{path}. Name one of its datasets as a loop's `feedback`."
