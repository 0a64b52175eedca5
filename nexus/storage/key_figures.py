"""The few figures that lead every comparison, and results over the years of a pathway."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from nexus.contract.hooks import asked
from nexus.contract.interface import Interface


def key_figures(datasets: Mapping[str, Interface]) -> xr.Dataset:
    """Those of one year, as scalars with `units` and a `long_name`."""
    found: dict[str, xr.DataArray] = {}
    for dataset in datasets.values():
        found |= asked(dataset, "key_figures", datasets) or {}
    return xr.Dataset(found)


def over_years(by_year: Mapping[int, xr.Dataset]) -> xr.Dataset:
    """These results over a new dimension `year`. A label that some year lacks is 0 there.

    A variable with the attribute `discount_rate` also gets its present value in the first year, as
    `discounted_NAME`. A year stands for all up to the next, and the last for as many as the one
    before it.
    """
    years = np.array(list(by_year))
    results = list(by_year.values())
    stacked = xr.concat(results, pd.Index(years, name="year"), join="outer", fill_value=0)
    ends = np.append(years[1:], 2 * years[-1] - years[-2])
    for name, array in list(stacked.items()):
        if (rate := array.attrs.get("discount_rate")) is None:
            continue
        factors = (1 + rate) ** -np.arange(ends[-1] - years[0], dtype=float)
        weights = xr.DataArray(np.add.reduceat(factors, years - years[0]), dims="year")
        title = array.attrs.get("long_name", name)
        stacked[f"discounted_{name}"] = (
            xr.dot(array, weights)
            .drop_attrs()
            .assign_attrs(
                units=array.attrs.get("units", "1").removesuffix("/year"),
                long_name=f"{title}, {years[0]} to {ends[-1] - 1}, discounted at {100 * rate:g} %",
            )
        )
    return stacked


def in_words(figures: xr.Dataset) -> dict[str, str]:
    """The scalars among them, as lines of the summary by title."""
    return {
        array.attrs.get("long_name", str(name)): (
            f"{array.item():z,.0f} {array.attrs.get('units', '')}".replace("/year", " a year")
        )
        for name, array in figures.items()
        if not array.ndim
    }
