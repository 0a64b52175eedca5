"""How a running module talks to the user: warnings, progress and its log."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from nexus.contract.errors import redact

T = TypeVar("T")
Advance = Callable[[int, int], None]  # hears how many items are done, and of how many


@dataclass
class _Listener:
    messages: list[str]
    advance: Advance | None


_listener: ContextVar[_Listener | None] = ContextVar("listener", default=None)
_log: ContextVar[Path | None] = ContextVar("log", default=None)

_headlines: ContextVar[dict[str, str] | None] = ContextVar("headlines", default=None)


def warn(message: str) -> None:
    """Tell the user something. It is stored with the step, and shown in the closing summary."""
    message = redact(message)
    listener = _listener.get()
    if listener is None:
        warnings.warn(message, stacklevel=2)
    elif message not in listener.messages:
        listener.messages.append(message)


def headline(title: str, text: str) -> None:
    """Add a line to the closing summary, for what no dataset holds."""
    if (headlines := _headlines.get()) is not None:
        headlines[title] = redact(text)


@contextmanager
def collect_headlines() -> Iterator[dict[str, str]]:
    """Gather what the code inside passes to `headline`."""
    headlines: dict[str, str] = {}
    token = _headlines.set(headlines)
    try:
        yield headlines
    finally:
        _headlines.reset(token)


def progress(items: Sequence[T]) -> Iterator[T]:
    """Iterate over `items`, and move this step's progress bar along."""
    listener = _listener.get()
    for done, item in enumerate(items, start=1):
        yield item
        if listener and listener.advance:
            listener.advance(done, len(items))


@contextmanager
def collect_warnings(advance: Advance | None = None) -> Iterator[list[str]]:
    """Gather in a list what the code inside passes to `warn`.

    Its progress goes to `advance`, or else to whoever was listening before.
    """
    outer = _listener.get()
    if advance is None and outer is not None:
        advance = outer.advance
    listener = _Listener([], advance)
    token = _listener.set(listener)
    try:
        yield listener.messages
    finally:
        _listener.reset(token)


def log_file() -> Path | None:
    """Where this step may keep a log, if it is part of a run."""
    return _log.get()


@contextmanager
def logging_to(file: Path) -> Iterator[None]:
    """Make `file` the log of the code inside."""
    token = _log.set(file)
    try:
        yield
    finally:
        _log.reset(token)
