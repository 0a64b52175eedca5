"""Hands batches of samples to the cores or to a cluster, and keeps what is done for a restart."""

import hashlib
import shutil
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from nexus import progress, warn
from nexus.files import atomically, log_file
from nexus.sweep import connected
from nexus_adequacy.study import Batch, Study, Variation
from nexus_adequacy.tally import Tally

_MOST_DRAWS = 1000  # in a batch
_MOST_CELLS = 30_000_000  # draws × hours × zones and special units, that a batch holds at once
_MOST_THREADS = 8  # as each holds a batch


@dataclass(frozen=True)
class Samples:
    """The tallies of one variation: by round, and in a round by weather year."""

    rounds: list[list[Tally]]

    def _by_sample(self, name: str) -> np.ndarray:
        by_round = [[getattr(tally, name) for tally in own] for own in self.rounds]
        return np.concatenate(by_round, axis=1)

    @cached_property
    def hours(self) -> np.ndarray:
        """By (weather year, draw, zone)."""
        return self._by_sample("hours")

    @cached_property
    def energy(self) -> np.ndarray:
        """Likewise."""
        return self._by_sample("energy")

    def mean(self, name: str) -> np.ndarray:
        """Of one of the tallies' sums, for a sample."""
        total = np.sum([getattr(tally, name) for own in self.rounds for tally in own], axis=0)
        return total / self.hours[..., 0].size


class Sampler:
    """`submit` starts a batch, and gives its future. So many `workers` can run at once."""

    def __init__(
        self, study: Study, submit: Callable[[Batch], Any], workers: int, folder: Path | None
    ) -> None:
        self.study = study
        self._submit = submit
        self._workers = workers
        self._folder = folder

    def samples(
        self, variation: Variation, draws: int, is_enough: Callable[[Samples], bool] | None = None
    ) -> Samples:
        """So many draws of each weather year, or fewer if those of a round are enough."""
        years = self.study.weather_years
        size = self._draws_in_a_batch()
        batches = [
            Batch(variation, year, range(first, min(first + size, draws)))
            for first in range(0, draws, size)
            for year in years
        ]
        rounds: list[list[Tally]] = []
        for batch, tally in zip(progress(batches), self._in_order(batches), strict=False):
            if batch.weather_year == years[0]:
                rounds.append([])
            rounds[-1].append(tally)
            if is_enough and batch.weather_year == years[-1] and is_enough(Samples(rounds)):
                break
        return Samples(rounds)

    def _draws_in_a_batch(self) -> int:
        """It follows from the system alone, and not from the machine."""
        fleet = self.study.fleet
        sizes = self.study.grid.data.sizes
        items = sizes["zone"] + len(fleet.reservoirs())
        if "link_outage_rate" in self.study.grid:
            items += 4 * sizes["link"]
        return int(np.clip(_MOST_CELLS // (len(fleet.labels("time")) * items), 1, _MOST_DRAWS))

    def _in_order(self, batches: list[Batch]) -> Iterator[Tally]:
        waiting = deque(batches)
        running: deque[tuple[Path | None, Any]] = deque()
        try:
            while waiting or running:
                while waiting and len(running) < 2 * self._workers:
                    batch = waiting.popleft()
                    file = self._file_of(batch)
                    running.append((file, None if file and file.exists() else self._submit(batch)))
                file, future = running.popleft()
                tally, warnings = _stored(file) if future is None else future.result()
                if file and future is not None:
                    _store(file, tally, warnings)
                for text in warnings:
                    warn(text)
                yield tally
        finally:
            for _, future in running:
                if future is not None:
                    future.cancel()

    def _file_of(self, batch: Batch) -> Path | None:
        name = hashlib.sha256(repr(batch).encode()).hexdigest()[:20]
        return self._folder / f"{name}.npz" if self._folder else None


def _store(file: Path, tally: Tally, warnings: list[str]) -> None:
    with atomically(file) as unfinished, unfinished.open("wb") as stream:
        np.savez(stream, warnings=np.array(warnings, str), **vars(tally))


def _stored(file: Any) -> tuple[Tally, list[str]]:
    with np.load(file) as stored:
        arrays = dict(stored)
    warnings = arrays.pop("warnings").tolist()
    return Tally(**arrays), warnings


@contextmanager
def sampler_of(study: Study, scheduler: str | None) -> Iterator[Sampler]:
    """Finished batches lie beside the step's log, which is named by its inputs, until it ends."""
    from dask.system import cpu_count  # those that this process may use

    log = log_file()
    folder = log.with_suffix(".samples") if log else None
    if scheduler:
        with connected(None, scheduler, None, 1) as client:
            (sent,) = client.scatter([study], broadcast=True, hash=False)
            workers = max(sum(client.nthreads().values()), 1)
            yield Sampler(
                study,
                lambda own: client.submit(Study.tally, sent, own, pure=False),
                workers,
                folder,
            )
    else:
        workers = min(cpu_count(), _MOST_THREADS)
        pool = ThreadPoolExecutor(workers)
        try:
            yield Sampler(study, lambda own: pool.submit(study.tally, own), workers, folder)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
    if folder and folder.exists():
        shutil.rmtree(folder)
