"""The two ways in which a run can fail, and the wording that they share."""

import difflib
import re
from collections.abc import Iterable

_URL_PASSWORD = re.compile(r"(\w://[^:/\s]*:)\S+(?=@)")
_QUERY_PASSWORD = re.compile(r"(?i)([?&;](?:password|passwd|pwd)=)[^&;\s\"']+")


class NexusError(Exception):
    """An error that lists all its causes, each with its place."""

    exit_status = 1

    def __init__(self, *problems: str) -> None:
        self.problems = [redact(problem) for problem in dict.fromkeys(problems)]
        super().__init__(*self.problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        lines = [f"- {problem}" for problem in self.problems]
        return "\n".join([f"{len(lines)} problems:", *lines])


class InputError(NexusError):
    """A config, a file or an argument is wrong."""

    exit_status = 2


class ModuleError(NexusError):
    """A module failed, or broke its contract."""


def redact(text: str) -> str:
    """Hide the password of any URL in the text."""
    return _QUERY_PASSWORD.sub(r"\1***", _URL_PASSWORD.sub(r"\1***", text))


def listing(items: Iterable[object], most: int = 5) -> str:
    """The first few items, and a count of the rest."""
    words = [str(item) for item in items]
    if not words:
        return "none"
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def closest(name: object, known: Iterable[object], cutoff: float = 0.6) -> str | None:
    """The known name that `name` most likely misspells."""
    folded = {str(word).casefold(): str(word) for word in known}
    match = difflib.get_close_matches(str(name).casefold()[:100], folded, n=1, cutoff=cutoff)
    return folded[match[0]] if match else None


def suggest(name: object, known: Iterable[object]) -> str:
    """A sentence that helps with an unknown name."""
    words = sorted(map(str, known))
    match = closest(name, words)
    return f"Did you mean {match!r}?" if match else f"Known: {listing(words, 12)}."


def counted(count: float, noun: str) -> str:
    """As in "1 circuit" and "1,200 circuits"."""
    return f"{count:,.0f} {noun}" + "s" * (round(count) != 1)
