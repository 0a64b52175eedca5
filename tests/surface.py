"""Everything of the public surface that can be listed: `python surface.py > surface.json`"""

import inspect
import json
from importlib import import_module
from importlib.metadata import entry_points
from typing import get_type_hints

import typer

import nexus
import nexus_interfaces
from nexus.cli import build_app
from nexus.testing import check_module
from nexus_report import Section, plots

_RUN_METHODS = ("dataset", "typed", "stack", "derived", "step")
_KIT = ("markets", "investments", "options", "grid", "lp", "forecasts", "cores", "tables")
_LIBRARIES = [
    *(f"nexus_kit.{part}" for part in _KIT),
    *(f"nexus.{part}" for part in ("messages", "files", "commands", "sweep")),
    "nexus_interfaces.arrays",
    "nexus_auction",
]


def surface():
    """By name, the parts of each thing: whether each is required, and any position."""
    found = {}
    functions = {name: getattr(nexus, name) for name in ("run", "open_run", "module", "Variable")}
    functions |= {"check_module": check_module, "Section": Section}
    functions |= {f"Run.{name}": getattr(nexus.Run, name) for name in _RUN_METHODS}
    functions |= {f"plots.{name}": getattr(plots, name) for name in plots.__all__}
    for name, function in functions.items():
        found[name] = _parameters(function)
    for name, command in typer.main.get_command(build_app()).commands.items():
        found[f"nexus {name}"] = _flags(command)
    for entry in entry_points(group="nexus.modules"):
        found[f"module {entry.name}"] = _options(entry.load())
    for name in nexus_interfaces.__all__:
        found[name] = _members(getattr(nexus_interfaces, name))
    for home in _LIBRARIES:
        library = import_module(home)
        for name in library.__all__:
            found |= _callables(f"{home}.{name}", getattr(library, name))
    return found


def _callables(name, thing):
    """A constant has no parts. A class has its arguments, and each of its methods has its own."""
    if inspect.isfunction(thing):
        return {name: _parameters(thing)}
    if not inspect.isclass(thing) or issubclass(thing, Exception):
        return {name: {}}
    found = {name: _parameters(thing)}
    for member, method in inspect.getmembers(thing, inspect.isroutine):
        is_ours = getattr(method, "__module__", "") and method.__module__.startswith("nexus")
        if is_ours and not member.startswith("_") and callable(method):
            found[f"{name}.{member}"] = _parameters(method)
    return found


def _need(required):
    return "required" if required else "optional"


def _parameters(function):
    found = {}
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        place = "keyword" if parameter.kind == parameter.KEYWORD_ONLY else position
        found[parameter.name] = f"{_need(parameter.default is parameter.empty)} {place}"
    return found


def _flags(command):
    return {flag: _need(part.required) for part in command.params for flag in part.opts}


def _options(function):
    options = get_type_hints(function).get("options", nexus.Options)
    return {name: _need(field.is_required()) for name, field in options.model_fields.items()}


def _members(kind):
    found = {
        name: f"{_need(not spec.optional)} ({spec.dims}) {spec.units}"
        for name, spec in kind.variables.items()
    }
    found |= dict.fromkeys(kind.attributes, "required attribute")
    derived = [name for name in dir(kind) if hasattr(getattr(kind, name), "is_derived")]
    return found | dict.fromkeys(derived, "derived")


if __name__ == "__main__":
    print(json.dumps(surface(), indent=1))
