"""The command `auction`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nexus.commands import print_table
from nexus.messages import collect_warnings, listing

if TYPE_CHECKING:
    import xarray as xr


def auction(
    book: Annotated[Path, typer.Argument(metavar="BOOK", help="A folder with orders.csv.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder for the results.")],
    method: Annotated[str, typer.Option(help="welfare, or sequential.")] = "welfare",
    intuitive: Annotated[
        bool, typer.Option("--intuitive", help="No flow-based trade toward a lower price.")
    ] = False,
    curves: Annotated[
        bool, typer.Option("--curves", help="Add the net export curves, and plot them.")
    ] = False,
    price_floor: Annotated[
        float | None,
        typer.Option(help="The lowest price of an order: -500, or -600 if any is below that."),
    ] = None,
    price_cap: Annotated[float, typer.Option(help="The highest.")] = 4000,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="For the search among one day's blocks.")
    ] = 600,
) -> None:
    """Clear an order book of step, linear and block orders in coupled zones."""
    from rich.console import Console
    from rich.progress import Progress

    from nexus.files import new_folder, require_empty, write_netcdf
    from nexus_auction.clearing import clear
    from nexus_auction.plotting import plot_curves

    require_empty(out)
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("clearing", total=None)

        def advance(done: int, total: int) -> None:
            bar.update(task, completed=done, total=total)
            if not console.is_terminal and total > 1:
                print(f"  part {done} of {total}", file=sys.stderr)

        with collect_warnings(advance) as warnings:
            result = clear(
                book,
                method=method,
                intuitive=intuitive,
                curves=curves,
                price_floor=price_floor,
                price_cap=price_cap,
                time_limit=time_limit,
            )
    with new_folder(out) as partial:
        write_netcdf(result.assign_attrs(warnings="\n".join(warnings)), partial / "auction.nc")
        if curves:
            page = plot_curves(result).to_html(config={"displaylogo": False})
            (partial / "curves.html").write_text(page, encoding="utf-8")
    _print_summary(result)
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    print(f"Results: {out / 'auction.nc'}")


def _print_summary(result: "xr.Dataset") -> None:
    from nexus_auction.book import periods_of

    means = [f"{zone} {price:.2f}" for zone, price in result.price.mean("time").to_series().items()]
    is_open = result.price_high > result.price_low
    periods = periods_of(result.attrs.get("minutes", 60))
    first = result.indexes["time"][0]
    rows = [
        (periods.capitalize(), f"{len(result.time):,}, from {first:%Y-%m-%d %H:%M} UTC"),
        ("Mean price", listing(means, 12)),
        ("Open prices", f"{int(is_open.sum()):,} of {is_open.size:,} have a range"),
    ]
    for name in ("welfare", "consumer_surplus", "producer_surplus", "congestion_rent"):
        rows.append((name.replace("_", " ").capitalize(), f"{float(result[name].sum()):,.2f}"))
    if len(result.block):
        rejected = result.block.values[result.paradoxically_rejected.values]
        rows.append(("Blocks", f"{int((result.ratio > 0).sum())} of {len(result.block)} accepted"))
        rows.append(("Paradoxically rejected", listing(rejected) or "none"))
    if "made_intuitive" in result:
        changed = f"{int(result.made_intuitive.sum()):,} {periods}"
        rows.append(("Made intuitive", f"{changed}, for {result.welfare_lost.item():,.2f}"))
    if "move_mw" in result:
        rows.append(("Moves", f"{len(result.move_mw):,}"))
    print_table(rows[0], rows[1:])
