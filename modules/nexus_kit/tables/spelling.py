"""Matches a table's headers with the labels that they stand for, whatever their case and spaces."""

from collections.abc import Collection

import pandas as pd

from nexus.messages import suggest

_MOST_NAMED = 5


def spelt(written: Collection[str], known: Collection[str]) -> dict[str, str]:
    """Each header's label: the same text, or else the only one that differs in case and spaces."""
    exact = set(known)
    found = {name: name for name in written if name in exact}
    unclaimed: dict[str, list[str]] = {}
    for label in exact - set(written):
        unclaimed.setdefault(_folded(label), []).append(label)
    for name in written:
        if name not in found and len(unclaimed.get(_folded(name), ())) == 1:
            found[name] = unclaimed.pop(_folded(name))[0]
    return found


def _folded(text: str) -> str:
    return "".join(text.casefold().split())


def relabel(frame: pd.DataFrame, known: Collection[str], place: str, what: str) -> list[str]:
    """Give the columns their labels' spelling, and report those that are no label."""
    labels = spelt(frame.columns, known)
    unknown = [name for name in frame.columns if name not in labels]
    frame.columns = pd.Index([labels.get(name, name) for name in frame.columns], dtype=object)
    faults = [
        f"{place}: the column {name!r} is not {what}. {suggest(name, known)}"
        for name in unknown[:_MOST_NAMED]
    ]
    if len(unknown) > _MOST_NAMED:
        faults.append(f"{place}: {len(unknown) - _MOST_NAMED:,} more columns are not {what}")
    return faults
