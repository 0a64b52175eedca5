"""A builder's table of assumptions: every number that is not in its public files."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from nexus.files import parse_yaml


@dataclass(frozen=True)
class Assumptions:
    """Call it with a row's name. A value is a number, or numbers by zone, year or the like."""

    file: Path

    @cached_property
    def _values(self) -> dict[str, Any]:
        texts = pd.read_csv(self.file, index_col="name").value
        return {name: parse_yaml(text, f"{self.file}: {name}") for name, text in texts.items()}

    def __call__(self, name: str) -> Any:
        """The value of this row."""
        return self._values[name]
