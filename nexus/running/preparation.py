"""What is settled before a run writes anything: the plan, the sources' data, the fingerprint."""

from dataclasses import dataclass, field
from typing import Any

from nexus.contract.errors import InputError
from nexus.contract.interface import Interface
from nexus.planning.config import Config
from nexus.planning.graph import Node, Plan
from nexus.planning.plan import make_plan
from nexus.running.code_identity import code_digest
from nexus.running.module_call import Outcome, call
from nexus.storage.hashes import dataset_id, digest, file_digests
from nexus.storage.manifest import redacted


@dataclass
class Year:
    """One year's plan, with the datasets of the modules that read none."""

    year: int | None
    plan: Plan
    sources: dict[str, Outcome] = field(default_factory=dict)  # by slot
    identities: dict[str, str] = field(default_factory=dict)  # each slot's code, options and files

    def source_datasets(self) -> dict[str, Interface]:
        """What the sources gave, by name."""
        datasets: dict[str, Interface] = {}
        for outcome in self.sources.values():
            datasets |= outcome.datasets
        return datasets


@dataclass
class Prepared:
    """A run that is ready to start."""

    config: Config
    years: list[Year]
    input_files: dict[str, str]  # their hashes, by path
    fingerprint: str  # equal for two commands that must give the same results

    @property
    def plan(self) -> Plan:
        """The first year's. The others differ only in the option `year`."""
        return self.years[0].plan

    def resolved_config(self) -> dict[str, Any]:
        """The config with every default filled in, in the form of a config file."""
        modules = {slot: self._resolved_slot(node) for slot, node in self.plan.nodes.items()}
        loops = {loop.name: loop.config.model_dump(mode="json") for loop in self.plan.loops}
        settings = self.config.settings.model_dump(mode="json", exclude={"modules"})
        return {"modules": modules, "loops": loops} | settings

    def _resolved_slot(self, node: Node) -> dict[str, Any]:
        entry = self.config.slots[node.slot]
        use = entry.use if isinstance(entry.use, str) else node.module.name
        if ".py:" in use:
            use = str(entry.folder / use)
        set_by_pathway = {"year"} if self.config.settings.years else None
        options = node.options.model_dump(mode="json", exclude=set_by_pathway)
        return {"use": use, "inputs": entry.inputs} | options


def prepare(config: Config) -> Prepared:
    """Check the config and read its sources. Raises one error with all that is wrong."""
    years = [Year(year, make_plan(config, year)) for year in config.settings.years or [None]]
    problems = []
    for year in years:
        problems += year.plan.problems
        problems += _read_sources(year)
    if problems:
        raise InputError(*problems)

    code = {slot: code_digest(node.module.function) for slot, node in years[0].plan.nodes.items()}
    input_files: dict[str, str] = {}
    for year in years:
        for slot, node in year.plan.nodes.items():
            module = node.module
            files = _file_digests(node)
            options = redacted(node.options.model_dump(mode="json"))
            identity = digest(slot, module.name, module.version, code[slot], options, files)
            year.identities[slot] = identity
            input_files |= files
    return Prepared(config, years, input_files, _fingerprint(config, years))


def _read_sources(year: Year) -> list[str]:
    """Run the modules that read no dataset. Gives the faults that they find in their input."""
    problems = []
    for node in year.plan.sources():
        try:
            year.sources[node.slot] = call(node, {}, year.source_datasets())
        except InputError as error:
            problems += [problem.removeprefix(f"{node.label}: ") for problem in error.problems]
    return problems


def _file_digests(node: Node) -> dict[str, str]:
    found: dict[str, str] = {}
    for path in [*node.options.input_files(), *node.module.files]:
        found |= file_digests(path)
    return found


def _fingerprint(config: Config, years: list[Year]) -> str:
    """Sources count by what they gave, not by where they read it, which may be a database."""
    loops = [(loop.name, loop.config.model_dump()) for loop in years[0].plan.loops]
    parts: list[Any] = [config.settings.model_dump(), loops]
    for year in years:
        sources = year.source_datasets()
        models = {slot: node for slot, node in year.plan.nodes.items() if not node.is_source}
        parts.append({name: dataset_id(name, dataset.data) for name, dataset in sources.items()})
        parts.append({slot: (year.identities[slot], node.inputs) for slot, node in models.items()})
    return digest(parts)
