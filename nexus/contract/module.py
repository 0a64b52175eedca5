"""What a module is: a function whose annotations say which datasets it reads and writes."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, TypeAlias, TypeVar, Union, get_args, get_origin, get_type_hints

from nexus.contract.errors import InputError, ModuleError, NexusError
from nexus.contract.interface import Interface
from nexus.contract.options import Options

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")

_PREVIOUS = "previous year"
PreviousYear: TypeAlias = Annotated[T | None, _PREVIOUS]
"""`PreviousYear[X]` is the final `X` of the year before in a pathway, and otherwise None."""

_LAST_CALL = "last call"
LastCall: TypeAlias = Annotated[T | None, _LAST_CALL]
"""`LastCall[X]` is the `X` that this very module gave when it last ran in this year, or None.

A solver can start from it. It closes no loop, and never makes the module run again.
"""


def module(*, slot: str, version: str = "", reusable: bool = False) -> Callable[[F], F]:
    """Declare a function as an implementation of `slot`. It stays an ordinary function.

    Code that is not an installed release runs again in each run. With `reusable`, you promise that
    its results depend on nothing but its inputs, its options, their files, its own source file and
    `version`. Raise that when anything else changes.
    """

    def declare(function: F) -> F:
        vars(function).update(nexus_slot=slot, nexus_version=version, nexus_reusable=reusable)
        return function

    return declare


@dataclass(frozen=True)
class Input:
    """An argument of a module that takes a dataset."""

    kind: type[Interface]
    optional: bool = False
    previous_year: bool = False
    last_call: bool = False

    @property
    def is_edge(self) -> bool:
        """Whether it comes from this year's modules, and so has a part in their order."""
        return not (self.previous_year or self.last_call)


@dataclass(frozen=True)
class Module:
    """A function, with its annotations read."""

    name: str
    slot: str
    function: Callable[..., Any]
    inputs: dict[str, Input]  # by argument
    outputs: tuple[type[Interface], ...]
    options_type: type[Options] = Options
    options_parameter: str | None = None
    version: str = ""
    files: tuple[Path, ...] = ()  # that it depends on, beyond those of its options
    always_fresh: bool = True  # without inputs it runs every time: it may read what no key sees
    reusable: bool | None = None  # in later runs; by default, if it is an installed release
    fault: type[NexusError] = ModuleError  # what a wrong result counts as

    @property
    def summary(self) -> str:
        """The first line of its docstring."""
        return (inspect.getdoc(self.function) or "").split("\n")[0]


def describe(
    function: Callable[..., Any], name: str, slot: str | None = None, version: str = ""
) -> Module:
    """Read a function's contract. `slot` serves for a function that has no decorator."""
    slot = getattr(function, "nexus_slot", slot)
    if slot is None or not callable(function):
        raise InputError(f"module {name}: not a function with @nexus.module(slot=...)")
    try:
        hints = get_type_hints(function, include_extras=True)
    except (NameError, TypeError) as error:
        raise InputError(f"module {name}: its annotations cannot be read: {error}") from None

    inputs = {}
    problems = []
    options_type = Options
    options_parameter = None
    for parameter in inspect.signature(function).parameters:
        hint = hints.get(parameter)
        if _is_subclass(hint, Options):
            options_type = hints[parameter]
            options_parameter = parameter
        elif found := as_input(hint):
            inputs[parameter] = found
        else:
            problems.append(
                f"annotate its argument {parameter!r} with an interface or with options"
            )

    returned = hints.get("return")
    outputs: tuple[Any, ...] = get_args(returned) if get_origin(returned) is tuple else (returned,)
    if not outputs or not all(_is_subclass(kind, Interface) for kind in outputs):
        problems.append("annotate its result with an interface, or a tuple of interfaces")
    problems += [
        f"its argument {parameter!r} is a LastCall of a dataset that it does not give"
        for parameter, spec in inputs.items()
        if spec.last_call and spec.kind not in outputs
    ]
    if problems:
        raise InputError(*(f"module {name}: {problem}" for problem in problems))

    declared_version = getattr(function, "nexus_version", "")
    version = "+".join(part for part in (version, declared_version) if part)
    return Module(
        name,
        slot,
        function,
        inputs,
        outputs,
        options_type,
        options_parameter,
        version,
        reusable=getattr(function, "nexus_reusable", False) or None,
    )


def as_input(hint: Any) -> Input | None:
    """What an annotation asks for, or None if that is no dataset."""
    marks = ()
    if get_origin(hint) is Annotated:
        marks = hint.__metadata__
        hint = get_args(hint)[0]
    members = get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)
    kinds = [member for member in members if member is not NoneType]
    if len(kinds) == 1 and _is_subclass(kinds[0], Interface):
        return Input(kinds[0], NoneType in members, _PREVIOUS in marks, _LAST_CALL in marks)
    return None


def _is_subclass(hint: Any, base: type) -> bool:
    return get_origin(hint) is None and isinstance(hint, type) and issubclass(hint, base)
