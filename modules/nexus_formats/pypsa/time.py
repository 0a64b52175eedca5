"""Lays a PyPSA network's snapshots out as hours."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nexus_formats.converted import ASSUMED_START, Converted
from nexus_formats.limits import MAX_HOURS
from nexus_formats.pypsa.file import Network

_HOUR = pd.Timedelta(hours=1)


@dataclass(frozen=True)
class Timeline:
    """The rows of our series: each one's time, and the snapshot that gives its values."""

    time: pd.DatetimeIndex
    snapshot: np.ndarray
    step: float = 1  # in hours

    @property
    def snapshot_hours(self) -> float:
        """How long a snapshot lasts, on average."""
        return self.step * len(self.time) / (self.snapshot.max() + 1)

    @property
    def is_hourly(self) -> bool:
        """Whether each snapshot is one hour."""
        return self.snapshot_hours == 1

    def laid_out(self, by_snapshot: pd.DataFrame) -> pd.DataFrame:
        """The same values, by time."""
        return by_snapshot.iloc[self.snapshot].set_axis(self.time.rename("time"))


def timeline(network: Network, result: Converted) -> Timeline:
    """As in PyPSA, a snapshot lasts as long as its weighting says, whatever its label."""
    snapshots = network.snapshots
    weights = weightings(snapshots, "objective")
    labels = snapshots.snapshot.astype(str)
    dated = labels.where(labels.str.match(r"\d{4}-"))  # pandas would read "now" as the clock
    times = pd.DatetimeIndex(pd.to_datetime(dated, errors="coerce", utc=True, format="ISO8601"))
    has_times = times.notna().all()
    steps = np.diff(times) / _HOUR if has_times else np.array([])

    if len(network.table("storage_units")) + len(network.table("stores")):
        result.warn(
            "snapshots whose weighting for stores differs from that for the objective",
            labels[~np.isclose(weights, weightings(snapshots, "stores"))],
            "The latter holds for both here, so storage lasts for another time",
        )
    if len(steps) and weights[0] < 1 and np.allclose([*steps, *weights], weights[0]):
        result.warn(
            "snapshots with a weighting of less than an hour, which are averaged to hours",
            labels,
            "Peaks are flattened, so the cost may be too low",
        )
        return Timeline(times, np.arange(len(times)), weights[0])

    hours = np.maximum(weights.round(), 1).astype(int)
    if hours.sum() > MAX_HOURS:
        raise ValueError(f"its weightings add up to more than the limit of {MAX_HOURS:,} hours")
    result.warn(
        "snapshots whose weighting is no whole number of hours, and is rounded",
        labels[~np.isclose(hours, weights)],
        f"Energy and cost are those of {hours.sum():,} hours, and not of {weights.sum():,g}",
    )
    result.note("snapshots that hold for as many hours as their weighting", labels[hours > 1])
    start = times[0].floor("h") if has_times else ASSUMED_START
    time = pd.date_range(start, periods=hours.sum(), freq="h")
    result.note(
        f"snapshots whose time here is not their label, as all run on from {start:%Y-%m-%d %H:%M} "
        "UTC without a gap",
        labels[time[np.cumsum(hours) - hours] != times],
    )
    return Timeline(time, np.repeat(np.arange(len(hours)), hours))


def weightings(snapshots: pd.DataFrame, kind: str) -> np.ndarray:
    """The hours of each snapshot. Early versions had one weighting for all purposes."""
    ones = pd.Series(1.0, snapshots.index)
    weights = snapshots.get(kind, snapshots.get("weightings", ones)).to_numpy(float)
    if not np.isfinite(weights).all():
        raise ValueError(f"a snapshot's weighting for {kind} is not a number")
    return weights
