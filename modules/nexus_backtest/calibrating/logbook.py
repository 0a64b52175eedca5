"""Keeps each finished run of a calibration on disk, so that a killed one can resume."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path

import pandas as pd

from nexus.files import atomically

_SUFFIX = ".trial"


class Logbook:
    """A folder beside the config that is to be written.

    A run is filed under the identity of its case's run at the start values. That one is always
    made anew, so no run is reused once the data, the config or the code have changed.
    """

    def __init__(self, out: Path) -> None:
        self.folder = out.with_name(f"{out.name}.trials")

    def _file(self, identity: str, values: dict[str, float]) -> Path:
        key = hashlib.sha256(json.dumps([identity, values], sort_keys=True).encode())
        return self.folder / f"{key.hexdigest()[:32]}{_SUFFIX}"

    def read(self, identity: str, values: dict[str, float]) -> pd.DataFrame | None:
        """A run's pairs, with its warnings in `attrs`."""
        file = self._file(identity, values)
        return pd.read_parquet(file) if file.is_file() else None

    def write(self, identity: str, values: dict[str, float], pairs: pd.DataFrame) -> None:
        """Whole or not at all."""
        self.folder.mkdir(parents=True, exist_ok=True)
        with atomically(self._file(identity, values)) as partial:
            pairs.to_parquet(partial)

    def discard(self) -> None:
        """Any other file in the folder stays."""
        for file in self.folder.glob(f"*{_SUFFIX}"):
            file.unlink()
        with suppress(OSError):
            self.folder.rmdir()
