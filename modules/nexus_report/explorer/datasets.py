"""The page of a dataset: its variables, and one of them as a series, a table or a map."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from dash import dcc, html

from nexus import InputError, Run
from nexus.messages import suggest
from nexus_report.explorer import widgets
from nexus_report.explorer.address import LABELS, Address
from nexus_report.plain import is_numeric, plotted, title_of, variables_of
from nexus_report.plots.maps import PLACES, value_map


class Selection:
    """The variable that an address names, with its filters. Compared, it is this less the other."""

    def __init__(self, address: Address) -> None:
        self.address = address
        self.name = address.get("dataset")
        self.data = address.run.dataset_or_derived(self.name, None)
        if not len(self.data):
            raise InputError(f"{self.name} has no variables")
        drawable = [key for key, own in self.data.items() if own.ndim and is_numeric(own)]
        self.variable = address.get("variable", str([*drawable, *self.data][0]))
        if self.variable not in self.data:
            hint = suggest(self.variable, self.data)
            raise InputError(f"{self.name} has no variable {self.variable!r}. {hint}")
        self.whole = self.data[self.variable]
        self.times = [dim for dim in self.whole.dims if self.whole[dim].dtype.kind == "M"]
        self.is_compared = address.other is not None and is_numeric(self.whole)

    def values(self) -> xr.DataArray:
        """Raises InputError if nothing is left."""
        array = self._filtered(self.whole)
        if self.is_compared and (other := self.address.other):
            theirs = self._filtered(self._in(other)).astype(float)
            own, theirs = xr.align(array.astype(float), theirs, join="outer", fill_value=0)
            shared = {dim: array[dim][array[dim].isin(self._in(other)[dim])] for dim in self.times}
            meaning = f"Change in: {array.attrs.get('long_name', self.variable)}"
            array = (own - theirs).sel(shared).assign_attrs(array.attrs | {"long_name": meaning})
        if self.whole.size and not array.size:
            raise InputError("no value is left with these filters")
        return array.rename(self.variable)

    def _in(self, other: Run) -> xr.DataArray:
        data = other.dataset_or_derived(self.name, None)
        if self.variable not in data or data[self.variable].dims != self.whole.dims:
            raise InputError(f"what it is compared with has no such {self.variable}")
        return data[self.variable]

    def _filtered(self, array: xr.DataArray) -> xr.DataArray:
        for dim in array.dims:
            index = array.get_index(dim)
            if dim in self.times:
                ends = [self.address.get(key) or None for key in ("from", "to")]
                try:
                    array = array.isel({dim: index.slice_indexer(*ends)})
                except (LookupError, TypeError, ValueError):
                    raise InputError("a time is written as 2030-01, or 2030-01-07 12:00") from None
            elif wanted := self.address.query.get(f"{LABELS}{dim}"):
                array = array.isel({dim: index.astype(str).isin(wanted)})
        return array

    def as_table(self) -> pd.DataFrame:
        """With the last dimension across."""
        array = self.values()
        if array.ndim < 2:
            series = array.to_series() if array.ndim else pd.Series([array.item()])
            return series.to_frame(title_of(array))
        return array.to_pandas() if array.ndim == 2 else array.to_series().unstack()

    def ways(self) -> dict[str, str]:
        """In which it can be shown."""
        ways = {"series": "Series"} if is_numeric(self.whole) and self.whole.ndim else {}
        ways["table"] = "Table"
        if "series" in ways and "grid" in self.address.run.names and self._place():
            ways["map"] = "Map"
        return ways

    def _place(self) -> str | None:
        has_buses = {"investments", "fleet"} & set(self.address.run.names)
        places = [dim for dim in PLACES if dim in self.whole.dims and (dim != "unit" or has_buses)]
        return places[0] if places else None

    def as_series(self) -> list[Any]:
        """Beyond two dimensions, each has one label."""
        array = self.values()
        dims = sorted(array.dims, key=lambda dim: (dim not in self.times, -array.sizes[dim]))
        fixed = [f"{dim} = {array.get_index(dim)[0]}" for dim in dims[2:]]
        plot = plotted(array.isel(dict.fromkeys(dims[2:], 0), drop=True))
        return [widgets.graph(plot), *([html.P(f"At {', '.join(fixed)}.")] if fixed else [])]

    def as_map(self) -> list[Any]:
        """The mean over all other dimensions. The units at a bus are summed."""
        array = self.values()
        run = self.address.run
        place = self._place()
        others = [str(dim) for dim in array.dims if dim != place]
        values = array.astype(float).mean(others).to_series()
        title = str(array.attrs.get("long_name", self.variable))
        title += f", mean over {' and '.join(others)}" * bool(others)
        if place == "unit":
            fleet = run["investments" if "investments" in run.names else "fleet"]
            values = values.groupby(fleet.unit_bus.to_series()).sum().rename_axis("bus")
            title += ", summed by bus"
        unit = array.attrs.get("units", "")
        return [widgets.graph(value_map(run.typed("grid"), values, title, unit))]


def dataset_page(address: Address) -> list[Any]:
    """The chosen variable first, and then the list of all."""
    chosen = Selection(address)
    ways = chosen.ways()
    way = address.get("as") if address.get("as") in ways else next(iter(ways))
    fields = [widgets.choice("Variable", "variable", map(str, chosen.data), chosen.variable)]
    for dim in chosen.whole.dims:
        if dim not in chosen.times:
            key = f"{LABELS}{dim}"
            labels = np.asarray(chosen.whole.get_index(dim), str).tolist()
            picked = address.query.get(key, [])
            fields.append(
                widgets.choice(str(dim), key, labels, picked, multi=True, placeholder="all")
            )
    for dim in chosen.times[:1]:
        index = chosen.whole.get_index(dim)
        for key, end in zip(("from", "to"), (index.min(), index.max()), strict=True):
            box = dcc.Input(
                address.get(key), id=widgets.control(key), debounce=True, placeholder=str(end)[:16]
            )
            fields.append(widgets.labelled(f"{key.capitalize()} (UTC)", box))

    try:
        show = {"series": chosen.as_series, "map": chosen.as_map}.get(way)
        shown = show() if show else [widgets.table(chosen.as_table())]
        shown.append(widgets.download(address))
    except InputError as error:  # the filters stay, so that they can be put right
        shown = [html.P(str(error), className="warnings")]
    attrs = chosen.whole.attrs
    about = f"{attrs.get('long_name', chosen.variable)}. Unit: {attrs.get('units', 'none')}."
    about += f" It shows the change against {address.other_in_words()}." * chosen.is_compared
    links = {name: address.link({"variable": str(name)}) for name in chosen.data}
    return [
        html.H2(chosen.name),
        html.Div(fields, className="fields"),
        html.P(about),
        widgets.tabs(address, "as", ways, way),
        *shown,
        html.H3("All its variables"),
        widgets.table(variables_of(chosen.data), links),
    ]
