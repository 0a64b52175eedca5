"""The graph of a run: its nodes, who produces each dataset, and its loops."""

from dataclasses import dataclass, field

from nexus.config import LoopConfig
from nexus.contract import Module
from nexus.interface import Interface
from nexus.options import Options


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
