"""What is settled before a run writes anything: the plan, the sources' data, the fingerprint."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nexus.contract.errors import InputError
from nexus.contract.interface import Interface
from nexus.contract.local_code import require_current
from nexus.contract.registry import read_plugins_anew
from nexus.planning.config import Config
from nexus.planning.graph import Node, Plan
from nexus.planning.plan import make_plan
from nexus.planning.reference import reference_plan
from nexus.running.code_identity import code_of, project_digest
from nexus.running.module_call import Outcome, call
from nexus.storage.hashes import dataset_id, digest, file_digests
from nexus.storage.manifest import FINISHED, read_manifest, redacted

# Gives what a source reads, from its node and the datasets of the sources before it.
Reader = Callable[[Node, Mapping[str, Interface]], Outcome]


@dataclass
class Year:
    """One year's plan, with the datasets of the modules that read none."""

    year: int | None
    plan: Plan
    sources: dict[str, Outcome] = field(default_factory=dict)  # by slot
    identities: dict[str, str] = field(default_factory=dict)  # each slot's code, options and files

    lasting: set[str] = field(default_factory=set)  # the slots whose code is known whole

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
    inputs: str  # the hash of what the sources gave
    fingerprint: str  # equal for two commands that must give the same results
    reference: "Reference | None" = None

    @property
    def plan(self) -> Plan:
        """The first year's. The others differ only in the option `year`."""
        return self.years[0].plan

    def resolved_config(self) -> dict[str, Any]:
        """The config with every default filled in, in the form of a config file."""
        modules = {slot: self._resolved_slot(node) for slot, node in self.plan.nodes.items()}
        loops = {loop.name: loop.config.model_dump(mode="json") for loop in self.plan.loops}
        settings = self.config.settings.model_dump(mode="json", exclude={"modules", "reference"})
        if reference := self.config.reference.model_dump(mode="json", exclude_none=True):
            settings["reference"] = reference
        return {"modules": modules, "loops": loops} | settings

    def _resolved_slot(self, node: Node) -> dict[str, Any]:
        entry = self.config.slots[node.slot]
        use = entry.use if isinstance(entry.use, str) else node.module.name
        if ".py:" in use:
            use = str(entry.folder / use)
        set_by_pathway = {"year"} if self.config.settings.years else None
        options = node.options.model_dump(mode="json", exclude=set_by_pathway)
        return {"use": use, "inputs": entry.inputs} | options


@dataclass
class Reference:
    """What a run is compared with: another run, or one to be made, or else a `fault`.

    A source's dataset asks for it with the hook `reference_needs`.
    """

    wanted: set[str]  # the datasets to take from it
    text: str = ""  # what it is, in a few words
    other_run: Path | None = None
    prepared: Prepared | None = None
    fault: str = ""
    identity: Any = None


def read_source(node: Node, world: Mapping[str, Interface]) -> Outcome:
    """Run a module that reads no dataset, and note the hashes of its files."""
    outcome = call(node, {}, world)
    outcome.files = _file_digests(node)
    return outcome


def prepare(config: Config, read: Reader = read_source) -> Prepared:
    """Check the config and read its sources. Raises one error with all that is wrong."""
    read_plugins_anew()
    years = [Year(year, make_plan(config, year)) for year in config.settings.years or [None]]
    problems = []
    for year in years:
        problems += year.plan.problems
        problems += _read_sources(year, read)
    if problems:
        raise InputError(*problems)
    return _identified(config, years, _reference(config, years[0], read))


def _identified(config: Config, years: list[Year], reference: Reference | None) -> Prepared:
    project = project_digest()
    code = {}
    for slot, node in years[0].plan.nodes.items():
        require_current(node.module.function)
        code[slot] = code_of(node.module, project)
    input_files: dict[str, str] = {}
    for year in years:
        year.lasting = {slot for slot in code if code[slot].lasts}
        for slot, node in year.plan.nodes.items():
            module = node.module
            files = year.sources[slot].files if node.is_source else _file_digests(node)
            options = redacted(node.options.model_dump(mode="json"))
            identity = digest(slot, module.name, module.version, code[slot].digest, options, files)
            year.identities[slot] = identity
            input_files |= files
    inputs = _sources_digest(years)
    fingerprint = digest(inputs, _settings_digest(config, years), reference and reference.identity)
    return Prepared(config, years, input_files, inputs, fingerprint, reference)


def _reference(config: Config, first: Year, read: Reader) -> Reference | None:
    """None if no module reads a dataset that needs one."""
    plan = first.plan
    chosen = config.reference
    inputs = {name for node in plan.nodes.values() for name in node.inputs.values()}
    wanted: set[str] = set()
    scenario = set()  # the slots of the datasets that ask
    for name, dataset in first.source_datasets().items():
        if name in inputs and hasattr(dataset, "reference_needs"):
            wanted |= plan.producers.keys() & dataset.reference_needs(chosen.run is not None)
            scenario.add(plan.producers[name].slot)
    if not wanted:
        if chosen.run or chosen.year:
            plan.notices.append("reference: no module of this config compares with one")
        return None
    if chosen.run:
        return _other_run(chosen.run, wanted)

    named = [dataset.data.get("reference_year") for dataset in first.source_datasets().values()]
    year = chosen.year or next((int(one) for one in named if one is not None), first.year)
    try:
        own_config, own_plan = reference_plan(config, plan, wanted, scenario, year)
    except InputError as error:
        return Reference(wanted, fault=str(error))
    own = Year(None, own_plan)
    sources = first.sources.keys() & own_plan.nodes
    if all(own_plan.nodes[slot].options == plan.nodes[slot].options for slot in sources):
        own.sources = {slot: first.sources[slot] for slot in sources}
    elif problems := _read_sources(own, read):
        raise InputError(*(f"in the reference year {year}: {problem}" for problem in problems))
    prepared = _identified(own_config, [own], None)
    text = f"{year or 'the year studied'}, with nothing built and no policy"
    return Reference(wanted, text, prepared=prepared, identity=prepared.fingerprint)


def _other_run(folder: Path, wanted: set[str]) -> Reference:
    manifest = read_manifest(folder)
    if manifest["status"] not in FINISHED:
        raise InputError(f"reference.run: {folder} has not finished")
    ids = {name: manifest["final"].get(name) for name in wanted}
    return Reference(wanted, f"the run {folder.name}", other_run=folder, identity=ids)


def _read_sources(year: Year, read: Reader) -> list[str]:
    """Run the modules that read no dataset. Gives the faults that they find in their input."""
    problems = []
    for node in year.plan.sources():
        try:
            year.sources[node.slot] = read(node, year.source_datasets())
        except InputError as error:
            problems += [problem.removeprefix(f"{node.label}: ") for problem in error.problems]
    return problems


def _file_digests(node: Node) -> dict[str, str]:
    found: dict[str, str] = {}
    for path in [*node.options.input_files(), *node.module.files]:
        found |= file_digests(path)
    return found


def _sources_digest(years: list[Year]) -> str:
    """Sources count by what they gave, not by where they read it, which may be a database."""
    datasets = [item for year in years for item in year.source_datasets().items()]
    return digest([dataset_id(name, dataset.data) for name, dataset in datasets])


def _settings_digest(config: Config, years: list[Year]) -> str:
    loops = [(loop.name, loop.config.model_dump()) for loop in years[0].plan.loops]
    parts: list[Any] = [config.settings.model_dump(), loops]
    for year in years:
        models = {slot: node for slot, node in year.plan.nodes.items() if not node.is_source}
        parts.append({slot: (year.identities[slot], node.inputs) for slot, node in models.items()})
    return digest(parts)
