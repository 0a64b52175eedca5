"""Zonal PTDFs from observed flows (Louyrette's section IV)."""

import numpy as np
import pandas as pd
import xarray as xr

from nexus import InputError
from nexus.messages import listing, suggest


def fit_ptdf(
    net_positions: pd.DataFrame | xr.DataArray, flows: pd.DataFrame | xr.DataArray, slack: str
) -> xr.Dataset:
    """flow = base flow + PTDF · net positions, by least squares: Louyrette's (6).

    Args:
        net_positions: MW by (time, zone).
        flows: MW by (time, branch), for the same hours.
        slack: The zone that takes what the others export. Its PTDFs are 0.

    Returns:
        `ptdf` by (branch, zone); and by branch `base_flow`, and the root mean square `error`.
    """
    positions = _frame(net_positions, "net positions")
    observed = _frame(flows, "flows")
    if slack not in positions:
        raise InputError(f"slack: {slack!r} is no zone. {suggest(slack, list(positions))}")
    if len(unshared := positions.index.symmetric_difference(observed.index)):
        raise InputError(f"net positions and flows must have the same hours, unlike {unshared[0]}")

    others = positions.drop(columns=slack)
    regressors = np.column_stack([np.ones(len(others)), others])
    measured = observed.loc[others.index].to_numpy()
    fit, _, rank, _ = np.linalg.lstsq(regressors, measured, rcond=1e-9)
    if rank < regressors.shape[1]:
        raise InputError(
            f"in these {len(others):,} hours, the net positions of {listing(others.columns)} "
            "do not vary apart from each other, so their PTDFs cannot be told"
        )
    ptdf = pd.DataFrame(fit[1:].T, columns=others.columns).reindex(
        columns=positions.columns, fill_value=0.0
    )
    error = np.sqrt(((regressors @ fit - measured) ** 2).mean(axis=0))
    variables = {
        "ptdf": (("branch", "zone"), ptdf.to_numpy(), {"units": "1"}),
        "base_flow": ("branch", fit[0], {"units": "MW"}),
        "error": ("branch", error, {"units": "MW"}),
    }
    return xr.Dataset(variables, {"branch": list(observed), "zone": list(positions)})


def _frame(table: pd.DataFrame | xr.DataArray, name: str) -> pd.DataFrame:
    if isinstance(table, xr.DataArray):
        table = table.transpose("time", ...).to_pandas()
    frame = pd.DataFrame(table).astype(float)
    gaps = frame.index[~np.isfinite(frame).all(axis=1) | frame.index.duplicated()]
    if len(gaps):
        raise InputError(f"the {name} have a gap or a repeated hour at {listing(gaps)}")
    return frame
