"""What an importer gives: scenario tables, and a list of all that it assumed or left out."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from nexus.messages import listing

ASSUMED_START = pd.Timestamp("2020-01-01", tz="UTC")
UNLIMITED_MW = 1e6  # a rating from here on is none
CLOSED_MW = 1e-3  # the rating of a branch that may carry nothing, as 0 means no limit
LEAST_MW = 1e-6  # stands for 0 in a ramp or a limit, which must be above that

# Effects that several formats share.
TOO_CHEAP = "The cost may be too low"
TOO_DEAR = "The cost may be too high"
CANNOT_CONSUME = "They cannot take power here, so the cost may be too high, or a surplus dumped"
GAINS_BACKWARD = "There they gain power on the way back, and here they lose it both ways"
LOSSLESS = "They have no losses here, so generation and cost are too low"
NO_FORESIGHT = "A market clears hour by hour, so the cost may exceed that of one optimisation"
ONLY_IN_COMMITMENT = f"Only the market commitment reads that. In any other: {TOO_CHEAP.lower()}"


@dataclass
class Converted:
    """Scenario tables and settings, with all that was assumed or left out.

    A warning says that the result may differ from the source tool's. A note is harmless.
    """

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    fused: dict[str, str] = field(default_factory=dict)  # buses that were joined to another
    # Commercial limits between buses, in the form of links.
    transfer_limits: pd.DataFrame | None = None
    market: str = ""  # the one that it is made for, with its flags, if that is not the default
    plan: dict[str, Any] | None = None  # CentIv's options, if the file is a capacity expansion
    co2_cap: float | None = None  # tonnes a year, over all zones
    _full: dict[str, str] = field(default_factory=dict)

    def note(self, text: str, names: Iterable[object]) -> None:
        """A note on some elements, if there are any."""
        self.notes += self._said(text, list(names), "")

    def warn(self, text: str, names: Iterable[object], effect: str) -> None:
        """A warning on some elements, if there are any, with its likely effect."""
        self.warnings += self._said(text, list(names), f". {effect}")

    def needs_foresight(self, text: str, names: Iterable[object]) -> None:
        """A note on elements that tie one hour to another, if there are any."""
        said = self._said(text, list(names), f". {NO_FORESIGHT}. The market optimal does not")
        self.notes += said
        if said and not self.market:
            self.market = "optimal --set market.network=nodal"

    def _said(self, text: str, names: list[object], ending: str) -> list[str]:
        if not names:
            return []
        start = f"{text} ({len(names):,}): "
        short = start + listing(names) + ending
        self._full[short] = start + listing(names, len(names)) + ending
        return [short]

    def in_full(self, text: str) -> str:
        """A warning or a note, with every name written out."""
        return self._full.get(text, text)


def one_hour(result: Converted, demand: pd.Series, table: str = "demand") -> None:
    """A series of one hour, from a load flow's MW by bus."""
    if demand.isna().any():
        raise ValueError(f"the {table} at bus {demand.index[demand.isna()][0]} is not a number")
    by_bus = demand.groupby(level=0, sort=False).sum()
    result.tables[table] = pd.DataFrame({"time": [ASSUMED_START]} | by_bus[by_bus != 0].to_dict())
    if table == "demand":
        result.notes.append(
            "the file has no times, "
            f"so its state is taken as the hour {ASSUMED_START:%Y-%m-%d %H:%M} UTC"
        )


def ramp_columns(up: pd.Series, down: pd.Series, capacity: pd.Series) -> dict[str, pd.Series]:
    """The columns of the table units for these MW an hour, where they can bind. NaN is no limit."""
    up, down = (own.clip(lower=LEAST_MW).where(own < capacity) for own in (up, down))
    has_own = down.fillna(capacity) != up.fillna(capacity)
    return {"ramp_mw": up, "ramp_down_mw": down.fillna(capacity).where(has_own)}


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
