"""The commands that know about scenarios.

Everything heavy is imported inside the command that needs it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nexus import InputError
from nexus.commands import Ats, Selections, Variables, bundled_configs, parse_at, runs_in, selected
from nexus.messages import collect_warnings, suggest

if TYPE_CHECKING:
    from nexus import Run


class StudyFormat(StrEnum):
    """What `--format` takes. Without it, the suffix picks the format."""

    iamc = "iamc"


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    config: Annotated[
        str, typer.Option(metavar="NAME", help="The bundled config to start from.")
    ] = "platform",
    scenario: Annotated[
        str, typer.Option(metavar="NAME", help="The built-in scenario to start from.")
    ] = "swiss-demo",
) -> None:
    """Copy a config and a built-in scenario, to edit."""
    import shutil

    from nexus.files import new_folder, write_csv
    from nexus_configs import SCENARIOS, generated_series

    bundled = bundled_configs()
    if config not in bundled:
        raise InputError(f"no bundled config is called {config!r}. {suggest(config, bundled)}")
    if scenario not in SCENARIOS:
        hint = suggest(scenario, SCENARIOS)
        raise InputError(f"no built-in scenario is called {scenario!r}. {hint}")
    text = bundled[config].read_text(encoding="utf-8").replace("path: swiss-demo", "path: scenario")
    with new_folder(folder) as partial:
        generated = generated_series(scenario)
        for name, frame in generated.items():
            write_csv(frame, partial / "scenario" / f"{name}.csv")
        for file in SCENARIOS[scenario].iterdir():
            if file.suffix in (".csv", ".yaml") and file.stem not in generated:
                shutil.copyfile(file, partial / "scenario" / file.name)
        (partial / "config.yaml").write_text(text, encoding="utf-8")
    file = folder / "config.yaml"
    print(f"Wrote {file} and {folder / 'scenario'}. Edit them, then: nexus run {file}")


def import_(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="pandapower, MATPOWER, PyPSA, pglib-uc, or a Nexus-e database."
        ),
    ],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new folder for the scenario.")],
    zones: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="With the columns bus and zone.")
    ] = None,
    pick: Annotated[
        str | None, typer.Option(metavar="NAME", help="One of a Nexus-e database's scenarios.")
    ] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Refuse if the result may differ from the tool's.")
    ] = False,
) -> None:
    """Turn another tool's file into a scenario, and list what was assumed or left out."""
    from nexus.files import new_folder, require_empty
    from nexus.messages import redact
    from nexus_scenario.importing import imported
    from nexus_scenario.writing import as_yaml, write_folder

    require_empty(folder)
    result = imported(file, zones, pick)
    if strict and result.warnings:
        raise InputError(*(f"--strict: {text}" for text in result.warnings))
    lines = [f"Warning: {result.in_full(text)}" for text in result.warnings]
    lines += [result.in_full(text) for text in result.notes]
    log = "".join(f"{redact(line)}\n" for line in lines)
    with new_folder(folder) as partial:
        write_folder(result.settings, result.tables, partial)
        (partial / "import.log").write_text(log, encoding="utf-8")
        if result.plan:
            modules = {
                "scenario": {"use": "files", "path": "."},
                "investments": {"use": "centiv", **result.plan},
                "market": {"use": "optimal", "network": "nodal"},
            }
            (partial / "plan.yaml").write_text(as_yaml({"modules": modules}), encoding="utf-8")

    if result.warnings:
        print("The result may differ from the source tool's:")
    for text in result.warnings:
        print(f"Warning: {redact(text)}")
    print("Assumed or left out:")
    for note in result.notes:
        print(f"- {redact(note)}")
    counted = ("zones", "buses", "branches", "units")
    sizes = ", ".join(f"{len(result.tables[name]):,} {name}" for name in counted)
    print(f"Wrote {folder}: {sizes}. Its import.log has the full lists.")
    if result.plan:
        print(f"Run it: nexus run {folder / 'plan.yaml'}")
        return
    choice = f" --use market={result.market}" if result.market else ""
    print(f"Run it: nexus run market --scenario {folder}{choice}")


