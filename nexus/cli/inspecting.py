"""The commands that look at results."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nexus.commands import Ats, Json, RunFolder, Selections, Variables, parse_at, selected
from nexus.contract.errors import InputError, listing

if TYPE_CHECKING:
    import xarray as xr

    from nexus.api import Run

_ROWS = 200
_COLUMNS = 12


def inspect(
    folder: RunFolder,
    dataset: Annotated[
        str | None, typer.Argument(metavar="[DATASET]", help="Or a derived result.")
    ] = None,
    at: Ats = None,
    variable: Variables = None,
    sel: Selections = None,
    as_json: Json = False,
) -> None:
    """Show a run's steps, or a dataset at any iteration; with --variable or --sel, its values."""
    from nexus.api import open_run
    from nexus.inspection.description import describe_dataset, describe_run, with_values

    run = open_run(folder)
    point = parse_at(at)
    if dataset == "reference" and dataset not in run.manifest["datasets"]:
        if run.reference is None:
            raise InputError(f"{run.path} is not compared with a reference")
        run = run.reference
        dataset = None
    if dataset is None:
        if variable or sel:
            names = listing(run.names, 20)
            raise InputError(f"--variable and --sel need a dataset. This run has: {names}")
        description = describe_run(run)
        description["steps"] = description["steps"][: run.point(point).steps]
        if as_json:
            _print_json(description)
        else:
            _show_run(run, description)
        return

    data = selected(run, dataset, at, variable, sel)
    description = describe_dataset(run, dataset, point, data)
    wants_values = bool(variable or sel)
    if as_json:
        _print_json(with_values(description, data) if wants_values else description)
        return
    _show_dataset(description)
    if wants_values:
        _show_values(data)


def _print_json(content: Any) -> None:
    print(json.dumps(content, indent=1))


def _number(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _show_run(run: "Run", description: dict[str, Any]) -> None:
    from nexus.inspection.terminal import show, show_summary, table
    from nexus.storage.manifest import describe_position

    rows = []
    for step in description["steps"]:
        took = "reused" if step["reused"] else f"{step['seconds']:.1f} s"
        residuals = ", ".join(f"{loop} {value:.2g}" for loop, value in step["residuals"].items())
        place = describe_position(step)
        rows.append((step["step"], step["slot"], step["module"], place, took, residuals))
    if step := description["started_step"]:
        rows.append(("", step["slot"], step["module"], describe_position(step), run.status, ""))
    header = ["step", "slot", "module", "at", "time", "residual"]
    show(table(header, rows), "", f"Datasets: {', '.join(run.names)}", "")
    show_summary(run)


def _show_dataset(description: dict[str, Any]) -> None:
    from nexus.inspection.terminal import show, table

    if description["used_by"]:
        users = listing(description["used_by"])
    elif description.get("readers"):
        users = f"no step, in this version; its readers are {listing(description['readers'])}"
    else:
        users = "no module"
    sizes = ", ".join(f"{dim} {size:,}" for dim, size in description["sizes"].items())
    about = [
        ("dataset", description["dataset"]),
        ("made by", description["made_by"]),
        ("used by", users),
        ("sizes", sizes or "scalars only"),
        *description["attributes"].items(),
    ]
    rows = [
        (name, ", ".join(entry["dims"]), entry["units"], _extent(entry), entry["meaning"])
        for name, entry in description["variables"].items()
    ]
    header = ["variable", "dimensions", "unit", "range", "meaning"]
    show(table(["", ""], about), "", table(header, rows))


def _extent(variable: dict[str, Any]) -> str:
    if "min" not in variable:
        return variable["values_include"]
    low = _number(variable["min"])
    high = _number(variable["max"])
    return low if low == high else f"{low} to {high}"


def _show_values(data: "xr.Dataset") -> None:
    from nexus.inspection.terminal import show, table
    from nexus.storage.spreadsheet import as_tables

    for name, frame in as_tables(data).items():
        part = frame.iloc[:_ROWS, : _COLUMNS + 1]
        rows = [[_number(cell) for cell in row] for row in part.astype(object).to_numpy()]
        show("", name, table(list(part.columns), rows))
        if part.shape != frame.shape:
            size = f"{len(frame):,} rows and {frame.shape[1]:,} columns"
            show(f"Cut from {size}. Use --sel, --json or `nexus export`.")


def diff(
    first: Annotated[Path, typer.Argument(metavar="A", help="A run folder.")],
    second: Annotated[
        Path | None, typer.Argument(metavar="[B]", help="Another. Default: the same.")
    ] = None,
    at: Ats = None,
    to: Annotated[
        list[str] | None, typer.Option(metavar="LOOP=N", help="The point in B. Repeats.")
    ] = None,
    dataset: Annotated[str | None, typer.Option(metavar="NAME", help="Only this dataset.")] = None,
    top: Annotated[int, typer.Option(min=1, help="How many variables to show.")] = 20,
    as_json: Json = False,
) -> None:
    """Compare two runs, or two points of one: nexus diff RUN --at economy=1 --to economy=2"""
    from nexus.api import open_run
    from nexus.inspection.differences import compare

    before = open_run(first)
    after = open_run(second or first)
    # Of a loop that --at names twice, the first mention is the start and the last the end.
    start = parse_at((at or [])[::-1])
    end = parse_at(to or at)
    if before.path == after.path and start == end:
        if to or not start:
            raise InputError("name a second run, or a point in this one, as in --at economy=1")
        end = {}  # the run's end
    result = compare(before, start, after, end, dataset)
    if as_json:
        _print_json(result)
    else:
        _show_differences(result, top)


def _key_figure_row(figure: dict[str, Any]) -> tuple[str, ...]:
    before = figure["before"]
    change = figure["after"] - before
    relative = f" ({change / abs(before):+z.2%})" if before else ""
    values = (f"{before:z,.0f}", f"{figure['after']:z,.0f}", f"{change:+z,.0f}{relative}")
    return (figure["figure"], *values, figure["units"])


def _show_differences(result: dict[str, Any], top: int) -> None:
    from nexus.inspection.terminal import show, table

    if result["inputs"]:
        show(*result["inputs"], "")
    if result["key_figures"]:
        header = ["", "first", "second", "change", ""]
        show(table(header, map(_key_figure_row, result["key_figures"])), "")
    rows = []
    for change in result["moved"][:top]:
        name = f"{change['dataset']}.{change['variable']}"
        moved_by = f"{100 * change['relative']:.3g} %"
        largest = f"{_number(change['before'])} -> {_number(change['after'])}"
        if change["units"] != "1":
            largest += f" {change['units']}"
        where = ", ".join(f"{dim}={label}" for dim, label in change["where"].items())
        rows.append((name, moved_by, change.get("mostly", ""), largest, where))
    header = ["variable", "moved by", "mostly at", "largest change", "at"]
    show(table(header, rows) if rows else "No value differs.")
    if len(result["moved"]) > top:
        show(f"{len(result['moved']) - top} more variables moved less; --top shows them.")
    for figure in result["compared"]:
        values = ", ".join(f"{label} {_number(value)}" for label, value in figure["values"].items())
        show(f"{figure['dataset']}, {figure['figure']}, {figure['units']}: {values}")
    show(
        *result["structure"],
        *(f"Config: {line}" for line in result["config"]),
        f"Unchanged: {listing(result['unchanged'], 20)}",
    )


COMMANDS = (inspect, diff)
