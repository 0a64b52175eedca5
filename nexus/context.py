"""How a running module talks to the user: warnings and progress."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TypeVar

from nexus.errors import redact

T = TypeVar("T")
Advance = Callable[[int, int], None]

_listener: ContextVar[tuple[list[str], Advance | None] | None] = ContextVar("listener", default=None)
_log: ContextVar[Path | None] = ContextVar("log", default=None)


def warn(message: str) -> None:
    """Tell the user something about this step. It is stored with the step, and shown in the closing summary."""
    listener = _listener.get()
    if listener is None:
        warnings.warn(redact(message), stacklevel=2)
    elif redact(message) not in listener[0]:
        listener[0].append(redact(message))


def progress(items: Sequence[T]) -> Iterator[T]:
    """Iterate over `items`, and move this step's progress bar along."""
    listener = _listener.get()
    for done, item in enumerate(items, start=1):
        yield item
        if listener and listener[1]:
            listener[1](done, len(items))


@contextmanager
def listen(advance: Advance | None = None) -> Iterator[list[str]]:
    """Collect the warnings of the code inside, and pass its progress on."""
    messages: list[str] = []
    outer = _listener.get()
    token = _listener.set((messages, advance or (outer[1] if outer else None)))
    try:
        yield messages
    finally:
        _listener.reset(token)


def log_file() -> Path | None:
    """Where this step may keep a log, if it is part of a run."""
    return _log.get()


@contextmanager
def logging_to(file: Path) -> Iterator[None]:
    token = _log.set(file)
    try:
        yield
    finally:
        _log.reset(token)