def export(
    source: Annotated[
        list[str], typer.Argument(metavar="SOURCE...", help="Runs or sweeps; or one scenario.")
    ],
    target: Annotated[str, typer.Argument(metavar="TARGET", help="Its suffix picks the format.")],
    dataset: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A dataset, or a derived result. Repeats."),
    ] = None,
    variable: Variables = None,
    sel: Selections = None,
    hour: Annotated[
        str | None, typer.Option(metavar="TIME", help="In UTC, as in 2019-01-07T12:00.")
    ] = None,
    at: Ats = None,
    day: Annotated[
        str | None, typer.Option(metavar="DATE", help="A market day, as in 2019-01-07.")
    ] = None,
    form: Annotated[
        StudyFormat | None, typer.Option("--format", help="For model comparisons.")
    ] = None,
) -> None:
    """Write a study, an hour, a day, a dataset or a scenario in another format.

    A study: .xlsx, or with --format iamc also .csv. An hour: .m, .mat or .json. A day: a folder,
    with its order book. A dataset: .csv, .parquet or .xlsx.
    A scenario: a folder, .xlsx or a database URL.
    """
    from nexus.messages import redact
    from nexus_scenario import exporting
    from nexus_scenario.copying import copy_scenario

    path = Path(target)
    has_flags = dataset or variable or sel or hour or at or day
    if len(source) == 1 and not _holds_runs(source[0]):
        if has_flags or form:
            raise InputError(f"{source[0]} is not a run folder, so it has no datasets or hours")
        with _printed_warnings():
            copy_scenario(source[0], target)
        print(f"Wrote {redact(target)}")
        return
    if path.exists():
        raise InputError(f"{path} exists. Choose a new name, so that nothing is overwritten.")
    if not has_flags and (form or path.suffix.lower() == ".xlsx"):
        with _printed_warnings():
            exporting.export_study(runs_in(source), path, as_iamc=bool(form))
        print(f"Wrote {path}")
        return
    run, *others = runs_in(source)
    if others or form:
        raise InputError("several runs, or --format, give a whole study, and take no other flag")
    _export_part(run, path, dataset, variable, sel, hour, at, day)


def _export_part(
    run: "Run",
    path: Path,
    dataset: list[str] | None,
    variable: Variables,
    sel: Selections,
    hour: str | None,
    at: Ats,
    day: str | None,
) -> None:
    from nexus_scenario import exporting

    point = parse_at(at)
    year = point.get("year", run.years[-1]) if run.years else None
    suffix = path.suffix.lower()
    advice = ""
    if day:
        if dataset or variable or sel or hour:
            raise InputError("--day writes the whole order book, and takes no other flag but --at")
        with _printed_warnings():
            flags = exporting.export_day(run, path, day, point)
        advice = f". Clear it: nexus auction {path} --out DIR {flags}"
    elif suffix in exporting.GRID_SUFFIXES and hour and not (variable or sel):
        exporting.export_hour(run, path, hour, point, dataset or ["dispatch"])
    elif suffix in exporting.TABLE_SUFFIXES and dataset and not hour:
        datasets = {name: selected(run, name, at, variable, sel) for name in dataset}
        path = exporting.export_datasets(datasets, path, year)
    else:
        raise InputError(
            f"{path}: a run gives .m, .mat or .json with --hour, an order book with --day, "
            "and .csv, .parquet or .xlsx with --dataset. With no flag, it gives an .xlsx workbook"
        )
    if year and "year" not in point:
        print(f"This is {year}, the last of the run's years. For another, give --at year=N.")
    print(f"Wrote {path}{advice}")


def _holds_runs(source: str) -> bool:
    records = ("manifest.json", "sweep.json")
    return "://" not in source and any((Path(source) / name).is_file() for name in records)


@contextmanager
def _printed_warnings() -> Iterator[None]:
    with collect_warnings() as warnings:
        yield
    for warning in warnings:
        print(f"Warning: {warning}")
