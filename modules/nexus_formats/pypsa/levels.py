"""The levels that PyPSA finds by itself, and that a market must be told."""

import numpy as np
import pandas as pd

from nexus_formats.converted import Converted
from nexus_formats.pypsa.storage import Reservoirs
from nexus_formats.pypsa.time import Timeline


def add_levels(
    result: Converted, hours: Timeline, reservoirs: Reservoirs, net_demand: pd.Series
) -> pd.DataFrame:
    """Add the table reservoir_levels, by position, and give the units their first and last level.

    `net_demand` is what wind and sun leave, in MW by snapshot.
    """
    units = reservoirs.units
    is_cyclic = units.is_cyclic.to_numpy(bool)
    size = units.storage_mwh.where(units.storage_mwh > 0, np.inf).to_numpy(float)
    given = units.initial_level.to_numpy(float)
    result.warn(
        "storage that starts outside its limits",
        units.index[~is_cyclic & ((given < 0) | (given > 1))],
        "It starts at the limit here, with more or less energy",
    )

    solved = hours.laid_out(reservoirs.solved).to_numpy(float) / size
    is_solved = ~np.isnan(solved).any(axis=0)
    inflow = hours.laid_out(reservoirs.inflow).to_numpy(float) * hours.step / size
    wanted = net_demand.to_numpy()[hours.snapshot]
    season = _season(inflow, wanted, given.clip(0, 1), is_cyclic)
    level = np.where(is_solved, solved, season).clip(0, 1)  # share full by (time, reservoir)

    is_fed = inflow.any(axis=0)
    result.note("storage whose levels are those of PyPSA's solution", units.index[is_solved])
    result.note("storage whose levels follow from its inflow", units.index[~is_solved & is_fed])
    result.note(
        "cyclic storage that starts and ends half full, in any market but optimal",
        units.index[~is_solved & ~is_fed & is_cyclic],
    )
    if hours.time.month.nunique() > 1 and (is_solved | is_fed).any():
        by_month = pd.DataFrame(level, hours.time).resample("MS").last()
        month = by_month.index.month.rename("month")
        table = by_month.loc[:, is_solved | is_fed].groupby(month).mean()
        result.tables["reservoir_levels"] = table.reindex(range(1, 13)).reset_index()
    return units.drop(columns="is_cyclic").assign(
        initial_level=np.where(is_cyclic, level[-1], given.clip(0, 1)),
        final_level=level[-1],
        cyclic=1 * is_cyclic,
    )


def _season(
    inflow: np.ndarray, net_demand: np.ndarray, initial: np.ndarray, is_cyclic: np.ndarray
) -> np.ndarray:
    """Share full by (time, reservoir), if water is released in proportion to net demand.

    A cyclic reservoir swings about half full, as far as it can. Any other ends empty.
    """
    need = np.maximum(net_demand, 0) + 1e-9
    progress = (np.cumsum(need) / need.sum())[:, None]
    gain = np.cumsum(inflow, axis=0) - progress * inflow.sum(axis=0)
    gain /= np.maximum(np.ptp(gain, axis=0), 1)
    middle = (gain.max(axis=0) + gain.min(axis=0)) / 2
    return gain + np.where(is_cyclic, 0.5 - middle, initial * (1 - progress))
