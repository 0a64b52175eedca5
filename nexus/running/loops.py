"""Iterates one year's loops, in passes, until all datasets agree with each other."""

from collections.abc import Collection
from typing import Any

from nexus.contract.errors import ModuleError
from nexus.planning.graph import Loop, Node
from nexus.running.acceleration import Mixer
from nexus.running.convergence import Change, History, changes
from nexus.running.preparation import Year
from nexus.running.step import Handle, Step, StepRunner

_ITERATIONS_FOR_A_DIAGNOSIS = 3


class LoopSolver:
    """Decides which step comes next. `earlier` holds the final datasets of the years before.

    Attributes:
        current: The latest version of each dataset.
        loops: How each loop has gone, as the manifest records it.
    """

    def __init__(
        self, year: Year, steps: StepRunner, max_passes: int, earlier: list[dict[str, Handle]]
    ) -> None:
        self._year = year
        self._plan = year.plan
        self._steps = steps
        self._max_passes = max_passes
        self._previous_year = earlier[-1] if earlier else {}
        self._earlier_ids = {handle.id for final in earlier for handle in final.values()}
        self._feedback = {loop.config.feedback for loop in self._plan.loops}

        self.current: dict[str, Handle] = {}
        # What the readers of a feedback see. It stays put once its loop has converged, so that
        # nothing runs again for a change within tolerance.
        self._fed_to_readers = {
            name: handle
            for name, handle in self._previous_year.items()
            if name in self._feedback and self._plan.kind(name).cumulative
        }
        # The producer's own view does move on, as that is its only memory.
        self._fed_to_producer = dict(self._fed_to_readers)

        self._ran_with: dict[str, list[str]] = {}  # by slot: the ids of its last inputs
        self._settled_at: dict[str, list[list[str]]] = {}  # by loop: its signature at convergence
        self._active: list[Loop] = []  # those under way, the outermost first
        self._pass = 1
        self.loops: dict[str, dict[str, Any]] = {
            loop.name: {"converged": False, "iterations": 0, "residuals": []}
            for loop in self._plan.loops
        }

    def run(self) -> None:
        """The sources, then the loops, then whatever lies after them."""
        self._refresh([node.slot for node in self._plan.sources()])
        self._settle(None)
        self._refresh(self._plan.nodes)
        for loop in self._plan.loops:
            self.loops[loop.name]["converged"] = self._is_settled(loop)
            if not self._is_settled(loop):
                self.loops[loop.name].setdefault("diagnosis", self._moved_by_another(loop))

    def _settle(self, outer: Loop | None) -> None:
        """Run the loops inside `outer` in passes, until none has unsettled another."""
        loops = self._plan.inside(outer)
        for number in range(1, self._max_passes + 1):
            if outer is None:
                self._pass = number
            stuck = False
            for loop in loops:
                if not self._is_settled(loop):
                    stuck |= not self._iterate(loop, loop.config.max_iterations)
            if stuck or all(self._is_settled(loop) for loop in loops):
                break
        # The last pass may have moved an earlier loop by less than its tolerance.
        for loop in loops:
            was_moved = loop.name in self._settled_at and not self._is_settled(loop)
            if was_moved and not self._iterate(loop, limit=1):
                self.loops[loop.name]["diagnosis"] = self._moved_by_another(loop)

    def _moved_by_another(self, loop: Loop) -> str:
        return (
            f"another loop has moved {loop.config.feedback} past its tolerance, "
            f"in pass {self._pass} of {self._max_passes}. "
            f"If the others converge, try --set max_passes={2 * self._max_passes}."
        )

    def _iterate(self, loop: Loop, limit: int) -> bool:
        """Up to `limit` iterations of one loop. Tells whether it converged."""
        name = loop.config.feedback
        mixer = Mixer(loop.config)
        history = History(loop.name, loop.config)
        self._settled_at.pop(loop.name, None)
        self.loops[loop.name].pop("diagnosis", None)
        while True:
            self._run_body(loop, history)
            old = self._fed_to_readers[name].data() if name in self._fed_to_readers else None
            new = self.current[name]
            moved = changes(old, new.data(), loop.config)
            history.add(moved, new.id)
            converged = all(change.settled for change in moved)
            self._record(loop, moved, converged)
            if converged:
                self._fed_to_producer[name] = new
                self._settled_at[loop.name] = self._signature(loop)
                return True
            if len(history) == limit or history.runs_away():
                self._fed_to_producer.setdefault(name, new)
                self.loops[loop.name]["diagnosis"] = history.diagnosis()
                return False
            mixed = mixer.next(old, new.data())
            fed = new if mixed is new.data() else self._steps.keep(mixed)
            self._fed_to_readers[name] = fed
            self._fed_to_producer[name] = fed

    def _run_body(self, loop: Loop, history: History) -> None:
        self.loops[loop.name]["iterations"] += 1
        self._active.append(loop)
        try:
            self._settle(loop)
            self._ran_with.pop(loop.producer, None)  # it may read its own output, which has moved
            self._refresh(loop.needs)
        except ModuleError as error:
            if len(history) < _ITERATIONS_FOR_A_DIAGNOSIS:
                raise
            # A diverging loop is the likely cause.
            before = f"Until then, in loop {loop.name}, {history.diagnosis()}"
            raise ModuleError(*error.problems, before) from error.__cause__
        finally:
            self._active.pop()

    def _record(self, loop: Loop, moved: list[Change], converged: bool) -> None:
        residual = max((change.residual for change in moved), default=0.0)
        self.loops[loop.name]["residuals"].append(residual)
        self.loops[loop.name]["converged"] = converged
        manifest = self._steps.writer.manifest
        record = {
            "loop": loop.name,
            **self._place([*self._active, loop]),
            "residual": residual,
            "converged": converged,
            "variables": {change.variable: change.residual for change in moved},
            "datasets": {name: handle.id for name, handle in self.current.items()},
            "steps": len(manifest["steps"]),
        }
        manifest["iterations"].append(record)
        self._steps.writer.save()
        self._steps.observer.iteration_ended(record)

    def _place(self, loops: list[Loop]) -> dict[str, Any]:
        counts = {loop.name: self.loops[loop.name]["iterations"] for loop in loops}
        return {"year": self._year.year, "pass": self._pass, "loops": counts}

    def _refresh(self, slots: Collection[str]) -> None:
        """Run those of `slots` whose inputs have changed."""
        for slot, node in self._plan.nodes.items():
            if slot not in slots or self._ran_with.get(slot) == self._ids_from_others(node):
                continue
            self._ran_with[slot] = self._ids_from_others(node)
            inputs = self._inputs(node)
            self._make_room(node, inputs)
            place = self._place([loop for loop in self._active if slot in loop.body])
            step = Step(node, inputs, dict(self.current))
            self.current |= self._steps.run(self._year, step, place)

    def _make_room(self, node: Node, inputs: dict[str, Handle]) -> None:
        """Let go of what this step supersedes before it runs, as a market's result can be large."""
        for name in node.outputs:
            self.current.pop(name, None)
        live = set(self._earlier_ids)
        for handles in (self.current, self._fed_to_readers, self._fed_to_producer, inputs):
            live |= {handle.id for handle in handles.values()}
        self._steps.release(live, self._feedback)

    def _inputs(self, node: Node) -> dict[str, Handle]:
        """By argument, the version of each dataset that this module is to see."""
        found = {}
        for argument, name in node.inputs.items():
            if node.module.inputs[argument].previous_year:
                versions = self._previous_year
            elif name not in node.feedback or node.module.inputs[argument].last_call:
                versions = self.current
            elif name in node.outputs:
                versions = self._fed_to_producer
            else:
                versions = self._fed_to_readers
            if name in versions:
                found[argument] = versions[name]
        return found

    def _ids_from_others(self, node: Node) -> list[str]:
        """The ids of its inputs, but for its own outputs."""
        return [
            handle.id
            for argument, handle in self._inputs(node).items()
            if node.inputs[argument] not in node.outputs
        ]

    def _signature(self, loop: Loop) -> list[list[str]]:
        return [self._ids_from_others(self._plan.nodes[slot]) for slot in sorted(loop.needs)]

    def _is_settled(self, loop: Loop) -> bool:
        """Whether it converged, and nothing that it depends on has changed since."""
        return self._settled_at.get(loop.name) == self._signature(loop)
