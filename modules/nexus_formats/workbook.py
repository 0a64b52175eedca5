"""A study as the sheets of one workbook, for a reader who does not program."""

from collections.abc import Iterator, Sequence

import pandas as pd

from nexus import Run
from nexus_interfaces.arrays import local
from nexus_kit.study import TABLES, Case, cases_of, run_names, settings_of, table_of, warnings_of

_MOST_HOURLY_ROWS = 500_000  # more would make the workbook too slow to open
_DECIMALS = 6
_HOW_TO_READ = {
    "Sums": "They are for a year. A shorter horizon is scaled to one, but for the sheet Adequacy.",
    "Balance": "In each zone, generation + net imports + demand not served = demand. Generation "
    "includes what storage gives, and demand what it takes.",
    "Costs": "Investment is annualised, and only that of what the run has built. Trade is valued "
    "at the zone's own price.",
    "Times": "They keep the calendar of the scenario's series, whatever the year studied.",
}


def sheets(runs: Sequence[Run]) -> dict[str, pd.DataFrame]:
    """The cover, and each table for which some run has the datasets."""
    cases = cases_of(runs)
    tables = {name: table_of(name, cases) for name in TABLES}
    cover = [("", title, text) for title, text in _HOW_TO_READ.items()]
    hourly = [_hourly_prices(case) for case in cases if "market" in case.run.names]
    if sum(map(len, hourly)) > _MOST_HOURLY_ROWS:
        cover.append(("", "Hourly prices", "They are left out, as there are too many."))
    elif hourly:
        tables["Hourly prices"] = pd.concat(hourly)
    for name, run in zip(run_names(*runs), runs, strict=True):
        cover += [(name, *row) for row in _about(run)]
    filled = {name: _rounded(table) for name, table in tables.items() if len(table.columns)}
    return {"Cover": pd.DataFrame(cover, columns=["Run", "Item", "Text"]), **filled}


def _rounded(table: pd.DataFrame) -> pd.DataFrame:
    return table.round(dict.fromkeys(table.select_dtypes("float"), _DECIMALS))


def _about(run: Run) -> Iterator[tuple[str, str]]:
    yield "Status", run.status.replace("_", " ")
    version = run.manifest["versions"].get("nexus-coupling")
    yield "Made", f"on {run.manifest['started'][:10]}, with nexus-coupling {version}"
    for title in ("Scenario", "Year studied", "Weather year", "Reference"):
        if title in run.headlines:
            yield title, run.headlines[title]
    if run.years:
        yield "Years", ", ".join(map(str, run.years))
    if "market_design" in run.names:
        yield "Time zone", run["market_design"].attrs["timezone"]
    for text in warnings_of(run) or ["None."]:
        yield "Warning", text
    for slot, text in settings_of(run).items():
        yield f"Assumptions of {slot}", text


def _hourly_prices(case: Case) -> pd.DataFrame:
    price = case.run["market"].day_ahead_price
    time = price.indexes["time"]
    timezone = case.run["market_design"].attrs["timezone"]
    columns = {"Run": case.name, "Year": case.year, "Time (UTC)": time}
    columns[f"Time ({timezone})"] = local(time, timezone)
    by_zone = price.to_pandas().add_suffix(f" ({price.units})").reset_index(drop=True)
    return pd.concat([pd.DataFrame(columns), by_zone], axis=1)
