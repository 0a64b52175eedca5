"""Files and folders that appear whole or not at all, and never in place of a user's own."""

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


@contextmanager
def new_folder(folder: Path) -> Iterator[Path]:
    """Give a temporary folder whose files become those of `folder` once the block has ended well.

    Raises InputError unless `folder` is new or empty.
    """
    require_empty(folder)
    # One that exists stays, as it may be the working directory, or a link.
    exists = folder.is_dir()
    partial = (folder if exists else folder.parent) / f".{folder.name}.{os.getpid()}{PARTIAL}"
    partial.mkdir(parents=True)
    try:
        yield partial
        if exists:
            _move_all(partial, folder)
        else:
            partial.rename(folder)
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def _move_all(source: Path, target: Path) -> None:
    """All that is in a folder, or nothing."""
    names = [entry.name for entry in source.iterdir()]
    try:
        for name in names:
            (source / name).rename(target / name)
    except BaseException:
        for name in names:
            if not (source / name).exists():
                (target / name).rename(source / name)
        raise


def require_empty(folder: Path) -> None:
    """Raise InputError unless `folder` is new or empty. What a killed command left is nothing."""
    entries = folder.iterdir() if folder.is_dir() else ()
    if folder.is_file() or not all(entry.match(f".*{PARTIAL}") for entry in entries):
        raise InputError(
            f"{folder} is not empty. Choose a new folder, so that nothing is overwritten."
        )
