"""Finds a scenario's tables: in a folder, a workbook, a database, or built in."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from nexus import InputError, warn
from nexus.files import parse_yaml, read_yaml
from nexus.messages import suggest
from nexus_configs import BUILDS_ON, SCENARIOS, generated_series
from nexus_kit.tables import Table, as_downloads, keyword, misspelt, read_table, read_workbook
from nexus_scenario.schema import NAMES, SERIES, known_columns

WEATHER_YEARS = "weather_years"
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet")
_NO_TABLE_SUFFIXES = (".yaml", ".yml", ".md", ".py", ".log")  # may lie there without a warning
_TEXT_SETTINGS = ("name", "focus_zone", "timezone", "currency", "gas", "decimal")


@dataclass
class Source:
    """A scenario before it is interpreted."""

    place: str
    settings: dict[str, Any] | None = None
    settings_place: str = ""
    tables: dict[str, Table] = field(default_factory=dict)
    # Tables whose fault is already in `problems`.
    unreadable: set[str] = field(default_factory=set)
    # Buses of a grid.json that closed switches join to another.
    fused: dict[str, str] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    folder: Path = field(default_factory=Path.cwd)  # where the paths in its settings start
    weather_years: Path | None = None


def is_database(path: str) -> bool:
    """Whether a scenario's path is a database URL."""
    return "://" in path


def locate(path: str, folder: Path) -> str:
    """A path made absolute. A built-in name stays as it is, unless there is such a folder."""
    if is_database(path):
        from nexus_scenario.database import anchored

        return anchored(path, folder)
    local = folder / Path(path).expanduser()
    if path in SCENARIOS and not (local / "scenario.yaml").is_file():
        return path
    if local.name == "scenario.yaml":
        return str(local.resolve().parent)
    return str(local.resolve())


def files_of(path: str) -> list[Path]:
    """The files that a scenario is read from."""
    if is_database(path):
        return []
    place = SCENARIOS.get(path, Path(path))
    suffixes = [*_TABLE_SUFFIXES, ".yaml", ".json"]
    if path in SCENARIOS:  # its series are made by code
        suffixes.append(".py")
    found = sorted(place.iterdir()) if place.is_dir() else [place]
    found += sorted(place.glob(f"{WEATHER_YEARS}/*/*"))
    with suppress(InputError, OSError):  # reading the scenario reports it
        found += sorted(_downloaded(place, read_yaml(place / "scenario.yaml")) - set(found))
    own = [file for file in found if file.is_file() and file.suffix.lower() in suffixes]
    return own + files_of(BUILDS_ON[path]) if path in BUILDS_ON else own


def _downloaded(folder: Path, settings: Mapping[str, Any] | None) -> set[Path]:
    """The files that the setting `series` names. Its faults are found when it is validated."""
    series = (settings or {}).get("series")
    files = []
    for entry in series.values() if isinstance(series, dict) else ():
        for download in as_downloads(entry):
            named = download.get("file", []) if isinstance(download, dict) else []
            files += named if isinstance(named, list) else [named]
    return {(folder / str(file)).resolve() for file in files}


def load(path: str) -> Source:
    """A scenario's settings and tables, as they are written."""
    if is_database(path):
        from nexus_scenario import database

        return from_tables(database.shown(path), database.read_tables(path))
    if path in SCENARIOS:
        source = _from_folder(SCENARIOS[path])
        source.tables |= from_frames(generated_series(path), path)
        return source
    if Path(path).is_dir():
        return _from_folder(Path(path))
    if Path(path).is_file() and path.lower().endswith(".xlsx"):
        sheets = read_workbook(Path(path), lambda sheet: known_columns(keyword(sheet)))
        return replace(from_tables(path, sheets), folder=Path(path).parent)
    if Path(path).exists():
        raise InputError(
            f"{path}: a scenario is a folder or an .xlsx workbook. "
            "For other formats, see `nexus import`."
        )
    hint = suggest(Path(path).name, SCENARIOS)
    raise InputError(f"{path}: there is no such scenario, and none is built in. {hint}")


def from_frames(frames: Mapping[str, pd.DataFrame], place: str) -> dict[str, Table]:
    """Frames as tables, each with its place for messages."""
    return {
        name: Table.from_frame(frame, f"{place} table {name}") for name, frame in frames.items()
    }


def from_tables(place: str, tables: Mapping[str, Table]) -> Source:
    """From a workbook's sheets or a database's tables, where the settings are a table too."""
    source = Source(place)
    names = {keyword(name) for name in tables}
    for written, table in tables.items():
        name = keyword(written)
        if name == "scenario":
            source.settings_place = table.place
            source.settings = _settings_of(table, source.problems)
        elif name in source.tables:
            source.problems.append(
                f"{table.place}: is the same table as {source.tables[name].place}"
            )
        elif name in NAMES:
            source.tables[name] = table
        else:
            _stranger(source, table.place, name, {*NAMES, "scenario"} - names, "")
    if not source.settings_place and "scenario" not in source.unreadable:
        source.problems.append(
            f"{place}: has no table `scenario`, with the settings as rows of key and value"
        )
    return source


