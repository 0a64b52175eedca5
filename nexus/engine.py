"""Iterates one year's loops, in passes, until all datasets agree with each other."""

from collections.abc import Collection
from typing import Any

from nexus.convergence import Change, changes, diagnose, runs_away
from nexus.errors import ModuleError
from nexus.graph import Loop, Node
from nexus.prepare import Year
from nexus.steps import Handle, Steps
from nexus.strategies import Mixer


class Engine:
    def __init__(self, year: Year, steps: Steps, max_passes: int, earlier: list[dict[str, Handle]]) -> None:
        self._year, self._plan, self._steps, self._max_passes = year, year.plan, steps, max_passes
        self._previous = earlier[-1] if earlier else {}
        self._earlier = {handle.id for final in earlier for handle in final.values()}
        self._feedback = {loop.config.feedback for loop in self._plan.loops}
        self.current: dict[str, Handle] = {}
        # What the readers of a feedback see. It stays put once its loop has converged, so nothing runs again for
        # a change within tolerance; the producer's own view does move on, as that is its only memory.
        self._fed = {
            name: handle
            for name, handle in self._previous.items()
            if name in self._feedback and self._plan.kind(name).cumulative
        }
        self._own = dict(self._fed)
        self._ran_with: dict[str, list[str]] = {}
        self._settled_at: dict[str, list[list[str]]] = {}
        self._active: list[Loop] = []
        self._pass = 1
        self.loops: dict[str, dict[str, Any]] = {
            loop.name: {"converged": False, "iterations": 0, "residuals": []} for loop in self._plan.loops
        }

    def run(self) -> None:
        self._refresh([node.slot for node in self._plan.sources()])
        self._settle(None)
        self._refresh(self._plan.nodes)
        for loop in self._plan.loops:
            self.loops[loop.name]["converged"] = self._is_settled(loop)
            if not self._is_settled(loop):
                self.loops[loop.name].setdefault("diagnosis", self._unsettled(loop))

    def _settle(self, outer: Loop | None) -> None:
        """Run sibling loops in passes, until none has unsettled another."""
        loops = self._plan.inside(outer)
        for number in range(1, self._max_passes + 1):
            self._pass = number if outer is None else self._pass
            converged = [
                self._iterate(loop, loop.config.max_iterations) for loop in loops if not self._is_settled(loop)
            ]
            if not all(converged) or all(map(self._is_settled, loops)):
                break
        for loop in loops:  # the last pass may have moved an earlier loop by less than its tolerance
            if loop.name in self._settled_at and not self._is_settled(loop) and not self._iterate(loop, 1):
                self.loops[loop.name]["diagnosis"] = self._unsettled(loop)

    def _unsettled(self, loop: Loop) -> str:
        return (
            f"another loop has moved {loop.config.feedback} past its tolerance, in pass {self._pass} of "
            f"{self._max_passes}. If the others converge, try --set max_passes={2 * self._max_passes}."
        )

    def _iterate(self, loop: Loop, limit: int) -> bool:
        name, mixer = loop.config.feedback, Mixer(loop.config)
        history: list[list[Change]] = []
        outputs: list[str] = []
        self._settled_at.pop(loop.name, None)
        self.loops[loop.name].pop("diagnosis", None)
        while True:
            self._run_body(loop, history, outputs)
            old, new = self._fed[name].data() if name in self._fed else None, self.current[name]
            history.append(changes(old, new.data(), loop.config))
            outputs.append(new.id)
            if self._record(loop, history[-1]):
                self._own[name] = new
                self._settled_at[loop.name] = self._signature(loop)
                return True
            if len(history) == limit or runs_away(history):
                self._own.setdefault(name, new)
                self.loops[loop.name]["diagnosis"] = diagnose(loop.name, loop.config, history, outputs)
                return False
            mixed = mixer.next(old, new.data())
            self._fed[name] = self._own[name] = new if mixed is new.data() else self._steps.keep(mixed)

    def _run_body(self, loop: Loop, history: list[list[Change]], outputs: list[str]) -> None:
        self.loops[loop.name]["iterations"] += 1
        self._active.append(loop)
        try:
            self._settle(loop)
            self._ran_with.pop(loop.producer, None)  # it may read its own last output, which has moved on
            self._refresh(loop.needs)
        except ModuleError as error:
            if len(history) < 3:
                raise
            before = f"Until then, in loop {loop.name}, {diagnose(loop.name, loop.config, history, outputs)}"
            raise ModuleError(*error.problems, before) from error.__cause__
        finally:
            self._active.pop()

    def _record(self, loop: Loop, moved: list[Change]) -> bool:
        residual = max((change.residual for change in moved), default=0.0)
        converged = all(change.settled for change in moved)
        self.loops[loop.name]["residuals"].append(residual)
        self.loops[loop.name]["converged"] = converged
        record = {"loop": loop.name, **self._place([*self._active, loop]), "residual": residual, "converged": converged}
        record["variables"] = {change.variable: change.residual for change in moved}
        record["datasets"] = {name: handle.id for name, handle in self.current.items()}
        record["steps"] = len(self._steps.store.manifest["steps"])
        self._steps.store.manifest["iterations"].append(record)
        self._steps.store.save()
        self._steps.observer.iteration_ended(record)
        return converged

    def _place(self, loops: list[Loop]) -> dict[str, Any]:
        counts = {loop.name: self.loops[loop.name]["iterations"] for loop in loops}
        return {"year": self._year.year, "pass": self._pass, "loops": counts}

    def _refresh(self, slots: Collection[str]) -> None:
        """Run those of `slots` whose inputs have changed."""
        for slot, node in self._plan.nodes.items():
            if slot in slots and self._ran_with.get(slot) != self._foreign_inputs(node):
                place = self._place([loop for loop in self._active if slot in loop.body])
                self._ran_with[slot] = self._foreign_inputs(node)
                inputs = self._inputs(node)
                for name in node.outputs:  # make room first: a market's result can be large
                    self.current.pop(name, None)
                self._release(inputs)
                self.current |= self._steps.run(self._year, node, inputs, self.current, place)

    def _release(self, inputs: dict[str, Handle]) -> None:
        live = {handle.id for group in (self.current, self._fed, self._own, inputs) for handle in group.values()}
        self._steps.release(live | self._earlier, self._feedback)

    def _inputs(self, node: Node) -> dict[str, Handle]:
        found = {}
        for arg, name in node.inputs.items():
            if node.module.inputs[arg].previous_year:
                shelf = self._previous
            elif name in node.feedback:
                shelf = self._own if name in node.outputs else self._fed
            else:
                shelf = self.current
            if name in shelf:
                found[arg] = shelf[name]
        return found

    def _foreign_inputs(self, node: Node) -> list[str]:
        return [handle.id for arg, handle in self._inputs(node).items() if node.inputs[arg] not in node.outputs]

    def _signature(self, loop: Loop) -> list[list[str]]:
        return [self._foreign_inputs(self._plan.nodes[slot]) for slot in sorted(loop.needs)]

    def _is_settled(self, loop: Loop) -> bool:
        """Whether it converged, and nothing that it depends on has changed since."""
        return self._settled_at.get(loop.name) == self._signature(loop)
