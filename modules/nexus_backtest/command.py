"""The command `backtest`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nexus import InputError
from nexus.commands import Json, RunFolder, print_table
from nexus.messages import collect_warnings

if TYPE_CHECKING:
    import pandas as pd


def backtest(
    folder: RunFolder,
    observed: Annotated[
        Path, typer.Argument(metavar="OBSERVED", help="A folder of observed data, or one file.")
    ],
    months: Annotated[str | None, typer.Option(metavar="1,3,5", help="Only these months.")] = None,
    as_json: Json = False,
) -> None:
    """Compare a run with observed prices, border flows, generation and reservoir levels."""
    from nexus import open_run
    from nexus.files import write_netcdf
    from nexus_backtest import scores
    from nexus_backtest.observed import read_observed

    run = open_run(folder)
    chosen = parse_months(months, "--months") if months else set(range(1, 13))
    with collect_warnings() as warnings:
        design = run.typed("market_design")
        observations = read_observed(observed, design.timezone, list(design.labels("zone")))
        result = scores.backtest(run, observations, chosen)
    write_netcdf(result, folder / "backtest.nc")
    table = result.drop_dims(["zone", "time"], errors="ignore").to_dataframe()
    if as_json:
        print(table.to_json(orient="records", indent=1))
    else:
        _print_scores(table)
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def parse_months(text: str, flag: str) -> set[int]:
    """From a list such as 1,3,5."""
    parts = text.replace(" ", "").split(",")
    if not all(part.isdecimal() and 1 <= int(part) <= 12 for part in parts):
        raise InputError(f"{flag} {text}: expected numbers from 1 to 12, with commas between them")
    return {int(part) for part in parts}


def _print_scores(table: "pd.DataFrame") -> None:
    for (quantity, unit), rows in table.groupby(["quantity", "unit"], sort=False):
        shown = rows.drop(columns=["quantity", "unit"])
        cells = [
            [f"{cell:,.2f}" if isinstance(cell, float) else cell for cell in row]
            for row in shown.itertuples(index=False)
        ]
        print(f"{quantity}, {unit}")
        print_table(list(shown), cells)
        print()
    print(
        "A flat line at the observed mean has no bias and no correlation. "
        "`nexus report` now has this section too."
    )
