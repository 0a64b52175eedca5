"""Sums over earlier steps."""

import linopy
import numpy as np
import xarray as xr


def over_last(
    amounts: linopy.Variable, span: np.ndarray, skipped: int = 0
) -> linopy.LinearExpression:
    """By (time, item): the sum over each item's last `span` steps, of which this is one.

    It leaves out the latest `skipped` of them, and what lies before the window.
    """
    time, item = (amounts.indexes[dim] for dim in amounts.dims[-2:])
    lag = np.arange(np.clip(span.max(), 1, len(time)))
    source = time.to_numpy()[:, None] - lag  # (time, lag)
    counts = (source >= 0)[:, :, None] & (lag >= skipped)[:, None] & (lag[:, None] < span)
    earlier = amounts.isel(time=xr.DataArray(source.clip(0), dims=("step", "lag")))
    weights = xr.DataArray(1.0 * counts, {item.name: item}, dims=("step", "lag", item.name))
    others = [name for name in earlier.coords if name not in earlier.dims]
    summed = (earlier.to_linexpr().drop_vars(others) * weights).sum("lag")
    return summed.rename(step="time").assign_coords(time=time)
