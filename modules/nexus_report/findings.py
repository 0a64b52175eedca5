"""The few sentences that the report opens with."""

from collections.abc import Iterator

import numpy as np

from nexus import Run
from nexus.manifest import FINISHED
from nexus.results import loop_summary
from nexus_report.plots.grid import loading_table
from nexus_report.plots.trade import run_names
from nexus_report.style import scaled


def findings(run: Run, other: Run | None) -> Iterator[str]:
    names = set(run.names)
    if {"grid", "generation_mix"} <= names:
        yield from _supply(run)
    if {"grid", "market"} <= names:
        yield from _prices_and_grid(run)
        if other and "market" in other.names:
            yield _comparison(run, other)
    for name, loop in run.manifest["loops"].items():
        yield f"Loop {name}: {loop_summary(loop, run.status in FINISHED)}."


def _supply(run: Run) -> Iterator[str]:
    mix, zone = run.typed("generation_mix"), run["grid"].attrs["focus_zone"]
    generation, imported = mix.generation.to_series(), mix.net_import.item()
    scale, unit = scaled(mix.demand.item(), "MWh")
    when = f"In {run['fleet'].attrs['year']}, the" if "fleet" in run.names else "The"
    trade = f"{'imports' if imported > 0 else 'exports'} {abs(imported) / scale:,.1f} {unit} net"
    yield (
        f"{when} market serves {mix.demand.item() / scale:,.1f} {unit} a year in {zone}, at a mean of "
        f"{mix.supply_cost.item():,.2f} {mix.currency}/MWh. {zone} {trade}."
    )
    if "fleet" in run.names and (series := int(np.median(run["fleet"].time.dt.year))) != run["fleet"].attrs["year"]:
        yield f"Weather and the shape of demand are those of {series}, and so are the dates below."
    if generation.sum() > 0:
        shares = ", ".join(f"{name} {share:.0%}" for name, share in (generation / generation.sum()).nlargest(4).items())
        yield f"The zone's main sources are {shares}."


def _prices_and_grid(run: Run) -> Iterator[str]:
    price = run["market"].day_ahead_price
    means, zone = price.mean("time").to_series(), run["grid"].attrs["focus_zone"]
    if len(means) > 1:
        same = ((price.max("zone") - price.min("zone")) <= 1).mean().item()
        yield (
            f"Mean prices go from {means.min():,.1f} in {means.idxmin()} to {means.max():,.1f} {price.units} in "
            f"{means.idxmax()}. All zones are within 1 {price.units} in {same:.0%} of hours."
        )
    table = loading_table(run)
    if len(table):
        over = table.focus[table.hours > 0]
        yield (
            f"The schedule overloads {over.sum():,} of the {table.focus.sum():,} branches in and around {zone}, and "
            f"{(~over).sum():,} elsewhere, with {table.added.sum():,} circuits added."
        )


def _comparison(run: Run, other: Run) -> str:
    first, second = run_names(run, other)
    costs, trades = (
        [side["market"][name].sum().item() for side in (run, other)] for name in ("production_cost", "trade")
    )
    (money, currency), (energy, unit) = (
        scaled(costs[1] - costs[0], run["market"].attrs["currency"]),
        scaled(trades[1] - trades[0], "MWh"),
    )
    return (
        f"From {first} to {second}, production cost changes by {(costs[1] - costs[0]) / money:+,.1f} {currency}, and "
        f"trade by {(trades[1] - trades[0]) / energy:+,.1f} {unit}. All but the comparison shows {first}."
    )