def _settings_of(table: Table, problems: list[str]) -> dict[str, Any] | None:
    """Rows of key and value, with or without that header; or one row under a header of keys."""
    cells = [[name, *table.text(position)] for position, name in enumerate(table.header)]
    pairs = (
        list(zip(*cells, strict=True)) if len(cells) == 2 else [tuple(column) for column in cells]
    )
    if any(len(pair) != 2 for pair in pairs):
        problems.append(f"{table.place}: expected two columns, key and value")
        return None
    texts = {keyword(key): value for key, value in pairs if value and keyword(key) != "key"}
    try:
        return {
            key: text if key in _TEXT_SETTINGS else parse_yaml(text, table.place)
            for key, text in texts.items()
        }
    except InputError as error:
        problems += error.problems
        return None


def _from_folder(folder: Path) -> Source:
    source = Source(str(folder), settings_place=str(folder / "scenario.yaml"), folder=folder)
    hidden = (".", "~$")  # the second is Excel's lock file
    files = [
        file
        for file in sorted(folder.iterdir())
        if file.is_file() and not file.name.startswith(hidden)
    ]
    source.weather_years = _weather_years(folder)
    by_name = {file.name.lower(): file for file in files}
    settings = by_name.get("scenario.yaml") or by_name.get("scenario.yml")
    if not settings:
        raise InputError(_not_a_scenario(folder, list(by_name)))
    try:
        source.settings = {keyword(key): value for key, value in read_yaml(settings).items()}
    except InputError as error:
        source.problems += error.problems

    downloaded = _downloaded(folder, source.settings)
    files = [file for file in files if file.resolve() not in downloaded]
    present = {keyword(file.stem) for file in files if file.suffix.lower() in _TABLE_SUFFIXES}
    for file in files:
        if file.suffix.lower() not in _NO_TABLE_SUFFIXES and file.name.lower() != "grid.json":
            _add_file(source, file, absent=set(NAMES) - present)
    if "grid.json" in by_name:
        _add_grid(source, by_name["grid.json"])
    return source


def _weather_years(folder: Path) -> Path | None:
    folders = {keyword(path.name): path for path in folder.iterdir() if path.is_dir()}
    if WEATHER_YEARS not in folders and (near := misspelt(WEATHER_YEARS, list(folders))):
        warn(f"{folders[near]} is not used. Did you mean {WEATHER_YEARS!r}?")
    return folders.get(WEATHER_YEARS)


def _not_a_scenario(folder: Path, names: list[str]) -> str:
    message = f"{folder}: has no scenario.yaml, so it is not a scenario."
    if (folder / "scenario" / "scenario.yaml").is_file():
        message += " Its folder `scenario` is one."
    if near := misspelt("scenario.yaml", names):
        message += f" Rename {near}?"
    return message


def _add_file(source: Source, file: Path, absent: set[str]) -> None:
    name = keyword(file.stem)
    if name not in NAMES or file.suffix.lower() not in _TABLE_SUFFIXES:
        _stranger(source, str(file), keyword(file.name.partition(".")[0]), absent, ".csv")
    elif name in source.tables:
        source.problems.append(
            f"{file}: is the same table as {source.tables[name].place}. Keep one of them."
        )
    else:
        try:
            source.tables[name] = read_table(file, known_columns(name), name in SERIES)
        except InputError as error:
            source.problems += error.problems
            source.unreadable.add(name)


def _stranger(source: Source, place: str, name: str, absent: set[str], suffix: str) -> None:
    if meant := misspelt(name, sorted(absent)):
        source.problems.append(
            f"{place}: not a table of a scenario. Did you mean {meant + suffix!r}?"
        )
        source.unreadable.add(meant)
    else:
        warn(f"{place} is not used. {suggest(name, NAMES)}")


def _add_grid(source: Source, file: Path) -> None:
    from nexus_formats.pandapower.attributes import warn_of_other_tables
    from nexus_formats.pandapower.file import read_net
    from nexus_formats.pandapower.grid import grid_tables

    try:
        net = read_net(file)
        grid = grid_tables(net, str(file))
    except InputError as error:
        source.problems += error.problems
        source.unreadable |= {"buses", "branches"}
        return
    warn_of_other_tables(net, grid)
    for note in [*grid.warnings, *grid.notes]:
        warn(f"{file}: {note}")
    for name, table in from_frames(grid.tables, str(file)).items():
        if name in source.tables:
            source.problems.append(
                f"{source.tables[name].place}: grid.json gives the {name} too. Keep one of them."
            )
        source.tables[name] = table
    source.fused = grid.fused
