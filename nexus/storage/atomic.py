"""Files that appear whole or not at all, and never in place of a user's own."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from nexus.contract.errors import InputError

PARTIAL = ".partial"  # how the name of a file ends while it is being written


@contextmanager
def atomically(path: Path) -> Iterator[Path]:
    """Give a temporary path that becomes `path` once the block has ended well."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}{PARTIAL}")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def copy(source: Path, target: Path) -> None:
    """A file of its own. With a hard link, saving over one would change the other."""
    with atomically(target) as partial:
        shutil.copyfile(source, partial)


def link(source: Path, target: Path) -> None:
    """A second name for a file whose first is about to go. Without hard links, it is a copy."""
    with atomically(target) as partial:
        try:
            partial.hardlink_to(source)
        except OSError:
            shutil.copyfile(source, partial)


def require_empty(folder: Path) -> None:
    """Raise InputError unless `folder` is new or empty."""
    if folder.is_file() or (folder.exists() and any(folder.iterdir())):
        raise InputError(
            f"{folder} is not empty. Choose a new folder, so that nothing is overwritten."
        )
