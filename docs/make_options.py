"""Writes the manual's option tables from the modules' options: python docs/make_options.py

A page asks for a table with these two lines. With `beyond`, it leaves out the options that the
module has in common with another, and only names them.

    <!-- options: commitment beyond emark -->
    <!-- end of options -->
"""

import json
import re
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from nexus.contract.registry import all_modules

PAGES = sorted(Path(__file__).parent.glob("*.md"))
MARKED = re.compile(r"(<!-- options: (\w+)(?: beyond (\w+))? -->\n).*?(<!-- end of options)", re.S)
OPTIONS = {module.name: module.options_type for module in all_modules()[0]}
_NOT_FOR_USERS = "euro_defaults"


def _as_in_a_config(value: Any) -> str:
    if value is None or value in ({}, []):
        return "none"
    return f"`{value}`" if isinstance(value, str) else json.dumps(value).replace('"', "")


def _row(name: str, field: FieldInfo, is_money: bool) -> str:
    default = _as_in_a_config(field.get_default(call_default_factory=True))
    if get_origin(field.annotation) is Literal:
        others = [choice for choice in get_args(field.annotation) if choice != field.default]
        default += f" (or {', '.join(map(_as_in_a_config, others))})"
    meaning = (field.description or "").replace("|", r"\|")
    return f"| `{name}` | {default}{' EUR' * is_money} | {meaning} |"


def table(module: str, other: str | None) -> str:
    """The options of `module`, less those that are the same in the `other`."""
    fields = dict(OPTIONS[module].model_fields)
    fields.pop(_NOT_FOR_USERS, None)
    theirs = OPTIONS[other].model_fields if other else {}
    common = [name for name in fields if repr(theirs.get(name)) == repr(fields[name])]
    money = getattr(OPTIONS[module], "money", ())
    rows = [
        _row(name, field, name in money) for name, field in fields.items() if name not in common
    ]
    parts = ["\n".join(["| option | default | meaning |", "|---|---|---|", *rows])] if rows else []
    if common:
        home = next(page for page in PAGES if f"options: {other} " in page.read_text("utf-8"))
        names = ", ".join(f"`{name}`" for name in common)
        parts.append(f"It shares these options with [`{other}`]({home.name}): {names}.")
    return "\n" + "\n\n".join(parts) + "\n\n"


def with_tables(text: str) -> str:
    """A page, with all its tables written anew."""
    return MARKED.sub(lambda found: found[1] + table(found[2], found[3]) + found[4], text)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(with_tables(page.read_text("utf-8")), "utf-8")
