"""Opens the files that tables come in."""

import re
from pathlib import Path

from nexus import InputError, warn
from nexus.files import decode

MAX_FILE_BYTES = 8_000_000_000
MAX_ROWS = 5_000_000
"""The most rows of a table that is no series."""
MAX_ZONES = 2_000
"""The most zones of a scenario or a book."""


def check_file(path: Path, limit: int = MAX_FILE_BYTES) -> None:
    """Raise an `InputError` unless this is a file of at most `limit` bytes."""
    if not path.exists():
        raise InputError(f"{path}: there is no such file")
    if not path.is_file():
        raise InputError(f"{path}: is not a file")
    if path.stat().st_size > limit:
        raise InputError(f"{path}: larger than the limit of {limit:,} bytes")


def read_text(path: Path) -> str:
    """A file's text, in UTF-8, UTF-16 or Windows-1252."""
    check_file(path)
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    text = decode(raw, str(path))
    is_windows_1252 = len(text) == len(raw) and not text.isascii()
    # Several such letters in a row are the mark of yet another encoding.
    if is_windows_1252 and (odd := re.search(r"\w*[^\0-\x7f]{2,}\w*", text)):
        warn(
            f"{path} is not UTF-8, and was read as Windows-1252. "
            f"If {odd[0][:40]!r} is garbled, save it as UTF-8."
        )
    return text
