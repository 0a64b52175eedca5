"""Methods of an interface that take other datasets, as their annotations say."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, get_type_hints

from nexus.contract.interface import Interface
from nexus.contract.module import Input, as_input


@cache
def datasets_taken(method: Callable[..., Any]) -> dict[str, Input]:
    """By argument."""
    hints = {name: hint for name, hint in get_type_hints(method).items() if name != "return"}
    return {name: spec for name, hint in hints.items() if (spec := as_input(hint))}


def stand_ins(kinds: Mapping[str, type | None]) -> dict[str, str]:
    """From the datasets of a run: for each that another `stands_in_for`, that other's name."""
    pairs = ((getattr(kind, "stands_in_for", None), name) for name, kind in kinds.items())
    return {replaced: name for replaced, name in pairs if replaced}


def asked(dataset: Interface, hook: str, others: Mapping[str, Interface]) -> Any:
    """What a dataset's hook gives. None if it has no such hook, or a dataset for it is missing."""
    method = getattr(type(dataset), hook, None)
    if not callable(method):
        return None
    names = stand_ins({name: type(other) for name, other in others.items()})
    arguments = {}
    for argument, spec in datasets_taken(method).items():
        wanted = spec.kind.dataset_name
        other = others.get(names.get(wanted, wanted))
        if other is None and not spec.optional:
            return None
        arguments[argument] = other and spec.kind(other.data)
    return method(dataset, **arguments)
