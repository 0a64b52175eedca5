"""The command `sam`."""

from pathlib import Path
from typing import Annotated

import typer


def sam(
    table: Annotated[
        Path,
        typer.Argument(metavar="TABLE", help="A national input-output table in WIOD's layout."),
    ],
    target: Annotated[Path, typer.Argument(metavar="FILE", help="Usually sam.csv in a scenario.")],
    year: Annotated[int | None, typer.Option(help="Default: the table's last.")] = None,
    sectors: Annotated[
        Path | None, typer.Option(metavar="FILE", help="With the columns code and sector.")
    ] = None,
    labour_share: Annotated[
        float, typer.Option(min=0.01, max=0.99, help="Of value added, in every sector.")
    ] = 0.6,
    detailed: Annotated[
        bool, typer.Option("--detailed", help="Keep each of the 56 industries as a sector.")
    ] = False,
) -> None:
    """Aggregate an input-output table to the social accounting matrix of a scenario."""
    from nexus import InputError
    from nexus.files import write_csv
    from nexus_gemel.accounts import balanced
    from nexus_gemel.niot import aggregate

    if target.exists():
        raise InputError(f"{target} exists. Choose a new name, so that nothing is overwritten.")
    matrix = aggregate(table, year, sectors, labour_share, detailed)
    if detailed:  # the table's rounding to whole millions is large beside its smallest industries
        matrix = balanced(matrix, quietly=True)
    write_csv(matrix.round(6 if detailed else 3).rename_axis("account").reset_index(), target)
    print(
        f"Wrote {target}. The table has no split of value added, "
        f"so labour is taken to earn {labour_share:.0%} of it."
    )
