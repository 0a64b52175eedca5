"""The graph of a run: its nodes, who produces each dataset, and its loops."""

from dataclasses import dataclass, field

from nexus.contract.interface import Interface
from nexus.contract.module import Module
from nexus.contract.options import Options
from nexus.planning.config import LoopConfig


@dataclass
class Node:
    """A slot with its implementation."""

    module: Module
    options: Options
    inputs: dict[str, str]  # the dataset that each argument is bound to
    feedback: set[str] = field(default_factory=set)  # what it gets from the iteration before

    @property
    def slot(self) -> str:
        """The slot that it fills."""
        return self.module.slot

    @property
    def outputs(self) -> list[str]:
        """The names of the datasets that it writes."""
        return [kind.dataset_name for kind in self.module.outputs]

    @property
    def is_source(self) -> bool:
        """Whether it reads no dataset, and so runs before the run folder is touched."""
        return not self.inputs and self.module.always_fresh

    @property
    def label(self) -> str:
        """How messages name it, as in `market (emark)`."""
        return f"{self.slot} ({self.module.name})"

    def edges(self) -> dict[str, str]:
        """The inputs that come from this year's modules."""
        return {arg: name for arg, name in self.inputs.items() if self.module.inputs[arg].is_edge}


@dataclass
class Loop:
    """A feedback, with the slots that it runs through."""

    name: str
    config: LoopConfig
    producer: str  # the slot that writes the feedback
    body: set[str]  # the slots on a path from the feedback's readers to its producer
    needs: set[str]  # the producer and all that it depends on


@dataclass
class Plan:
    """What a config comes to. It can be run only if it has no `problems`."""

    nodes: dict[str, Node] = field(default_factory=dict)  # in running order
    producers: dict[str, Node] = field(default_factory=dict)
    loops: list[Loop] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # a strict run refuses these
    problems: list[str] = field(default_factory=list)

    def kind(self, dataset: str) -> type[Interface]:
        """The interface of a dataset, as its producer declares it."""
        return next(
            kind for kind in self.producers[dataset].module.outputs if kind.dataset_name == dataset
        )

    def inside(self, outer: Loop | None) -> list[Loop]:
        """The loops nested directly in `outer`, or the outermost ones."""
        nested = [loop for loop in self.loops if outer is None or loop.body < outer.body]
        return [loop for loop in nested if not any(loop.body < other.body for other in nested)]

    def sources(self) -> list[Node]:
        """The modules that read no dataset."""
        return [node for node in self.nodes.values() if node.is_source]
