"""Runs a step, or takes its result from an earlier one with the same key, and puts it on record."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from nexus.calling import Outcome, call
from nexus.context import logging_to
from nexus.errors import ModuleError
from nexus.graph import Node
from nexus.identity import digest
from nexus.interface import Interface
from nexus.prepare import Year
from nexus.store import Store, dataset_id


class Observer:
    """Hears how a run goes. This one says nothing."""

    def notice(self, message: str) -> None: ...
    def step_started(self, label: str, place: dict[str, Any]) -> None: ...
    def advanced(self, done: int, total: int) -> None: ...
    def step_ended(self, record: dict[str, Any]) -> None: ...
    def iteration_ended(self, record: dict[str, Any]) -> None: ...


@dataclass
class Handle:
    """A dataset by its content hash. Its data is fetched when someone needs it."""

    id: str
    fetch: Callable[[], Interface]
    held: Interface | None = None

    def data(self) -> Interface:
        if self.held is None:
            self.held = self.fetch()
        return self.held


Handles = Mapping[str, Handle]


class Steps:
    def __init__(self, store: Store, observer: Observer, keep_all: bool) -> None:
        self.store, self.observer, self._keep_all = store, observer, keep_all
        self._handles: list[Handle] = []

    def run(self, year: Year, node: Node, inputs: Handles, world: Handles, place: dict[str, Any]) -> dict[str, Handle]:
        ids = {arg: handle.id for arg, handle in inputs.items()}
        key = digest(year.identities[node.slot], ids)
        record = {"slot": node.slot, "module": node.module.name, **place, "key": key, "inputs": ids}
        self.store.manifest["started_step"] = record  # so that a step that fails can be run alone
        self.store.save()
        self.observer.step_started(node.label, place)
        log = self.store.folder / "logs" / f"{node.slot}-{key[:12]}.log"
        with self.store.claim(key), logging_to(log):
            outputs, result = self._result(year, node, key, inputs, world)
            record = record | {"outputs": {name: handle.id for name, handle in outputs.items()}, **result}
            record |= {"log": f"logs/{log.name}"} if log.is_file() else {}
            self.store.add_step(record)
        self.observer.step_ended(record)
        return outputs

    def _result(
        self, year: Year, node: Node, key: str, inputs: Handles, world: Handles
    ) -> tuple[dict[str, Handle], dict[str, Any]]:
        known = None if node.is_source else self.store.results.get(key)
        if known and (reused := self._reuse(node, known, inputs, world)):
            return reused, {"reused": True, "seconds": 0.0} | {name: known[name] for name in ("warnings", "headlines")}
        outcome = year.sources.get(node.slot) or self._call(node, inputs, world)
        outputs = {name: self.keep(dataset) for name, dataset in outcome.datasets.items()}
        said = {"warnings": outcome.warnings, "headlines": outcome.headlines}
        return outputs, {"reused": False, "seconds": round(outcome.seconds, 3)} | said

    def keep(self, dataset: Interface) -> Handle:
        """Store a checked dataset."""
        key = dataset_id(dataset.dataset_name, dataset.data)
        self.store.put(key, dataset.data)
        kind = type(dataset)
        return self._track(Handle(key, lambda: self._load(key, kind), dataset))

    def _track(self, handle: Handle) -> Handle:
        self._handles.append(handle)
        return handle

    def _load(self, key: str, kind: type[Interface]) -> Interface:
        data = self.store.get(key)
        if data is None:
            raise ModuleError(f"the stored dataset {key} has gone from {self.store.folder}. Repeat the command.")
        return kind(data)

    def _call(self, node: Node, inputs: Handles, world: Handles) -> Outcome:
        arguments = {arg: inputs[arg].data() if arg in inputs else None for arg in node.inputs}
        referred = {name for kind in node.module.outputs for name in kind.referred()}
        others = {name: handle.data() for name, handle in world.items() if handle.held or name in referred}
        return call(node, arguments, others, self.observer.advanced)

    def _reuse(self, node: Node, known: dict[str, Any], inputs: Handles, world: Handles) -> dict[str, Handle] | None:
        outputs = {}
        for kind in node.module.outputs:
            key = known["outputs"][kind.dataset_name]
            data = self.store.get(key)
            if data is None and self._keep_all:
                return None
            fetch = self._load_or_repeat(node, key, kind, dict(inputs), dict(world))
            outputs[kind.dataset_name] = self._track(Handle(key, fetch, None if data is None else kind(data)))
        return outputs

    def _load_or_repeat(
        self, node: Node, key: str, kind: type[Interface], inputs: Handles, world: Handles
    ) -> Callable[[], Interface]:
        """A run that keeps only final datasets replays from hashes alone, and repeats a step only for its data."""

        def fetch() -> Interface:
            if (data := self.store.get(key)) is not None:
                return kind(data)
            made = {name: self.keep(dataset) for name, dataset in self._call(node, inputs, world).datasets.items()}
            if made[kind.dataset_name].id != key:
                raise ModuleError(f"{node.label} gave another result for the same input. Run it with --keep all.")
            return made[kind.dataset_name].data()

        return fetch

    def release(self, live: set[str], precious: set[str]) -> None:
        """Free the memory of superseded datasets and, if only final ones are kept, their files too."""
        for handle in self._handles:
            if handle.id not in live and handle.held is not None:
                if not self._keep_all and handle.held.dataset_name not in precious:
                    self.store.discard(handle.id)
                handle.held = None
