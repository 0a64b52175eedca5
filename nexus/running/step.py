"""Runs a step, or takes its result from an earlier one with the same key, and puts it on record."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

from nexus.contract.errors import ModuleError, NexusError
from nexus.contract.interface import Interface
from nexus.contract.local_code import loaded_files
from nexus.contract.step_context import logging_to
from nexus.planning.graph import Node
from nexus.running.attempt import Attempt
from nexus.running.module_call import Outcome, call
from nexus.running.observer import Observer
from nexus.running.preparation import Year
from nexus.storage.hashes import dataset_id, digest
from nexus.storage.writer import RunWriter


@dataclass
class Handle:
    """A dataset by its id. Its data is fetched when someone needs it."""

    id: str
    fetch: Callable[[], Interface]
    held: Interface | None = None  # while it is in memory

    def data(self) -> Interface:
        """The dataset itself."""
        if self.held is None:
            self.held = self.fetch()
        return self.held


@dataclass(frozen=True)
class Step:
    """One module on one set of inputs."""

    node: Node
    inputs: Mapping[str, Handle]  # by argument; an optional one may be absent
    world: Mapping[str, Handle]  # by name: the datasets whose labels its outputs may refer to


class StepRunner:
    """Does the steps of one run, and holds their datasets in memory for as long as they matter."""

    def __init__(self, writer: RunWriter, observer: Observer, attempt: Attempt) -> None:
        self.writer = writer
        self.observer = observer
        self.keep_all = attempt.keep_all
        self._strict = attempt.strict
        self._handles: list[Handle] = []

    def run(self, year: Year, step: Step, place: dict[str, Any]) -> dict[str, Handle]:
        """Gives the step's datasets by name. `place` is its year, pass and iterations."""
        node = step.node
        input_ids = {argument: handle.id for argument, handle in step.inputs.items()}
        manifest = self.writer.manifest
        salt = manifest["salts"].get(node.slot)
        key = digest(year.identities[node.slot], salt, input_ids)
        started = {"slot": node.slot, "module": node.module.name, **place}
        started |= {"key": key, "inputs": input_ids}
        if salt and node.slot in year.lasting:  # `--fresh`: later runs are to take this result
            started["renews"] = digest(year.identities[node.slot], None, input_ids)
        manifest["started_step"] = started  # so that one that fails can be run alone
        self.writer.save()
        self.observer.step_started(node.label, place)

        log = self.writer.folder / "logs" / f"{node.slot}-{key[:12]}.log"
        with self.writer.claim(key), logging_to(log):
            outputs, result = self._reused(step, key) or self._computed(step, year)
            manifest["local_code"] |= loaded_files()
            if self._strict and result["broken_laws"]:
                manifest["culprit"] = node.slot
                raise ModuleError(*(f"{node.label}: {text}" for text in result["broken_laws"]))
            output_ids = {name: handle.id for name, handle in outputs.items()}
            record = started | {"outputs": output_ids} | result
            if log.is_file():
                record["log"] = f"logs/{log.name}"
            self.writer.add_step(record)
        self.observer.step_ended(record)
        return outputs

    def keep(self, dataset: Interface) -> Handle:
        """Store a checked dataset."""
        return self._stored(_id_of(dataset), dataset)

    def _keep_all(self, datasets: Mapping[str, Interface]) -> dict[str, Handle]:
        """While one is written, a second core hashes the next. The small ones go first."""
        names = sorted(datasets, key=lambda name: datasets[name].data.nbytes)
        with ThreadPoolExecutor(1) as second_core:
            keys = second_core.map(_id_of, [datasets[name] for name in names])
            kept = {
                name: self._stored(key, datasets[name])
                for name, key in zip(names, keys, strict=True)
            }
        return {name: kept[name] for name in datasets}

    def _stored(self, key: str, dataset: Interface) -> Handle:
        self.writer.put(key, dataset.data)
        return self._tracked(Handle(key, partial(self._load, key, type(dataset)), dataset))

    def release(self, live: set[str], feedback: set[str]) -> None:
        """Free the memory of all datasets whose id is not `live`.

        If only final datasets are kept, their files go too; but not those of a `feedback`, which a
        resumed run needs to judge convergence.
        """
        for handle in self._handles:
            if handle.id in live or handle.held is None:
                continue
            if not self.keep_all and handle.held.dataset_name not in feedback:
                self.writer.discard(handle.id)
            handle.held = None

    def _computed(self, step: Step, year: Year) -> tuple[dict[str, Handle], dict[str, Any]]:
        """The step's datasets, and the rest of its record."""
        outcome = year.sources.get(step.node.slot) or self._call(step)
        return self._keep_all(outcome.datasets), {
            "reused": False,
            "seconds": round(outcome.seconds, 3),
            "warnings": outcome.warnings,
            "headlines": outcome.headlines,
            "broken_laws": outcome.broken_laws,
        }

    def _reused(self, step: Step, key: str) -> tuple[dict[str, Handle], dict[str, Any]] | None:
        """The same from an earlier step, if there was one and its files are whole."""
        known = self.writer.results.get(key)
        if known is None or step.node.is_source:
            return None
        outputs = {}
        for kind in step.node.module.outputs:
            output_id = known["outputs"][kind.dataset_name]
            data = self.writer.get(output_id)
            if data is None and self.keep_all:
                return None
            fetch = partial(self._load_or_repeat, step, output_id, kind)
            handle = Handle(output_id, fetch, None if data is None else kind(data))
            outputs[kind.dataset_name] = self._tracked(handle)
        return outputs, {
            "reused": True,
            "seconds": 0.0,
            "warnings": known["warnings"],
            "headlines": known["headlines"],
            "broken_laws": known["broken_laws"],
        }

    def _call(self, step: Step) -> Outcome:
        node = step.node
        arguments: dict[str, Interface | None] = dict.fromkeys(node.inputs)
        arguments |= {argument: handle.data() for argument, handle in step.inputs.items()}
        referred = {name for kind in node.module.outputs for name in kind.referred()}
        world = {
            name: handle.data()
            for name, handle in step.world.items()
            if handle.held or name in referred
        }
        try:
            return call(node, arguments, world, self.observer.advanced)
        except NexusError:
            # The user will mend it, so its earlier steps must not be resumed.
            self.writer.manifest["culprit"] = node.slot
            raise

    def _tracked(self, handle: Handle) -> Handle:
        self._handles.append(handle)
        return handle

    def _load(self, key: str, kind: type[Interface]) -> Interface:
        data = self.writer.get(key)
        if data is None:
            raise ModuleError(
                f"the stored dataset {key} has gone from {self.writer.folder}. Repeat the command."
            )
        return kind(data)

    def _load_or_repeat(self, step: Step, key: str, kind: type[Interface]) -> Interface:
        """A run that keeps only final datasets replays from hashes, and repeats a step for data."""
        data = self.writer.get(key)
        if data is not None:
            return kind(data)
        made = self._keep_all(self._call(step).datasets)
        if made[kind.dataset_name].id != key:
            raise ModuleError(
                f"{step.node.label} gave another result for the same input. Run it with --keep all."
            )
        return made[kind.dataset_name].data()


def _id_of(dataset: Interface) -> str:
    return dataset_id(dataset.dataset_name, dataset.data)
