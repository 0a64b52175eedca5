"""Everything that is settled before a run writes anything: the plan, the sources' data, and the fingerprint."""

from dataclasses import dataclass, field
from typing import Any

from nexus.calling import Outcome, call
from nexus.config import Config
from nexus.errors import InputError
from nexus.graph import Node, Plan
from nexus.identity import code_digest, digest, file_digests
from nexus.manifest import redacted
from nexus.plan import make_plan
from nexus.store import dataset_id


@dataclass
class Year:
    """One year's plan, with the datasets of the modules that read none."""

    year: int | None
    plan: Plan
    sources: dict[str, Outcome] = field(default_factory=dict)
    identities: dict[str, str] = field(default_factory=dict)  # of each slot's code, options and files


@dataclass
class Prepared:
    config: Config
    years: list[Year]
    input_files: dict[str, str]
    fingerprint: str  # equal for two commands that must give the same results

    @property
    def plan(self) -> Plan:
        return self.years[0].plan

    def resolved_config(self) -> dict[str, Any]:
        """The config with every default filled in, in the form of a config file."""
        modules = {slot: self._resolved_slot(node) for slot, node in self.plan.nodes.items()}
        loops = {loop.name: loop.config.model_dump(mode="json") for loop in self.plan.loops}
        return {"modules": modules, "loops": loops} | self.config.settings.model_dump(mode="json", exclude={"modules"})

    def _resolved_slot(self, node: Node) -> dict[str, Any]:
        entry = self.config.slots[node.slot]
        use = entry.use if isinstance(entry.use, str) else node.module.name
        options = node.options.model_dump(mode="json", exclude={"year"} if self.config.settings.years else None)
        return {"use": str(entry.folder / use) if ".py:" in use else use, "inputs": entry.inputs} | options


def prepare(config: Config) -> Prepared:
    """Check the config and read its sources. Raises one error with all that is wrong."""
    years = [Year(year, make_plan(config, year)) for year in config.settings.years or [None]]
    problems = []
    for entry in years:
        problems += entry.plan.problems
        for node in entry.plan.sources():
            try:
                entry.sources[node.slot] = call(node, {}, _source_datasets(entry))
            except InputError as error:
                problems += [problem.removeprefix(f"{node.label}: ") for problem in error.problems]
    if problems:
        raise InputError(*problems)
    files: dict[str, str] = {}
    code = {slot: code_digest(node.module.function) for slot, node in years[0].plan.nodes.items()}
    for entry in years:
        for slot, node in entry.plan.nodes.items():
            paths = [*node.options.input_files(), *node.module.files]
            own = {name: sha for path in paths for name, sha in file_digests(path).items()}
            options = redacted(node.options.model_dump(mode="json"))
            entry.identities[slot] = digest(slot, node.module.name, node.module.version, code[slot], options, own)
            files |= own
    return Prepared(config, years, files, _fingerprint(config, years))


def _source_datasets(entry: Year) -> dict[str, Any]:
    return {name: dataset for outcome in entry.sources.values() for name, dataset in outcome.datasets.items()}


def _fingerprint(config: Config, years: list[Year]) -> str:
    """Sources count by what they gave, not by where they read it, which may be a database."""
    parts: list[Any] = [
        config.settings.model_dump(),
        [(loop.name, loop.config.model_dump()) for loop in years[0].plan.loops],
    ]
    for entry in years:
        parts.append({name: dataset_id(name, dataset.data) for name, dataset in _source_datasets(entry).items()})
        parts.append(
            {
                slot: (entry.identities[slot], node.inputs)
                for slot, node in entry.plan.nodes.items()
                if not node.is_source
            }
        )
    return digest(parts)
