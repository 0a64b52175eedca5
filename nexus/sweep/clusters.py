"""Where a sweep's members run."""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from nexus.contract.errors import InputError
from nexus.storage.yamlfile import read_yaml

_ON_LOOPBACK: dict[str, Any] = {
    "protocol": "tcp://",
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
    "silence_logs": logging.CRITICAL,
    "memory_limit": 0,
}


@contextmanager
def connected(
    workers: int | None, scheduler: str | None, slurm: Path | None, members: int
) -> Iterator[Any]:
    """A Dask client. A cluster that was started here ends with it."""
    from distributed import Client, LocalCluster

    if scheduler and (slurm or workers):
        raise InputError(
            "--scheduler has its own workers, so it goes with neither --slurm nor --workers"
        )
    with ExitStack() as stack:
        if scheduler:
            cluster: Any = scheduler
        elif slurm:
            cluster = stack.enter_context(_slurm(slurm))
            cluster.scale(workers or members)
        else:
            # Members are processes of their own, so the workers that wait for them can be threads.
            count = workers or min(members, os.cpu_count() or 1)
            local = LocalCluster(
                n_workers=count, threads_per_worker=1, processes=False, **_ON_LOOPBACK
            )
            cluster = stack.enter_context(local)
        try:
            client = stack.enter_context(Client(cluster, set_as_default=False))
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach the scheduler {scheduler}: {error}") from None
        yield client


def _slurm(file: Path) -> Any:
    try:
        from dask_jobqueue import SLURMCluster
    except ImportError:
        raise InputError(
            "--slurm needs dask-jobqueue: install this package with the extra [slurm]"
        ) from None
    try:
        return SLURMCluster(**read_yaml(file))
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{file}: {error}") from None
