"""The config that a calibration starts from, and the one that it writes."""

import json
from collections.abc import Mapping
from copy import deepcopy
from math import isfinite
from pathlib import Path
from typing import Any

import yaml

from nexus import InputError, warn
from nexus.commands import bundled_configs
from nexus.files import atomically, read_yaml
from nexus.messages import redact, suggest
from nexus_backtest.calibrating.search import Parameter


def config_file(name: str) -> Path:
    """From a file, a folder or a bundled name."""
    bundled = bundled_configs()
    for file in (Path(name), bundled.get(name), Path(name) / "config.yaml"):
        if file and file.is_file():
            return file
    raise InputError(
        f"{name}: neither a config file nor a bundled config. {suggest(name, bundled)}"
    )


def with_values(config: dict[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """A copy in which these are set, by SLOT.OPTION."""
    config = json.loads(json.dumps(config, default=str))  # which also unties YAML's aliases
    for key, value in values.items():
        tree, name = _place_of(config, key)
        tree[name] = deepcopy(value)
    return config


def _place_of(config: dict[str, Any], key: str) -> tuple[dict[str, Any], str]:
    """The mapping that holds an option, which is made if need be; and its name there."""
    modules = config.get("modules") or {}
    slot, *path = key.split(".")
    if slot not in modules or not path:
        hint = suggest(slot, modules)
        raise InputError(f"{key}: expected SLOT.OPTION, with a slot of the config. {hint}")
    if not isinstance(modules[slot], dict):
        modules[slot] = {"use": modules[slot]}
    tree = modules[slot]
    for name in path[:-1]:
        if not isinstance(tree.get(name), dict):
            tree[name] = {}
        tree = tree[name]
    return tree, path[-1]


def parameter(text: str, config: dict[str, Any]) -> Parameter:
    """From KEY=LOW:HIGH. It starts at the config's value, or else in the middle."""
    key, _, ends = text.partition("=")
    try:
        low, high = map(float, ends.split(":"))
    except ValueError:
        raise InputError(f"--fit {text}: expected SLOT.OPTION=LOW:HIGH") from None
    if not (low < high and isfinite(high - low)):
        raise InputError(f"--fit {text}: the range must be finite, and rise")
    tree, name = _place_of(deepcopy(config), key)
    start = tree.get(name, (low + high) / 2)
    if not isinstance(start, int | float) or not low <= start <= high:
        raise InputError(f"--fit {text}: the config has {start!r}, which is not in that range")
    return Parameter(key, low, high, float(start))


def write_config(source: Path, values: Mapping[str, Any], notes: list[str], out: Path) -> None:
    """The source with these values, under comments that say how they came about."""
    is_bundled = source in bundled_configs().values()
    if not is_bundled and source.resolve().parent != out.resolve().parent:
        warn(f"{out} is not beside {source}, so mend any relative path in it")
    comments = "".join(f"# {line}\n" for note in notes for line in redact(note).splitlines())
    config = with_values(read_yaml(source), values)
    with atomically(out) as partial:
        text = yaml.safe_dump(config, sort_keys=False, allow_unicode=True)
        partial.write_text(comments + text, encoding="utf-8")
