"""Any dataset, shown from nothing but its variables' dimensions, units and meanings."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import xarray as xr

from nexus import Run
from nexus_report import Section
from nexus_report.style import BLUE, SERIES, figure, over_time, text, texts

MOST_LINES = 12
_MOST_BARS = 60
_MOST_ROWS = 200
_MOST_PLOTS = 8


def plain_sections(run: Run) -> list[Section]:
    """One for each dataset that a plugin has brought."""
    entries = run.manifest["datasets"]
    own = [
        name for name in run.names if not entries[name]["interface"].startswith("nexus_interfaces.")
    ]
    return [_section(name, run.dataset_or_derived(name, None)) for name in own]


def _section(name: str, data: xr.Dataset) -> Section:
    blocks: list[object] = [variables_of(data)]
    for dim in data.dims:
        columns = {title_of(own): own.to_series() for own in data.values() if own.dims == (dim,)}
        if columns and data.sizes[dim] <= _MOST_ROWS:
            blocks.append(pd.DataFrame(columns))
    drawable = [own for own in data.values() if own.ndim in (1, 2) and is_numeric(own)]
    blocks.append([plotted(own) for own in drawable[:_MOST_PLOTS]])
    return Section(name, blocks)


def is_numeric(array: xr.DataArray) -> bool:
    """Whether it can be drawn."""
    return array.dtype.kind in "iufb" and array.size > 0


def title_of(array: xr.DataArray) -> str:
    """Its name, with any unit."""
    unit = array.attrs.get("units", "1")
    return str(array.name) if unit == "1" else f"{array.name}, {unit}"


def variables_of(data: xr.Dataset) -> pd.DataFrame:
    """A row for each. It reads no large array."""
    rows = {
        name: {
            "By": " × ".join(f"{dim} ({size:,})" for dim, size in array.sizes.items()),
            "Value": array.item() if not array.ndim else "",
            "Unit": array.attrs.get("units", ""),
            "Meaning": array.attrs.get("long_name", ""),
        }
        for name, array in data.items()
    }
    return pd.DataFrame.from_dict(rows, "index")


def plotted(array: xr.DataArray) -> go.Figure:
    """Numbers of one or two dimensions: lines over time, and else bars. The largest are drawn."""
    times = [dim for dim in array.dims if array[dim].dtype.kind == "M"]
    array = array.transpose(*times[:1], ...)
    table = pd.DataFrame(array.to_pandas()).astype(float)
    if array.ndim == 1:
        table.columns = [array.name]
    title = str(array.attrs.get("long_name", array.name))
    if table.shape[1] > MOST_LINES:
        title += f" (the {MOST_LINES} largest of {table.shape[1]:,})"
        table = table[table.abs().sum().nlargest(MOST_LINES).index]
    is_series = bool(times) or (table.index.dtype.kind in "if" and len(table) > _MOST_BARS)
    if not is_series and len(table) > _MOST_BARS:
        title += f" (the {_MOST_BARS} largest of {len(table):,})"
        table = table.loc[table.abs().sum(axis=1).nlargest(_MOST_BARS).index]

    unit = array.attrs.get("units", "")
    plot = figure(title, "" if unit == "1" else unit, "UTC" if times else str(array.dims[0]))
    is_hourly = bool(times) and (np.diff(table.index) == np.timedelta64(1, "h")).all()
    for position, (label, values) in enumerate(table.items()):
        colour = SERIES[position % len(SERIES)] if array.ndim > 1 else BLUE
        if not is_series:
            plot.add_bar(x=texts(values.index), y=values, name=text(label), marker_color=colour)
            continue
        line = {"color": colour, "width": 1.2, "dash": "dot" if position >= len(SERIES) else None}
        points = over_time(values) if is_hourly else {"x": values.index, "y": values}
        mode = "lines" if len(values) > 1 else "markers"
        plot.add_scatter(**points, name=text(label), line=line, mode=mode)
    kind = "date" if times else "linear" if is_series else "category"
    return plot.update_layout(showlegend=array.ndim > 1, xaxis_type=kind)
