"""From a config to the graph: who feeds whom, in what order, and which modules make up each loop."""

from dataclasses import dataclass, field
from typing import Any

import networkx as nx

from nexus.config import Config, LoopConfig, SlotConfig
from nexus.contract import Module
from nexus.errors import InputError, suggest
from nexus.external import ExternalOptions, external_module
from nexus.interface import Interface
from nexus.options import Options, validate
from nexus.registry import find_module
from nexus.stored import StoredOptions, stored_module


@dataclass
class Node:
    """A slot with its implementation."""

    module: Module
    options: Options
    inputs: dict[str, str]  # the dataset that each argument is bound to
    feedback: set[str] = field(default_factory=set)  # datasets that reach it from the iteration before

    @property
    def slot(self) -> str:
        return self.module.slot

    @property
    def outputs(self) -> list[str]:
        return [kind.dataset_name for kind in self.module.outputs]

    @property
    def is_source(self) -> bool:
        return not self.inputs and self.module.always_fresh

    @property
    def label(self) -> str:
        return f"{self.slot} ({self.module.name})"

    def edges(self) -> dict[str, str]:
        """The inputs that come from this year's modules."""
        return {arg: name for arg, name in self.inputs.items() if not self.module.inputs[arg].previous_year}


@dataclass
class Loop:
    name: str
    config: LoopConfig
    producer: str
    body: set[str]
    needs: set[str]  # the producer and all that it depends on


@dataclass
class Plan:
    nodes: dict[str, Node] = field(default_factory=dict)  # in running order
    producers: dict[str, Node] = field(default_factory=dict)
    loops: list[Loop] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    def kind(self, dataset: str) -> type[Interface]:
        return next(kind for kind in self.producers[dataset].module.outputs if kind.dataset_name == dataset)

    def inside(self, outer: Loop | None) -> list[Loop]:
        """The loops nested directly in `outer`, or the outermost ones."""
        nested = [loop for loop in self.loops if outer is None or loop.body < outer.body]
        return [loop for loop in nested if not any(loop.body < other.body for other in nested)]

    def sources(self) -> list[Node]:
        """The modules that read no dataset."""
        return [node for node in self.nodes.values() if node.is_source]


def make_plan(config: Config, year: int | None = None) -> Plan:
    """Plan as far as the config allows. What is wrong is left in `problems`."""
    plan = Plan(notices=list(config.notices), problems=list(config.problems))
    for slot, entry in config.slots.items():
        try:
            plan.nodes[slot] = make_node(slot, entry, year)
        except InputError as error:
            plan.problems += error.problems
    if year is not None and not any("year" in node.module.options_type.model_fields for node in plan.nodes.values()):
        plan.problems.append("years: no module of this config has the option `year`")
    if not plan.problems:  # else a missing producer would only echo them
        _connect(plan)
    if not plan.problems:
        _close_loops(plan, config)
    return plan


def make_node(slot: str, entry: SlotConfig, year: int | None) -> Node:
    values: dict[str, Any] = dict(entry.options)
    module = _module(slot, entry)
    yearly = year is not None and "year" in module.options_type.model_fields
    if yearly and values.setdefault("year", year) != year:
        raise InputError(f"{slot}.year: a config with `years` sets this itself; use --set years=[...]")
    options = validate(module.options_type, values, slot, entry.folders)
    if missing := [path for path in options.input_files() if not path.exists()]:
        raise InputError(*(f"{slot}: there is no file {path}" for path in missing))
    return Node(module, options, _bindings(slot, module, entry.inputs))


def _module(slot: str, entry: SlotConfig) -> Module:
    """Two implementations fit any slot, as their options say what they read and write."""
    if entry.use == "stored":
        return stored_module(slot, validate(StoredOptions, entry.options, slot, entry.folders))
    if entry.use == "external":
        return external_module(slot, validate(ExternalOptions, entry.options, slot, entry.folders))
    return find_module(slot, entry.use, entry.folder)


def _bindings(slot: str, module: Module, wanted: Any) -> dict[str, str]:
    """A config may name an input by its argument or by its default dataset."""
    if not isinstance(wanted, dict) or not all(isinstance(name, str) for name in wanted.values()):
        raise InputError(f"{slot}.inputs: expected pairs of input and dataset, as in {{dispatch: redispatch}}")
    defaults = {arg: spec.kind.dataset_name for arg, spec in module.inputs.items()}
    known = {*defaults, *defaults.values()}
    if unknown := [key for key in wanted if key not in known]:
        raise InputError(
            *(f"{slot}.inputs.{key}: {module.name} has no such input. {suggest(key, known)}" for key in unknown)
        )
    by_dataset = {key: name for key, name in wanted.items() if key not in defaults}
    return {arg: wanted.get(arg, by_dataset.get(name, name)) for arg, name in defaults.items()}


def _connect(plan: Plan) -> None:
    for node in plan.nodes.values():
        for name in node.outputs:
            if name in plan.producers:
                plan.problems.append(f"{name} has two producers: {plan.producers[name].label} and {node.label}")
            plan.producers[name] = node
    for node in plan.nodes.values():
        for arg, name in node.inputs.items():
            spec = node.module.inputs[arg]
            if name in plan.producers:
                if not issubclass(plan.kind(name), spec.kind):
                    kinds = f"{spec.kind.__name__}, but {name} is a {plan.kind(name).__name__}"
                    plan.problems.append(f"{node.label}: its input {arg} must be a {kinds}")
            elif not spec.optional or name != spec.kind.dataset_name:
                plan.problems.append(f"{node.label} needs the dataset {name}, which no module of this config produces")


def _close_loops(plan: Plan, config: Config) -> None:
    graph = nx.DiGraph()
    graph.add_nodes_from(plan.nodes)
    edges = [  # required inputs first: only an optional one can wait for the next iteration
        (plan.producers[name].slot, node.slot, name)
        for optional in (False, True)
        for node in plan.nodes.values()
        for arg, name in node.edges().items()
        if name in plan.producers and node.module.inputs[arg].optional == optional
    ]
    feedback = [loop.feedback for loop in config.loops.values()]
    graph.add_edges_from((a, b, {"dataset": name}) for a, b, name in edges if name not in feedback)
    for producer, reader, name in edges:
        if name in feedback and nx.has_path(graph, reader, producer):
            plan.nodes[reader].feedback.add(name)
        elif name in feedback:  # a reader outside the cycle simply runs afterwards
            graph.add_edge(producer, reader, dataset=name)
    for name, settings in config.loops.items():
        if feedback.count(settings.feedback) > 1:
            plan.problems.append(f"loops.{name}: another loop has the feedback {settings.feedback} too")
        _add_loop(plan, graph, name, settings, config.swapped)
    if nx.is_directed_acyclic_graph(graph):
        order = nx.lexicographical_topological_sort(graph, key=list(plan.nodes).index)
        plan.nodes = {slot: plan.nodes[slot] for slot in order}
    else:
        plan.problems += [_uncovered(graph, cycle) for cycle in sorted(nx.simple_cycles(graph), key=len)[:5]]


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
