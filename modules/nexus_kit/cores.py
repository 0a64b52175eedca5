"""The use of more than one core. No result may depend on how many there are."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from threadpoolctl import threadpool_limits

__all__ = ["on_all_cores", "serial_blas"]

T = TypeVar("T")
R = TypeVar("R")

_MOST_THREADS = 4


def on_all_cores(function: Callable[[T], R], parts: Sequence[T]) -> list[R]:
    """The result for each part, in their order. It pays where numpy or scipy does the work."""
    from dask.system import cpu_count  # those that this process may use

    with ThreadPoolExecutor(min(_MOST_THREADS, cpu_count())) as pool:
        try:
            return list(pool.map(function, parts))
        finally:
            pool.shutdown(cancel_futures=True)  # after an error or Ctrl-C


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep numpy's linear algebra on one core.

    How it splits a sum among cores shows in the last digit. And on our small matrices, its threads
    only keep a core from other work.
    """
    import scipy.linalg  # noqa: F401  # only a library that is loaded can be limited

    with threadpool_limits(1, user_api="blas"):
        yield
