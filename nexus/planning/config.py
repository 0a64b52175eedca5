"""A config: read from a file or a bundled name, with the user's overrides applied."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from nexus.contract.errors import InputError, suggest
from nexus.contract.options import Options, Settings, validate
from nexus.planning.bundled import bundled_configs
from nexus.storage.yamlfile import read_yaml

Source = str | Path | Mapping[str, Any]
Use = str | Callable[..., Any] | None
TOP_LEVEL = ("loops", "years", "max_passes")


class LoopConfig(Settings):
    """One entry of `loops`."""

    feedback: str
    tolerance: float = Field(1e-3, ge=0)
    tolerances: dict[str, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)
    max_iterations: int = Field(20, ge=1)
    method: Literal["plain", "damped", "adaptive", "aitken", "anderson"] = "plain"
    damping: float = Field(0.5, gt=0, le=1)


class ReferenceConfig(Options):
    """The key `reference`: what the run is compared with, in place of the scenario's choice."""

    run: Path | None = None
    year: int | None = None

    @model_validator(mode="after")
    def _one_of_them(self) -> Self:
        if self.run and self.year:
            raise ValueError("give a run or a year, and not both")
        return self


class RunSettings(Settings):
    """The config's keys beside `modules` and `loops`."""

    modules: None = None  # parsed apart; named here so that a misspelling gets its suggestion
    reference: None = None  # likewise
    format: Literal[1] = 1
    max_passes: int = Field(5, ge=1)
    years: tuple[int, ...] = ()

    @field_validator("years")
    @classmethod
    def _rising(cls, years: tuple[int, ...]) -> tuple[int, ...]:
        if list(years) != sorted(set(years)):
            raise ValueError("must be in rising order, each year once")
        return years


@dataclass
class SlotConfig:
    """One entry of `modules`, before its options are validated."""

    use: str | Callable[..., Any]
    folder: Path  # against which `use` resolves a file
    inputs: Any = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    folders: dict[str, Path] = field(default_factory=dict)  # where each option was set


