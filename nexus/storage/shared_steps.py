"""Steps that runs share while they are going, so that each is computed by only one of them."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock

from nexus.storage.atomic import atomically, copy


class SharedSteps:
    """A folder in which the members of a sweep leave their steps for each other."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        folder.mkdir(parents=True, exist_ok=True)

    @contextmanager
    def claim(self, key: str) -> Iterator[dict[str, Any] | None]:
        """Wait for whoever is at this step, and give its record.

        It is None if nobody has done the step, or if that process died. The step is then ours.
        """
        with FileLock(self.folder / f"{key}.lock"):
            record = self.folder / f"{key}.json"
            yield json.loads(record.read_text(encoding="utf-8")) if record.is_file() else None

    def file(self, dataset: str) -> Path:
        """Where the dataset with this id lies."""
        return self.folder / f"{dataset}.nc"

    def publish(self, record: dict[str, Any], files: dict[str, Path]) -> None:
        """Offer a step to the others, with the files of its datasets by id."""
        for dataset, file in files.items():
            copy(file, self.file(dataset))
        with atomically(self.folder / f"{record['key']}.json") as partial:
            partial.write_text(json.dumps(record), encoding="utf-8")
