"""Writes interfaces.md from the interface classes: python docs/make_interfaces.py"""

import inspect
from pathlib import Path

import nexus_interfaces
from nexus import Interface, Variable

PAGE = Path(__file__).with_name("interfaces.md")
INTRODUCTION = """# Interfaces

An *interface* says what a dataset holds. Look here for a variable's name, dimensions and unit:

```python
run["market"].day_ahead_price.sel(zone="CH").mean()
```

This page is made from the classes in `nexus_interfaces`, by `python docs/make_interfaces.py`.

Times are naive UTC and mark the start of an hour. A period is labelled by its first hour. Labels
are the user's own strings. `{currency}` stands for the scenario's currency. On a plain
`xarray.Dataset`, write `dispatch["load"]`, because `load` is also one of xarray's methods.
"""


def limits(spec: Variable) -> str:
    """The values that a variable may have, in words."""
    parts = []
    if spec.low is not None:
        parts.append(f"≥ {spec.low:g}")
    if spec.high is not None:
        parts.append(f"≤ {spec.high:g}")
    parts += [f"`{choice}`" for choice in spec.choices]
    if spec.refers:
        parts.append(f"label of `{spec.refers}`")
    if spec.optional:
        parts.append("optional")
    return ", ".join(parts)


def section(kind: type[Interface]) -> list[str]:
    """The lines for one interface."""
    lines = [f"## `{kind.dataset_name}`: {kind.__name__}", "", inspect.getdoc(kind) or "", ""]
    parents = [base for base in kind.__bases__ if base.__name__ in nexus_interfaces.__all__]
    inherited = {
        name for base in parents for name in (*vars(base), *getattr(base, "variables", ()))
    }
    if parents:
        lines += [f"It has all of {' and '.join(base.__name__ for base in parents)}, and:", ""]
    lines += ["| variable | dimensions | unit | meaning | values |", "|---|---|---|---|---|"]
    for name, spec in kind.variables.items():
        if name not in inherited:
            unit = "" if spec.units == "1" else spec.units
            dimensions = ", ".join(spec.dimensions)
            lines.append(f"| `{name}` | {dimensions} | {unit} | {spec.meaning} | {limits(spec)} |")
    own = {name: spec for name, spec in kind.attributes.items() if name not in inherited}
    lines += [f"| `{name}` | (attribute) | | {spec.meaning} | |" for name, spec in own.items()]
    derived = {
        name: member for name, member in vars(kind).items() if getattr(member, "is_derived", False)
    }
    if derived:
        lines += ["", "Worked out on request, by `run.derived(name)`:", ""]
        lines += [f"- `{name}`: {inspect.getdoc(member)}" for name, member in derived.items()]
    return [*lines, ""]


def page() -> str:
    """The whole page."""
    kinds = [getattr(nexus_interfaces, name) for name in nexus_interfaces.__all__]
    return "\n".join([INTRODUCTION, *(line for kind in kinds for line in section(kind))])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
