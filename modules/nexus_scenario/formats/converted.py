"""What an importer gives: scenario tables, and a list of all that it assumed or left out."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from nexus.messages import listing

ASSUMED_START = pd.Timestamp("2020-01-01", tz="UTC")


@dataclass
class Converted:
    """Scenario tables and settings, with notes on all that was assumed or left out."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    fused: dict[str, str] = field(default_factory=dict)  # buses that were joined to another
    # Commercial limits between buses, in the form of links.
    transfer_limits: pd.DataFrame | None = None
    _full: dict[str, str] = field(default_factory=dict)

    def note(self, text: str, names: Iterable[object]) -> None:
        """A note on some elements, if there are any."""
        if found := list(names):
            self.notes.append(f"{text} ({len(found):,}): {listing(found)}")
            self._full[self.notes[-1]] = f"{text} ({len(found):,}): {listing(found, len(found))}"

    def all_notes(self) -> list[str]:
        """With every name written out."""
        return [self._full.get(note, note) for note in self.notes]


def one_hour(result: Converted, demand: pd.Series) -> None:
    """The table demand, from a load flow's loads by bus."""
    if demand.isna().any():
        raise ValueError(f"the demand at bus {demand.index[demand.isna()][0]} is not a number")
    by_bus = demand.groupby(level=0, sort=False).sum()
    result.tables["demand"] = pd.DataFrame(
        {"time": [ASSUMED_START]} | by_bus[by_bus != 0].to_dict()
    )
    result.notes.append(
        "the file has no times, "
        f"so its state is taken as the hour {ASSUMED_START:%Y-%m-%d %H:%M} UTC"
    )


def unique_names(names: pd.Series, fallback: pd.Series) -> pd.Series:
    """The names, with the fallback for one that is missing, and added to one that repeats."""
    text = names.map(_text)
    text = text.where(text != "", fallback)
    text = text.where(~text.duplicated(keep=False), text + " " + fallback)
    return (fallback if text.duplicated().any() else text).astype(object)


def _text(value: Any) -> str:
    if value is None or value != value:
        return ""
    return (
        str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()
    )


def as_text(values: pd.Series) -> pd.Series:
    """Labels as text, with whole numbers free of a decimal point."""
    return values.map(_text).astype(object)
