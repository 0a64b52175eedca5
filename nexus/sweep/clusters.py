"""Where a sweep's members run."""

import logging
import shutil
import subprocess
import time
from collections.abc import Callable, Iterator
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


_CONNECT_SECONDS = 8
_POLL_SECONDS = 2


@contextmanager
def connected(
    workers: int | None, scheduler: str | None, slurm: Path | None, members: int
) -> Iterator[Any]:
    """A Dask client. A cluster that was started here ends with it."""
    from dask.system import cpu_count  # those that this process may use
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
            _submit(cluster, workers or members)
        else:
            # Members are processes of their own, so the workers that wait for them can be threads.
            count = workers or min(members, cpu_count())
            local = LocalCluster(
                n_workers=count, threads_per_worker=1, processes=False, **_ON_LOOPBACK
            )
            cluster = stack.enter_context(local)
        try:
            client = stack.enter_context(
                Client(cluster, set_as_default=False, timeout=_CONNECT_SECONDS)
            )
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
    if not shutil.which("sbatch"):
        raise InputError(
            "--slurm: there is no program sbatch here. Start it on the cluster itself."
        )
    try:
        return SLURMCluster(**read_yaml(file))
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{file}: {error}") from None


def _submit(cluster: Any, workers: int) -> None:
    """`scale` alone would submit in the background, and only log a refusal."""

    async def submit() -> None:
        while len(cluster.worker_spec) * cluster._dummy_job.worker_processes < workers:
            cluster.worker_spec.update(cluster.new_worker_spec())
        await cluster._correct_state()

    try:
        cluster.sync(submit)
    except (OSError, RuntimeError, ValueError) as error:
        cluster._created.clear()  # or closing would fail on the jobs that never began
        cause = str(error).rpartition("stderr:")[2].strip()
        raise InputError(f"--slurm: sbatch did not take the job: {cause}") from None


def wait_for_workers(client: Any, tell: Callable[[str], None]) -> None:
    """For as long as the queue holds a job of ours. Raises InputError once all have ended."""
    if client.nthreads():
        return
    tell("waiting for workers")
    jobs = getattr(client.cluster, "workers", {}).values()
    numbers = [job.job_id for job in jobs if getattr(job, "job_id", None)]
    while numbers and shutil.which("squeue") and not client.nthreads():
        command = ["squeue", "--noheader", "--format=%i", f"--jobs={','.join(numbers)}"]
        queue = subprocess.run(command, capture_output=True, text=True, check=False)
        has_answered = not queue.returncode or "Invalid job id" in queue.stderr
        if has_answered and not queue.stdout.strip():
            raise InputError(
                f"--slurm: every job ended before its worker started. {_last_words(numbers[0])}"
            )
        time.sleep(_POLL_SECONDS)


def _last_words(job: str) -> str:
    log = Path(f"slurm-{job}.out")
    if not log.is_file():
        return f"See the output of job {job}."
    return f"{log} ends: {' | '.join(log.read_text(errors='replace').splitlines()[-3:])}"
