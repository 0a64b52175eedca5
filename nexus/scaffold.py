"""Writes a new plugin package."""

import keyword
import re
import sys
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from nexus import yamlfile
from nexus.config import TOP_LEVEL, bundled_configs
from nexus.contract import Input, Module
from nexus.errors import InputError
from nexus.interface import Interface
from nexus.registry import all_modules, installed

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
    """Each field is an option: `strength: float = 1.0` can be set with `--set {slot}.strength=2`."""


@nexus.module(slot="{slot}")
def {name}(
{parameters}    options: Options,
) -> {returns}:
    """Give the result of `{base}`, until your own model replaces it."""
    {results} = starting_point({arguments})
    # Change a result with `{first}.replace(name=values)`, or make your own with `{kind}.build(...)`.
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
    """Give an example. To read a dataset, add an argument that is annotated with its interface."""
    return {kind}.build({{"place": ["near", "far"]}}, distance=[options.scale, 10 * options.scale])
'''

_TEST = """from nexus.testing import check_module

from {name} import {name}


def test_it_keeps_its_contract():
    datasets = check_module({name})
    assert sorted(datasets) == {datasets}
"""


def write_package(folder: Path, slot: str) -> str:
    """Gives the module's name, which is the folder's."""
    name = re.sub(r"[- .]", "_", folder.resolve().name).lower()
    _check(folder, name, slot)
    base = _starting_point(slot)
    kind = slot.title().replace("_", "") + "Result"
    source = _source_on(base, name) if base else _IN_A_NEW_SLOT.format(slot=slot, name=name, kind=kind)
    datasets = sorted(output.dataset_name for output in base.outputs) if base else [f"{slot}_result"]
    alias = f'{folder.resolve().name} = "{name}:{name}"\n' if re.fullmatch(r"\w+(-\w+)+", folder.resolve().name) else ""
    files = {
        "pyproject.toml": _PYPROJECT.format(name=name, release=version("nexus-coupling"), alias=alias),
        f"{name}/__init__.py": source,
        f"tests/test_{name}.py": _TEST.format(name=name, datasets=str(datasets).replace("'", '"')),
    }
    for file, text in files.items():
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        (folder / file).write_text(text, encoding="utf-8")
    return name


def _check(folder: Path, name: str, slot: str) -> None:
    problems = []
    if folder.is_file() or (folder.exists() and any(folder.iterdir())):
        problems.append(f"{folder} is not empty. Choose a new folder, so that nothing is overwritten.")
    if not re.fullmatch(r"[a-z]([a-z0-9_]*[a-z0-9])?", name) or keyword.iskeyword(name):
        problems.append(
            f"{folder}: its name becomes the package's, so use letters, digits and _, and start with a letter"
        )
    elif name in ("stored", "external", "none", "tests", *sys.stdlib_module_names) or installed(name) or _exists(name):
        problems.append(f"{folder}: the name {name} is taken by a package or a module. Choose another.")
    if not re.fullmatch(r"[A-Za-z]\w*", slot, re.ASCII) or slot in TOP_LEVEL:
        problems.append(f"--slot {slot}: this cannot be the name of a slot")
    if problems:
        raise InputError(*problems)


def _exists(package: str) -> bool:
    spec = find_spec(package)
    return spec is not None and spec.origin is not None


def _starting_point(slot: str) -> Module | None:
    """The slot's implementation in the bundled config `simple`, or else any."""
    simple = yamlfile.read(bundled_configs()["simple"])["modules"] if "simple" in bundled_configs() else {}
    candidates = [module for module in all_modules()[0] if module.slot == slot]
    return min(candidates, key=lambda module: module.name != simple.get(slot), default=None)


def _source_on(base: Module, name: str) -> str:
    kinds = {spec.kind for spec in base.inputs.values()} | set(base.outputs)
    homes = sorted({_home(kind) for kind in kinds})
    imports = [
        f"from {home} import {', '.join(sorted(k.__name__ for k in kinds if _home(k) == home))}" for home in homes
    ]
    classes = ", ".join(kind.__name__ for kind in base.outputs)
    return _ON_A_BASE.format(
        slot=base.slot,
        name=name,
        base=base.name,
        imports="\n".join(imports),
        parameters="".join(f"    {arg}: {_annotation(spec)},\n" for arg, spec in base.inputs.items()),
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
    if spec.previous_year:
        return f"nexus.PreviousYear[{spec.kind.__name__}]"
    return spec.kind.__name__ + " | None" * spec.optional
