"""The members of a sweep: a grid of overrides, a list of them, or the list times the grid."""

import re
from dataclasses import dataclass
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from nexus.contract.errors import InputError, redact
from nexus.planning.config import TOP_LEVEL, Config, load_config
from nexus.storage.hashes import digest
from nexus.storage.yamlfile import parse_yaml, read_yaml

MAX_MEMBERS = 10_000


@dataclass(frozen=True)
class Member:
    """One run of a sweep."""

    name: str  # of its folder
    values: dict[str, Any]  # the overrides that set it apart
    config: str
    common: dict[str, Any]  # the overrides that all members have

    def configured(self) -> Config:
        """A key without a dot names a slot, and swaps its module."""
        swaps = {}
        overrides = {}
        for key, value in (self.common | self.values).items():
            if "." in key or key in TOP_LEVEL:
                overrides[key] = value
            else:
                swaps[key] = value
        return load_config(self.config, use=swaps, overrides=overrides)


def members(
    config: str, common: dict[str, Any], grid: list[tuple[str, str]], listed: Path | None
) -> list[Member]:
    """From the flags `--vary`, as pairs of key and values, and the file of `--list`."""
    axes = {key: parse_yaml(f"[{values}]", f"--vary {key}") for key, values in grid}
    if len(axes) < len(grid) or not all(axes.values()):
        raise InputError("--vary: give each key once, with one or more values")
    if not (axes or listed):
        raise InputError("a sweep needs --vary KEY=A,B or --list FILE")
    named = _read_list(listed) if listed else {"": {}}
    if len(named) * prod(len(values) for values in axes.values()) > MAX_MEMBERS:
        raise InputError(f"a sweep has at most {MAX_MEMBERS:,} members")

    found = {}  # by a name without case, as some file systems see it
    for name, overrides in named.items():
        for combination in product(*axes.values()):
            point = dict(zip(axes, combination, strict=True))
            folder = _folder_name([name, *(f"{key}={value}" for key, value in point.items())])
            if folder.casefold() in found:
                raise InputError(f"two members would both be called {folder}")
            found[folder.casefold()] = Member(folder, overrides | point, config, common)
    return list(found.values())


def _read_list(file: Path) -> dict[str, dict[str, Any]]:
    named = read_yaml(file)
    problems = [
        f"{file}: {name} must hold overrides, as in {{market.frm: 0.2}}"
        for name, overrides in named.items()
        if not isinstance(overrides, dict | None)
    ]
    if problems:
        raise InputError(*problems)
    return {name: overrides or {} for name, overrides in named.items()}


def _folder_name(parts: list[str]) -> str:
    """From the member's own values, so that it stays the same when the sweep grows."""
    text = redact(",".join(filter(None, parts)))
    safe = re.sub(r"[^\w.,=+-]+", "_", text).strip(".")[:100]
    return safe if safe == text and safe else f"{safe}-{digest(text)[:8]}"
