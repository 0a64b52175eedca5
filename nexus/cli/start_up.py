"""What shortens a command's start and its end. None of it changes what the command does."""

import atexit
import gc

# Python's default of 700 makes the collector search the libraries' objects again and again while
# they are imported, which costs a second.
_OBJECTS_BETWEEN_COLLECTIONS = 20_000


def collect_less_garbage() -> None:
    """Less often while the command runs, and not at all as Python ends."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
