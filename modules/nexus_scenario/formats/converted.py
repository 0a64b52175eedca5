"""What an importer gives: scenario tables, and a list of all that it assumed or left out."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from nexus.errors import listing


@dataclass
class Converted:
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    fused: dict[str, str] = field(default_factory=dict)  # buses that were joined to another

    def note(self, text: str, names: Iterable[object]) -> None:
        """A note on some elements, if there are any."""
        if found := list(names):
            self.notes.append(f"{text} ({len(found):,}): {listing(found)}")


def unique_names(names: pd.Series, fallback: pd.Series) -> pd.Series:
    """The names, with the fallback for one that is missing, and added to one that repeats."""
    text = names.map(_text)
    text = text.where(text != "", fallback)
    text = text.where(~text.duplicated(keep=False), text + " " + fallback)
    return (fallback if text.duplicated().any() else text).astype(object)


def _text(value: Any) -> str:
    if value is None or value != value:
        return ""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()


def as_text(values: pd.Series) -> pd.Series:
    return values.map(_text).astype(object)
