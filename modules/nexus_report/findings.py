"""The few sentences that the report opens with."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from nexus import Run
from nexus.messages import counted
from nexus_interfaces.arrays import to_year
from nexus_kit.study import run_names
from nexus_report.plots.grid import loading_table
from nexus_report.style import scaled
from nexus_report.view import ROOFTOP, comparable


def findings(run: Run, other: Run | None) -> Iterator[str]:
    """What a reader should know of the run, as far as it has the datasets."""
    names = set(run.names)
    if other:
        yield from run.changed_inputs(other)
    yield from _key_figures(run)
    if {"grid", "generation_mix"} <= names:
        yield from _supply(run)
    if {"grid", "market"} <= names:
        yield from _prices(run)
        yield from _overloads(run)
        if other and "market" in other.names:
            yield _comparison(run, other)
    if "adequacy" in names:
        zone = run["grid"].attrs["focus_zone"]
        yield f"Adequacy of {zone}: {run.typed('adequacy').in_words(zone)}."
    for name, course in run.loops.items():
        yield f"Loop {name}: {course}."


def _key_figures(run: Run) -> Iterator[str]:
    """As the summary has them, which leads with them."""
    for record in run.manifest.get("conclusions", ())[-1:]:
        for title, amount in record.get("key_figures", {}).items():
            yield f"{title}: {amount}."


def _supply(run: Run) -> Iterator[str]:
    mix = run.typed("generation_mix")
    zone = run["grid"].attrs["focus_zone"]
    year = run["fleet"].attrs["year"] if "fleet" in run.names else None
    demand = mix.demand.item()
    imported = mix.net_import.item()
    scale, unit = scaled(demand, "MWh")
    opening = f"In {year}, the" if year else "The"
    trades = "imports" if imported > 0 else "exports"
    yield (
        f"{opening} market serves {demand / scale:,.1f} {unit} a year in {zone}, "
        f"at a mean of {mix.supply_cost.item():,.2f} {mix.currency}/MWh. "
        f"{zone} {trades} {abs(imported) / scale:,.1f} {unit} net."
    )

    hours = run["demand"].indexes["time"] if "demand" in run.names else ()
    if len(hours) and to_year(hours) != 1:
        yield f"Figures for a year are scaled from the {len(hours):,} hours that were run."
    if year:
        weather = int(np.median(run["fleet"].time.dt.year))
        if weather != year:
            yield (
                f"Weather and the shape of demand are those of {weather}, "
                "and so are the dates below."
            )

    generation = _sources(run)
    if generation.sum() > 0:
        largest = (generation / generation.sum()).nlargest(4)
        shares = ", ".join(f"{name} {share:.0%}" for name, share in largest.items())
        yield f"The zone's main sources are {shares}."


def _sources(run: Run) -> pd.Series:
    """MWh by technology, with rooftop PV. Storage only hands on what others have generated."""
    mix = run["generation_mix"]
    generation = mix.generation.to_series()
    if "investments" in run.names:
        fleet = run["investments"]
        generating = fleet.technology.values[fleet.kind.values != "storage"]
        converters = np.asarray(fleet.get("converter_technology", []))
        generation = generation[generation.index.isin([*generating, *converters])]
    if rooftops := float(mix.get("distributed_generation", 0)):
        generation[ROOFTOP] = rooftops
    return generation


def _prices(run: Run) -> Iterator[str]:
    price = run["market"].day_ahead_price
    means = price.mean("time").to_series()
    if len(means) > 1:
        spread = price.max("zone") - price.min("zone")
        yield (
            f"Mean prices go from {means.min():,.1f} in {means.idxmin()} "
            f"to {means.max():,.1f} {price.units} in {means.idxmax()}. "
            f"All zones are within 1 {price.units} in {(spread <= 1).mean().item():.0%} of hours."
        )


def _overloads(run: Run) -> Iterator[str]:
    table = loading_table(run)
    if table.empty:
        return
    zone = run["grid"].attrs["focus_zone"]
    overloaded = table.hours > 0
    yield (
        f"The schedule overloads {(overloaded & table.focus).sum():,} "
        f"of the {table.focus.sum():,} branches in and around {zone}, "
        f"and {(overloaded & ~table.focus).sum():,} elsewhere, "
        f"with {counted(table.added.sum(), 'circuit')} added."
    )


def _comparison(run: Run, other: Run) -> str:
    first, second = run_names(run, other)
    currency = run["market"].attrs["currency"]
    if currency != other["market"].attrs["currency"]:
        return f"The two runs' costs are in different currencies. All else shows {first}."
    scales, span = comparable(run, other)

    def change(variable: str, unit: str) -> str:
        before = run["market"][variable].sum().item() * scales[0]
        difference = other["market"][variable].sum().item() * scales[1] - before
        scale, scaled_unit = scaled(difference, unit)
        return f"{difference / scale:+z,.1f} {scaled_unit}"

    return (
        f"From {first} to {second}, {span}, production cost changes by "
        f"{change('production_cost', currency)}, and trade by {change('trade', 'MWh')}. "
        f"All but the comparison shows {first}."
    )
