"""A sweep's input data, read once, so that an edit cannot reach some members and not others."""

import inspect
import json
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path

from nexus.contract.errors import InputError
from nexus.contract.handover import read_only
from nexus.contract.interface import Interface
from nexus.planning.graph import Node
from nexus.running.module_call import Outcome
from nexus.running.preparation import read_source
from nexus.storage.hashes import digest
from nexus.storage.netcdf import read_netcdf, write_netcdf


class Inputs:
    """A folder with what each source has given, for each set of its options."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def read_once(self, node: Node, world: Mapping[str, Interface]) -> Outcome:
        """For the command that starts the sweep."""
        record = self._record(node)
        if record.is_file():
            return self.stored(node, world)
        outcome = read_source(node, world)
        for name, dataset in outcome.datasets.items():
            write_netcdf(dataset.data, record.with_name(f"{name}.nc"))
        record.write_text(json.dumps(asdict(replace(outcome, datasets={}))), encoding="utf-8")
        return outcome

    def stored(self, node: Node, _world: Mapping[str, Interface]) -> Outcome:
        """For its members."""
        record = self._record(node)
        if not record.is_file():
            raise InputError(f"{node.label}: its config has changed since the sweep began")
        datasets = {}
        for kind in node.module.outputs:
            data = read_netcdf(record.with_name(f"{kind.dataset_name}.nc"))
            datasets[kind.dataset_name] = read_only(kind(data))
        return Outcome(**json.loads(record.read_text(encoding="utf-8")) | {"datasets": datasets})

    def _record(self, node: Node) -> Path:
        home = getattr(inspect.getmodule(node.module.function), "__file__", None)
        key = digest(node.slot, home, node.module.name, node.options.model_dump(mode="json"))
        return self._folder / key[:20] / "outcome.json"