@dataclass
class Config:
    """The parsed config.

    Its `problems` wait for those of the graph, so that the user gets one message.
    """

    name: str
    slots: dict[str, SlotConfig] = field(default_factory=dict)
    loops: dict[str, LoopConfig] = field(default_factory=dict)
    settings: RunSettings = field(default_factory=RunSettings.model_construct)
    reference: ReferenceConfig = field(default_factory=ReferenceConfig.model_construct)
    swapped: bool = False
    replaced: dict[str, SlotConfig] = field(default_factory=dict)  # what `--use` took out
    notices: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def load_config(
    source: Source,
    scenario: str | Path | None = None,
    use: Mapping[str, Use] | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Config:
    """Read a config, then swap the modules of `use`, then apply `scenario` and `overrides`."""
    name, folder, raw = _read(source)
    config = Config(name, swapped=bool(use))
    modules = raw.pop("modules", None)
    if not isinstance(modules, dict) or not modules:
        config.problems.append(
            "modules: must give an implementation for each slot, as in `market: emark`"
        )
    else:
        for slot, entry in modules.items():
            _add_slot(config, slot, entry, folder)
    for slot, choice in (use or {}).items():
        _swap(config, slot, choice)
    scenario_path = {} if scenario is None else {"scenario.path": str(scenario)}
    for key, value in (scenario_path | dict(overrides or {})).items():
        _override(config, raw, key, value)
    _add_reference(config, raw, Path.cwd() if "reference.run" in (overrides or {}) else folder)
    _add_settings(config, raw)
    return config


def _read(source: Source) -> tuple[str, Path, dict[str, Any]]:
    """The config's name, the folder that its paths start from, and its content."""
    if isinstance(source, Mapping):
        return "custom", Path.cwd(), _copied(source)
    path = Path(source).expanduser()
    if path.is_file():
        return path.stem, path.resolve().parent, read_yaml(path)
    bundled = bundled_configs()
    if str(source) in bundled:
        return str(source), bundled[str(source)].parent, read_yaml(bundled[str(source)])
    if (path / "config.yaml").is_file():
        return _read(path / "config.yaml")
    hint = "For a scenario folder, use --scenario." if path.is_dir() else suggest(source, bundled)
    raise InputError(f"{source}: neither a config file nor a bundled config. {hint}")


def _copied(value: Any) -> Any:
    return (
        {key: _copied(item) for key, item in value.items()} if isinstance(value, Mapping) else value
    )


def _add_slot(config: Config, slot: str, entry: Any, folder: Path) -> None:
    options = _copied(entry) if isinstance(entry, dict) else {"use": entry}
    use = options.pop("use", "")
    if isinstance(use, str) and use.endswith(".nc"):
        options = {"path": use} | options
        use = "stored"
    if slot in TOP_LEVEL or not slot.isidentifier():
        config.problems.append(f"modules.{slot}: this cannot be the name of a slot")
    elif use is None or use == "none":
        config.slots.pop(slot, None)
    elif use and (isinstance(use, str) or callable(use)):
        inputs = options.pop("inputs", {})
        config.slots[slot] = SlotConfig(
            use, folder, inputs, options, dict.fromkeys(options, folder)
        )
    else:
        config.problems.append(
            f"modules.{slot}: name an implementation, as in `{slot}: NAME` or `use: NAME`"
        )


def _swap(config: Config, slot: str, choice: Use) -> None:
    """Apply one `--use`."""
    old = config.slots.get(slot)
    if old is None:
        if choice in (None, "none"):
            hint = suggest(slot, config.slots)
            config.problems.append(f"--use {slot}: the config has no such slot. {hint}")
    elif old.use == choice:
        return
    elif old.options or old.inputs:
        dropped = ", ".join([*old.options, "inputs"] if old.inputs else old.options)
        config.notices.append(f"{slot}: dropped what the config set for {old.use}: {dropped}")
    if old:
        config.replaced[slot] = old
    _add_slot(config, slot, choice, Path.cwd())


def _override(config: Config, raw: dict[str, Any], key: str, value: Any) -> None:
    """Apply one `--set`."""
    head, *rest = key.split(".")
    if head in TOP_LEVEL or (head == "reference" and head not in config.slots):
        _assign(raw, [head, *rest], value)
    elif head not in config.slots:
        hint = suggest(head, [*config.slots, *TOP_LEVEL, "reference"])
        config.problems.append(f"--set {key}: there is no slot {head!r}. {hint}")
    elif not rest or rest[0] == "use":
        config.problems.append(
            f"--set {key}: expected SLOT.OPTION=VALUE; --use {head}=NAME swaps the implementation"
        )
    elif rest[0] == "inputs":
        _assign(vars(config.slots[head]), rest, value)
    else:
        _assign(config.slots[head].options, rest, value)
        config.slots[head].folders[rest[0]] = Path.cwd()


def _assign(tree: dict[str, Any], path: list[str], value: Any) -> None:
    for key in path[:-1]:
        # A copy, as YAML's aliases share one.
        tree[key] = dict(tree[key]) if isinstance(tree.get(key), dict) else {}
        tree = tree[key]
    tree[path[-1]] = _copied(value)


def _add_reference(config: Config, raw: dict[str, Any], folder: Path) -> None:
    given = raw.pop("reference", None) or {}
    try:
        if not isinstance(given, dict):
            raise InputError("reference: expected `year: YEAR` or `run: FOLDER` under it")
        config.reference = validate(ReferenceConfig, given, "reference", {"run": folder})
    except InputError as error:
        config.problems += error.problems


def _add_settings(config: Config, raw: dict[str, Any]) -> None:
    loops = raw.pop("loops", None) or {}
    if not isinstance(loops, dict):
        config.problems.append(
            "loops: must give each loop a name, as in `economy: {feedback: economy}`"
        )
        loops = {}
    for name, entry in loops.items():
        try:
            if name in ("pass", "year"):
                raise InputError(f"loops.{name}: this cannot be the name of a loop")
            config.loops[name] = validate(LoopConfig, entry, f"loops.{name}")
        except InputError as error:
            config.problems += error.problems
    try:
        config.settings = validate(RunSettings, raw, "")
    except InputError as error:
        config.problems += error.problems
