"""A book's periods: how long each row lasts, and the steps of time in which all of them clear."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from nexus import warn
from nexus.messages import listing
from nexus_kit.tables import MAX_ROWS, Records

_QUARTER = 15
_HOUR = 60
_MINUTE = np.timedelta64(1, "m")
# By table, the columns that name whose row it is.
_OWNERS = {
    "orders": ["zone"],
    "blocks": ["block"],
    "borders": ["from_zone", "to_zone"],
    "domain": ["branch"],
}


def fill_lengths(tables: Mapping[str, Records]) -> None:
    """Give `minutes` to each row that has a time and no end.

    It lasts until the book's next time, for an hour at most. Beside shorter steps, a zone, block,
    border or branch can still be hourly: then all its times are whole hours.
    """
    frames = {name: table.frame for name, table in tables.items() if len(table)}
    if not frames:
        return
    rows = pd.concat([frame[["time", "minutes"]] for frame in frames.values()]).dropna(
        subset="time"
    )
    steps = _steps(pd.DatetimeIndex(rows.time.unique()).sort_values())
    all_hourly = rows.time[rows.minutes.isna()].dt.minute.eq(0).all()
    for name, frame in frames.items():
        plain = frame[frame.minutes.isna() & frame.time.notna()]
        minutes = plain.time.map(steps)
        owned = plain.assign(minute=plain.time.dt.minute).groupby(_OWNERS[name])
        has_several = owned.time.transform("nunique") > 1
        is_hourly = (owned.minute.transform("max") == 0) & (has_several | (name == "orders"))
        longer = plain.loc[is_hourly & (minutes < _HOUR), _OWNERS[name]].drop_duplicates()
        if len(longer) and not all_hourly:
            warn(
                f"{tables[name].place}: the rows of {listing(map('>'.join, longer.to_numpy()))} "
                "are at whole hours, and each counts for an hour. If not, give their intervals"
            )
        frame.loc[plain.index, "minutes"] = minutes.mask(is_hourly | all_hourly, _HOUR)


def _steps(times: pd.DatetimeIndex) -> pd.Series:
    """Minutes by time. The last is as the one before it, and none reaches across its hour."""
    gaps = pd.Series(times, times).diff().shift(-1).ffill() / _MINUTE
    whole = np.gcd(gaps.fillna(_HOUR).clip(upper=_HOUR).astype(int), _HOUR)
    is_offset = len(times) > 1 and times.minute.nunique() == 1  # as some time zones are
    return whole if is_offset else np.gcd(whole, times.minute.to_numpy())


def time_faults(table: Records, name: str) -> Iterator[str]:
    """Rows are made of quarter-hours. Those of one block, or of one border, do not overlap."""
    frame = table.frame
    is_inside = frame.time.notna() & (frame.time != frame.time.dt.floor("15min"))
    yield from table.at(is_inside.to_numpy(), "time is not the start of a quarter-hour")
    if not is_inside.any():
        message = "its interval has {} minutes, and so is not made of quarter-hours"
        yield from table.at(table["minutes"] % _QUARTER > 0, message, "minutes")
    if frame.minutes.sum() / _QUARTER > 4 * MAX_ROWS:
        yield f"{table.place}: its intervals cover more than the limit of {MAX_ROWS:,} hours"
    if name in ("blocks", "borders"):
        rows = frame.assign(end=frame.time + pd.to_timedelta(frame.minutes, "m"))
        rows = rows.sort_values("time", kind="stable")
        owners = [rows[column] for column in _OWNERS[name]]
        taken_until = rows.end.groupby(owners).cummax().groupby(owners).shift()
        overlaps = (rows.time < taken_until).reindex(frame.index).to_numpy()
        if name == "blocks":
            yield from table.at(overlaps, "block {} has this time in an earlier row too", "block")
        else:
            yield from table.at(overlaps, "this direction is in an earlier row too, for this time")


def period_minutes(*frames: pd.DataFrame) -> int:
    """The longest period of 60, 30 or 15 minutes of which all rows are made."""
    rows = pd.concat([frame[["time", "minutes"]].dropna() for frame in frames if len(frame)])
    since_the_first = (rows.time - rows.time.min()) / _MINUTE
    return int(np.gcd.reduce(np.concatenate([[_HOUR], rows.minutes, since_the_first]).astype(int)))


def by_period(frame: pd.DataFrame, minutes: int) -> pd.DataFrame:
    """Each row with a time, once for each of its periods. `row` is its number in the file."""
    counts = (frame.minutes / minutes).fillna(1).astype(int)
    rows = frame.loc[frame.index.repeat(counts)].rename_axis("row").reset_index()
    later = rows.groupby("row").cumcount() * minutes
    return rows.assign(time=rows.time + pd.to_timedelta(later, "m"))
