"""The members of a sweep: a grid of overrides, a list of them, or the list times the grid."""

import re
from dataclasses import dataclass
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from nexus import yamlfile
from nexus.config import TOP_LEVEL, Config, load_config
from nexus.errors import InputError, redact
from nexus.identity import digest

MAX_MEMBERS = 10_000


@dataclass(frozen=True)
class Member:
    name: str
    values: dict[str, Any]  # what sets it apart
    config: str
    common: dict[str, Any]

    def configured(self) -> Config:
        """A key without a dot names a slot, and swaps its module."""
        both = self.common | self.values
        use = {key: value for key, value in both.items() if "." not in key and key not in TOP_LEVEL}
        return load_config(self.config, None, use, {key: value for key, value in both.items() if key not in use})


def members(config: str, common: dict[str, Any], grid: list[tuple[str, str]], listed: Path | None) -> list[Member]:
    axes = {key: yamlfile.parse(f"[{values}]", f"--vary {key}") for key, values in grid}
    if len(axes) < len(grid) or not all(axes.values()):
        raise InputError("--vary: give each key once, with one or more values")
    named = yamlfile.read(listed) if listed else {"": {}}
    if wrong := [name for name, values in named.items() if not isinstance(values, dict | None)]:
        raise InputError(*(f"{listed}: {name} must hold overrides, as in {{market.frm: 0.2}}" for name in wrong))
    if not (axes or listed):
        raise InputError("a sweep needs --vary KEY=A,B or --list FILE")
    if len(named) * prod(map(len, axes.values())) > MAX_MEMBERS:
        raise InputError(f"a sweep has at most {MAX_MEMBERS:,} members")
    found = {}
    for (name, values), combination in product(named.items(), product(*axes.values())):
        point = dict(zip(axes, combination, strict=True))
        folder = _folder_name([name, *(f"{key}={value}" for key, value in point.items())])
        if folder.casefold() in found:
            raise InputError(f"two members would both be called {folder}")
        found[folder.casefold()] = Member(folder, (values or {}) | point, config, common)
    return list(found.values())


def _folder_name(parts: list[str]) -> str:
    """From the member's own values, so that it stays the same when the sweep grows."""
    text = redact(",".join(filter(None, parts)))
    safe = re.sub(r"[^\w.,=+-]+", "_", text).strip(".")[:100]
    return safe if safe == text and safe else f"{safe}-{digest(text)[:8]}"
