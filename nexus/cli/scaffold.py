"""Writes a new plugin package.

Its module is a copy of the slot's template, if the entry-point group `nexus.templates` has one.
Otherwise it builds on an installed implementation or, in a new slot, has a dataset of its own.
"""

import inspect
import json
import keyword
import re
import sys
from importlib.metadata import entry_points, version
from importlib.util import find_spec
from pathlib import Path

from nexus.contract.errors import InputError
from nexus.contract.interface import Interface
from nexus.contract.module import Input, Module, describe
from nexus.contract.registry import all_modules, installed
from nexus.planning.bundled import bundled_configs
from nexus.planning.config import TOP_LEVEL
from nexus.storage.atomic import new_folder, require_empty
from nexus.storage.yamlfile import read_yaml

_PYPROJECT = """[build-system]
requires = ["hatchling>=1.26"]
build-backend = "hatchling.build"

[project]
name = "{name}"
version = "0.1.0"
requires-python = ">=3.11"
dependencies = ["nexus-coupling>={release}"]

[project.optional-dependencies]
test = ["pytest>=8.0"]

[project.entry-points."nexus.modules"]
{name} = "{name}:{name}"
{alias}
[project.entry-points."nexus.interfaces"]
{name} = "{name}"

[tool.pytest.ini_options]
pythonpath = ["."]
"""

_ON_A_BASE = '''"""A module for the slot `{slot}`."""

import nexus
{imports}

starting_point = nexus.implementation("{base}")


class Options(nexus.Options):
    """Each field is an option: `strength: float = 1.0` is set by `--set {slot}.strength=2`."""


@nexus.module(slot="{slot}")
def {name}(
{parameters}    options: Options,
) -> {returns}:
    """Give the result of `{base}`, until your own model replaces it."""
    {results} = starting_point({arguments})
    # Change a result with `{first}.replace(name=values)`, or make one with `{kind}.build(...)`.
    # `{kind}.variables` lists what it holds. Remove the inputs that you do not need.
    return {results}
'''

_IN_A_NEW_SLOT = '''"""A module for the new slot `{slot}`, with a dataset of its own."""

import nexus


class {kind}(nexus.Interface, name="{slot}_result"):
    """Declare each variable with its dimensions, unit and meaning."""

    distance = nexus.Variable("place", "km", "An example", low=0)


class Options(nexus.Options):
    scale: float = 1.0


@nexus.module(slot="{slot}")
def {name}(options: Options) -> {kind}:
    """Give an example. To read a dataset, add an argument with its interface as annotation."""
    distance = [options.scale, 10 * options.scale]
    return {kind}.build({{"place": ["near", "far"]}}, distance=distance)
'''

_TEST = """from nexus.testing import check_module

from {name} import {name}


def test_it_keeps_its_contract():
    datasets = check_module({name})
    assert sorted(datasets) == {datasets}
"""


def write_package(folder: Path, slot: str) -> str:
    """Gives the module's name, which is the folder's."""
    folder_name = folder.resolve().name
    name = re.sub(r"[- .]", "_", folder_name).lower()
    _check(folder, name, slot)
    source, datasets = _module_source(name, slot)
    has_hyphens = re.fullmatch(r"\w+(-\w+)+", folder_name)
    alias = f'{folder_name} = "{name}:{name}"\n' if has_hyphens else ""
    release = version("nexus-coupling")
    files = {
        "pyproject.toml": _PYPROJECT.format(name=name, release=release, alias=alias),
        f"{name}/__init__.py": source,
        f"tests/test_{name}.py": _TEST.format(name=name, datasets=json.dumps(sorted(datasets))),
    }
    with new_folder(folder) as partial:
        for file, text in files.items():
            (partial / file).parent.mkdir(exist_ok=True)
            (partial / file).write_text(text, encoding="utf-8")
    return name


def _module_source(name: str, slot: str) -> tuple[str, list[str]]:
    """The new module's code, and the datasets that it writes."""
    for entry in entry_points(group="nexus.templates", name=slot):
        template = describe(entry.load(), entry.name, slot)
        source = inspect.getsource(sys.modules[entry.module])
        source = source.replace(f"def {entry.attr}(", f"def {name}(")
        return source, [kind.dataset_name for kind in template.outputs]
    if base := _starting_point(slot):
        return _source_on(base, name), [kind.dataset_name for kind in base.outputs]
    kind = slot.title().replace("_", "") + "Result"
    return _IN_A_NEW_SLOT.format(slot=slot, name=name, kind=kind), [f"{slot}_result"]


def _check(folder: Path, name: str, slot: str) -> None:
    problems = []
    try:
        require_empty(folder)
    except InputError as error:
        problems += error.problems
    if not re.fullmatch(r"[a-z]([a-z0-9_]*[a-z0-9])?", name) or keyword.iskeyword(name):
        problems.append(
            f"{folder}: its name becomes the package's, "
            "so use letters, digits and _, and start with a letter"
        )
    elif _is_taken(name):
        problems.append(
            f"{folder}: the name {name} is taken by a package or a module. Choose another."
        )
    if not re.fullmatch(r"[A-Za-z]\w*", slot, re.ASCII) or slot in TOP_LEVEL:
        problems.append(f"--slot {slot}: this cannot be the name of a slot")
    if problems:
        raise InputError(*problems)


def _is_taken(name: str) -> bool:
    if name in ("stored", "external", "none", "tests", *sys.stdlib_module_names) or installed(name):
        return True
    package = find_spec(name)
    return package is not None and package.origin is not None


def _starting_point(slot: str) -> Module | None:
    """The slot's implementation in the bundled config `simple`, or else any."""
    configs = bundled_configs()
    simple = read_yaml(configs["simple"])["modules"] if "simple" in configs else {}
    candidates = [module for module in all_modules()[0] if module.slot == slot]
    return min(candidates, key=lambda module: module.name != simple.get(slot), default=None)


def _source_on(base: Module, name: str) -> str:
    kinds = {spec.kind for spec in base.inputs.values()} | set(base.outputs)
    imports = []
    for home in sorted({_home(kind) for kind in kinds}):
        names = sorted(kind.__name__ for kind in kinds if _home(kind) == home)
        imports.append(f"from {home} import {', '.join(names)}")
    parameters = [
        f"    {argument}: {_annotation(spec)},\n" for argument, spec in base.inputs.items()
    ]
    classes = ", ".join(kind.__name__ for kind in base.outputs)
    return _ON_A_BASE.format(
        slot=base.slot,
        name=name,
        base=base.name,
        imports="\n".join(imports),
        parameters="".join(parameters),
        arguments=", ".join(base.inputs),
        returns=classes if len(base.outputs) == 1 else f"tuple[{classes}]",
        results=", ".join(kind.dataset_name for kind in base.outputs),
        first=base.outputs[0].dataset_name,
        kind=base.outputs[0].__name__,
    )


def _home(kind: type[Interface]) -> str:
    top = kind.__module__.partition(".")[0]
    return top if getattr(sys.modules[top], kind.__name__, None) is kind else kind.__module__


def _annotation(spec: Input) -> str:
    if spec.last_call:
        return f"nexus.LastCall[{spec.kind.__name__}]"
    if spec.previous_year:
        return f"nexus.PreviousYear[{spec.kind.__name__}]"
    return f"{spec.kind.__name__} | None" if spec.optional else spec.kind.__name__
