"""Run one job for each file, and outlive the workers that die of theirs."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor
from itertools import islice
from typing import Any, TypeVar

from .._util.checks import require
from .._util.log import warn

T = TypeVar("T")
Task = TypeVar("Task")

# joblib hands out this many files a worker in advance.
_QUEUED = 2


def run_all(
    job: Callable[[Task], T], files: Mapping[int, Task], n_jobs: int | None
) -> Iterator[tuple[int, T | None]]:
    """Yield each file's key and outcome as it finishes; None if it killed its worker."""
    try:
        joblib = require("joblib", "parallel", "Scanning in parallel")
    except ImportError as error:
        if n_jobs not in (None, 1):
            warn(f"{error} Until then, files are scanned one by one.")
        yield from ((key, job(path)) for key, path in files.items())
        return

    waiting = dict(files)

    def survives(keys: list[int]) -> Any:
        tasks = [joblib.delayed(_keyed)(job, key, waiting[key]) for key in keys]
        try:
            for key, outcome in _parallel(joblib, n_jobs)(tasks):
                del waiting[key]
                yield key, outcome
        except Exception as error:
            # Dask has its own error for a task that killed its workers.
            if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
                return False
            raise
        return True

    while waiting and not (yield from survives(list(waiting))):
        # Any file under way may be the cause, so try each of them alone.
        for key in list(islice(waiting, _QUEUED * joblib.effective_n_jobs(n_jobs))):
            if not (yield from survives([key])):
                del waiting[key]
                yield key, None


def _parallel(joblib: Any, n_jobs: int | None) -> Any:
    options = {"return_as": "generator_unordered", "batch_size": 1}
    try:
        return joblib.Parallel(n_jobs, **options)
    except ValueError:
        # The "multiprocessing" backend returns nothing before the end, and hangs if a
        # worker dies. loky runs the same number of processes and does neither.
        return joblib.Parallel(joblib.effective_n_jobs(n_jobs), "loky", **options)


def _keyed(job: Callable[[Task], T], key: int, path: Task) -> tuple[int, T]:
    return key, job(path)
