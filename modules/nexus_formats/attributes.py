"""The rule for an attribute that an importer does not carry over: harmless only if known to be."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

from nexus_formats.converted import Converted

_UNKNOWN = "This attribute is unknown to us: if the tool uses it, the result differs"


@dataclass(frozen=True)
class Attributes:
    """What is known of a tool's input attributes, apart from those that are carried over.

    Attributes are named in texts of patterns, such as `q_* lines.g`.

    Attributes:
        harmless: Those that cannot change a DC dispatch.
        effects: The others, each with the likely effect of leaving them out.
        defaults: Values that count as not set, besides an empty or an infinite one.
    """

    harmless: str
    effects: Mapping[str, str]
    defaults: Mapping[str, object]

    def is_harmless(self, table: str, attribute: str) -> bool:
        """Whether it is known not to matter."""
        return _matches(self.harmless, table, attribute)

    def effect_of(self, table: str, attribute: str) -> str | None:
        """None if the attribute is unknown."""
        found = (text for names, text in self.effects.items() if _matches(names, table, attribute))
        return next(found, None)

    def is_set(self, table: str, attribute: str, values: pd.Series) -> pd.Series:
        """Whether each value differs from the default."""
        unset = [value for key, value in self.defaults.items() if _matches(key, table, attribute)]
        return values.notna() & ~values.astype(object).isin(["", np.inf, -np.inf, *unset])

    def report(self, result: Converted, table: str, unread: pd.DataFrame) -> None:
        """Warn of each column that is set and may matter. The index names the components."""
        harmless = []
        for attribute in map(str, unread):
            names = unread.index[self.is_set(table, attribute, unread[attribute])]
            if not self.is_harmless(table, attribute):
                self.warn(result, table, attribute, names)
            elif len(names):
                harmless.append(attribute)
        result.note(f"attributes of {table} that do not matter here", harmless)

    def warn(
        self, result: Converted, table: str, attribute: str, names: Iterable[object], how: str = ""
    ) -> None:
        """Say that an attribute of these components is lost. `how` is as in ` by time`."""
        effect = self.effect_of(table, attribute) or _UNKNOWN
        result.warn(f"{attribute}{how} of {table} is not carried over", names, effect)


def _matches(patterns: str, table: str, attribute: str) -> bool:
    return any(
        fnmatchcase(f"{table}.{attribute}" if "." in pattern else attribute, pattern)
        for pattern in patterns.split()
    )
