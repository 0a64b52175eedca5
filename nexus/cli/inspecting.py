"""The commands that look at results."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nexus.cli.arguments import Ats, Json, RunFolder, Selections, Variables, pairs, parse_at
from nexus.errors import InputError, listing

if TYPE_CHECKING:
    import xarray as xr

    from nexus.results import Run

_ROWS, _COLUMNS = 200, 12


def inspect(
    folder: RunFolder,
    dataset: Annotated[str | None, typer.Argument(metavar="[DATASET]", help="Or a derived result.")] = None,
    at: Ats = None,
    variable: Variables = None,
    sel: Selections = None,
    as_json: Json = False,
) -> None:
    """Show a run's steps, or a dataset at any iteration. With --variable or --sel, its values too."""
    from nexus.describing import describe_dataset, describe_run, with_values
    from nexus.results import open_run
    from nexus.selecting import select

    run, point = open_run(folder), parse_at(at)
    if dataset is None:
        if variable or sel:
            raise InputError(f"--variable and --sel need a dataset. This run has: {listing(run.names, 20)}")
        description = describe_run(run)
        description["steps"] = description["steps"][: run.steps_until(point)]
        return _print_json(description) if as_json else _show_run(run, description)
    data = select(run.dataset_or_derived(dataset, point), dataset, variable, pairs("--sel", sel))
    description = describe_dataset(run, dataset, point, data)
    if as_json:
        return _print_json(with_values(description, data) if variable or sel else description)
    _show_dataset(description)
    return _show_values(data) if variable or sel else None


def _print_json(content: Any) -> None:
    print(json.dumps(content, indent=1))


def _number(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _show_run(run: "Run", description: dict[str, Any]) -> None:
    from nexus.display import show, show_summary, table
    from nexus.manifest import describe_position

    rows = [
        (
            *(step["step"], step["slot"], step["module"], describe_position(step)),
            "reused" if step["reused"] else f"{step['seconds']:.1f} s",
            ", ".join(f"{loop} {residual:.2g}" for loop, residual in step["residuals"].items()),
        )
        for step in description["steps"]
    ]
    if step := description["started_step"]:
        rows.append(("", step["slot"], step["module"], describe_position(step), run.status, ""))
    show(table(["step", "slot", "module", "at", "time", "residual"], rows), "", f"Datasets: {', '.join(run.names)}", "")
    show_summary(run)


def _show_dataset(description: dict[str, Any]) -> None:
    from nexus.display import show, table

    def extent(entry: dict[str, Any]) -> str:
        if "min" not in entry:
            return entry["values_include"]
        return " to ".join(dict.fromkeys(_number(entry[end]) for end in ("min", "max")))

    readers = description.get("readers")
    later = f"no step, in this version; its readers are {listing(readers)}" if readers else "no module"
    about = [("dataset", description["dataset"]), ("made by", description["made_by"])]
    about += [("used by", listing(description["used_by"]) if description["used_by"] else later)]
    about += [("sizes", ", ".join(f"{dim} {size:,}" for dim, size in description["sizes"].items()) or "scalars only")]
    rows = [
        (name, ", ".join(entry["dims"]), entry["units"], extent(entry), entry["meaning"])
        for name, entry in description["variables"].items()
    ]
    header = ["variable", "dimensions", "unit", "range", "meaning"]
    show(table(["", ""], [*about, *description["attributes"].items()]), "", table(header, rows))


def _show_values(data: "xr.Dataset") -> None:
    from nexus.display import show, table
    from nexus.spreadsheet import as_tables

    for name, frame in as_tables(data).items():
        part = frame.iloc[:_ROWS, : _COLUMNS + 1]
        rows = (list(map(_number, row)) for row in part.astype(object).itertuples(index=False, name=None))
        show("", name, table(list(part.columns), rows))
        if part.shape != frame.shape:
            show(f"Cut from {len(frame):,} rows and {frame.shape[1]:,} columns. Use --sel, --json or `nexus export`.")


def diff(
    first: Annotated[Path, typer.Argument(metavar="A", help="A run folder.")],
    second: Annotated[Path | None, typer.Argument(metavar="[B]", help="Another. Default: the same.")] = None,
    at: Ats = None,
    to: Annotated[list[str] | None, typer.Option(metavar="LOOP=N", help="The point in B. Repeats.")] = None,
    dataset: Annotated[str | None, typer.Option(metavar="NAME", help="Only this dataset.")] = None,
    top: Annotated[int, typer.Option(min=1, help="How many variables to show.")] = 20,
    as_json: Json = False,
) -> None:
    """Compare two runs, or two iterations of one: nexus diff RUN --at economy=1 --to economy=2"""
    from nexus.comparing import compare
    from nexus.results import open_run

    a, b = open_run(first), open_run(second or first)
    start, end = parse_at((at or [])[::-1]), parse_at(to or at)  # a loop that is named twice gives both points
    if a.path == b.path and not to and start == end:
        end = {}
    if a.path == b.path and start == end:
        raise InputError("name a second run, or a point in this one, as in --at economy=1")
    result = compare(a, start, b, end, dataset)
    return _print_json(result) if as_json else _show_differences(result, top)


def _show_differences(result: dict[str, Any], top: int) -> None:
    from nexus.display import show, table

    rows = [
        (
            f"{change['dataset']}.{change['variable']}",
            f"{100 * change['relative']:.3g} %",
            change.get("mostly", ""),
            f"{_number(change['before'])} -> {_number(change['after'])} {change['units']}".removesuffix(" 1"),
            ", ".join(f"{dim}={label}" for dim, label in change["where"].items()),
        )
        for change in result["moved"][:top]
    ]
    show(table(["variable", "moved by", "mostly at", "largest change", "at"], rows) if rows else "No value differs.")
    if len(result["moved"]) > top:
        show(f"{len(result['moved']) - top} more variables moved less; --top shows them.")
    show(
        *result["structure"],
        *(f"Config: {line}" for line in result["config"]),
        f"Unchanged: {listing(result['unchanged'], 20)}",
    )


COMMANDS = (inspect, diff)
