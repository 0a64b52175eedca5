"""The command `backtest`."""

from pathlib import Path
from typing import Annotated

import typer

from nexus.cli.arguments import Json, RunFolder


def backtest(
    folder: RunFolder,
    observed: Annotated[Path, typer.Argument(metavar="OBSERVED", help="A folder of observed data, or a price file.")],
    months: Annotated[str | None, typer.Option(metavar="1,3,5", help="Only these months.")] = None,
    as_json: Json = False,
) -> None:
    """Compare a run with observed prices, border flows, generation and reservoir levels."""
    import sys

    from nexus import InputError, netcdf, open_run
    from nexus.context import listen
    from nexus.display import show, table
    from nexus_backtest import scores
    from nexus_backtest.observed import read_observed

    run, chosen = (
        open_run(folder),
        months.replace(" ", "").split(",") if months else [str(month) for month in range(1, 13)],
    )
    if not all(month.isdecimal() and 1 <= int(month) <= 12 for month in chosen):
        raise InputError(f"--months {months}: expected numbers from 1 to 12, with commas between them")
    with listen() as warnings:
        result = scores.backtest(
            run, read_observed(observed, run["market_design"].attrs["timezone"]), set(map(int, chosen))
        )
    netcdf.write(result, folder / "backtest.nc")
    frame = result.drop_dims(["zone", "time"], errors="ignore").to_dataframe()
    if as_json:
        print(frame.to_json(orient="records", indent=1))
    else:
        for (quantity, unit), rows in frame.groupby(["quantity", "unit"], sort=False):
            shown = rows.drop(columns=["quantity", "unit"])
            cells = [
                [f"{cell:,.2f}" if isinstance(cell, float) else cell for cell in row]
                for row in shown.itertuples(index=False)
            ]
            show(f"{quantity}, {unit}", table(list(shown), cells), "")
        show(
            "A flat line at the observed mean has no bias and no correlation. `nexus report` now has this section too."
        )
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
