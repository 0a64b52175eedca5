"""The command `nexus capacities`."""

from pathlib import Path
from typing import Annotated

import typer

from nexus import InputError


def capacities(
    scenario: Annotated[str, typer.Argument(metavar="SCENARIO", help="As for --scenario.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="A new .csv or .xlsx.")] = Path(
        "ntc.csv"
    ),
    exchange: Annotated[str, typer.Option(help="Or commercial.")] = "physical",
    trm: Annotated[float, typer.Option(help="The margin, as a share of the TTC.")] = 0.1,
    reduction: Annotated[str, typer.Option(help="Or total.")] = "even",
    limit: Annotated[str, typer.Option(help="What to write: atc, ntc or ttc.")] = "atc",
    year: Annotated[int | None, typer.Option(help="In place of the scenario's own.")] = None,
) -> None:
    """Compute TTC, NTC and ATC from a scenario's grid, and write them as its series ntc."""
    import nexus
    from nexus.commands import print_table
    from nexus.files import write_csv
    from nexus.messages import collect_warnings
    from nexus_kit.tables import write_workbook

    if out.exists():
        raise InputError(f"{out} exists. Choose a new name, so that nothing is overwritten.")
    if out.suffix.lower() in (".parquet", ".nc", ".json", ".xls", ".ods"):
        raise InputError(f"{out}: a scenario's series is a .csv or an .xlsx file")
    with collect_warnings() as warnings:
        datasets = nexus.implementation("files")(path=scenario, year=year)
        options = {"exchange": exchange, "trm": trm, "reduction": reduction, "limit": limit}
        found = nexus.implementation("capacities")(*datasets, **options)
    series = found.ntc.to_pandas().tz_localize("UTC").rename_axis(columns=None).reset_index()
    if out.suffix.lower() == ".xlsx":
        write_workbook({"ntc": series.assign(time=series.time.dt.strftime("%Y-%m-%dT%H:%MZ"))}, out)
    else:
        write_csv(series, out)

    stages = {"TTC": "total_capacity", "NTC": "net_capacity", "ATC": "available_capacity"}
    means = {
        title: found.data[name].mean("period") for title, name in stages.items() if name in found
    }
    rows = zip(found.labels("border"), *(own.values for own in means.values()), strict=True)
    print_table(["border", *means], [[name, *(f"{mw:,.0f}" for mw in own)] for name, *own in rows])
    print(f"These are MW, as means of {len(found.labels('period'))} periods.")
    for warning in warnings:
        print(f"Warning: {warning}")
    name = "ntc.xlsx" if out.suffix.lower() == ".xlsx" else "ntc.csv"
    print(f"Wrote {out}, with the {limit.upper()}s. Put it into the scenario as {name}.")
