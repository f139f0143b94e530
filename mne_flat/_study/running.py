"""Take a study through the scan, and write down each outcome as it comes."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

from .._detect.registry import configure
from .._detect.scanning import run_scan
from .._findings.findings import Findings
from .._read.channels import is_data
from .._read.sidecars import bids_root
from .._util.aliases import PathLike, Picks
from .._util.checks import check_flags, require
from .._util.files import check_output, has_content, shown
from .._util.log import count, log_level
from .._util.mne_internals import ProgressBar, logger
from .bids import write_status
from .discovery import find_recordings
from .opening import NotARecordingError, open_recording
from .results_folder import ResultsFolder, Stamps, parts_of, stamp
from .scheduling import run_all
from .table import TableWriter, format_rows, is_unedited_table

_WORKER_DIED = (
    "The worker process died on this recording, also when it was tried alone. Its reader "
    "crashed, or memory ran out: open it with mne.io.read_raw to see which."
)


class Outcome(NamedTuple):
    """Neither findings nor an error means that the file has nothing to scan."""

    findings: Findings | None = None
    error: str | None = None
    stamps: Stamps | None = None  # of the files that were read just now


@dataclass(frozen=True)
class Job:
    """What a worker does with each file."""

    method: str
    picks: Picks
    options: Mapping[str, Any]

    def __post_init__(self) -> None:
        configure(self.method, self.options)

    def __call__(self, path: Path) -> Outcome:
        try:
            with log_level("error"), open_recording(path) as raw:
                types = raw.get_channel_types() if raw.ch_names else []
                if not types or (self.picks is None and not any(map(is_data, types))):
                    return Outcome()
                stamps = stamp([*parts_of(path), *map(Path, filter(None, raw.filenames))])
                return Outcome(
                    run_scan(raw, self.method, self.picks, self.options, path), None, stamps
                )
        except NotARecordingError:
            return Outcome()
        except Exception as error:  # Readers raise every kind on a damaged file.
            return Outcome(error=_cause(error))


@dataclass(frozen=True)
class Outputs:
    """What to write."""

    table: Path | None = None
    results: Path | None = None
    overwrite: bool = False
    write_bids: bool = False
    dry_run: bool = False
    say: Callable[[str], object] = logger.info  # is told of each change to a sidecar

    def __post_init__(self) -> None:
        check_flags(write_bids=self.write_bids, overwrite=self.overwrite, dry_run=self.dry_run)
        if self.write_bids:
            require("mne_bids", "bids", "Writing to BIDS")


def run_study(
    paths: PathLike | Iterable[PathLike], job: Job, n_jobs: int | None, outputs: Outputs
) -> dict[PathLike, Outcome]:
    """Return the outcome for each recording, in the order in which they were found."""
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be a number of workers, -1 or None, got {n_jobs!r}.")
    if out := None if outputs.dry_run else outputs.table:
        check_output(out, (".tsv", ".txt"), is_unedited_table, outputs.overwrite)
    found = find_recordings(paths)
    # Absolute, since workers on a cluster start elsewhere.
    files = {index: Path(path).expanduser().absolute() for index, path in enumerate(found)}
    folder, kept = None, {}
    if outputs.results:
        folder = ResultsFolder(outputs.results, vars(job))
        if not outputs.dry_run:
            folder.create()
        kept = {index: Outcome(old) for index in files if (old := folder.load(files[index]))}
        logger.info(
            f"{count(len(kept), 'result')} up to date, {len(files) - len(kept)} to scan"
        )
    new = {index: path for index, path in files.items() if index not in kept}
    finished = run_all(job, new, n_jobs)
    if len(new) > 1:
        finished = iter(ProgressBar(finished, max_value=len(new), mesg="Recordings"))
    outcomes: dict[int, Outcome] = {}
    with _table(out) as table:
        for index, outcome in chain(kept.items(), finished):
            # Here and not in the workers, which may be on other machines.
            outcomes[index] = _record(
                outcome or Outcome(error=_WORKER_DIED), files[index], outputs, folder
            )
            if table is not None:
                table.add(index, format_rows(os.fspath(found[index]), *outcomes[index][:2]))
        if table is not None:
            _finish(table, [found[index] for index in outcomes if any(outcomes[index])])
    return {path: outcomes[index] for index, path in enumerate(found)}


def reached_any(recordings: Iterable[PathLike]) -> bool:
    """Tell a run from a mistyped path, which must not cost the last table or report."""
    return any(os.path.lexists(Path(path).expanduser()) for path in recordings)


@contextmanager
def _table(out: Path | None) -> Iterator[TableWriter | None]:
    table = None if out is None else TableWriter(out)
    try:
        yield table
    except BaseException as error:
        if table is not None and (place := table.abandon()):
            note = f"The finished rows are in {shown(place)}."
            if isinstance(error, KeyboardInterrupt):
                raise KeyboardInterrupt(note) from None
            logger.warning(note)
        raise


def _finish(table: TableWriter, recordings: list[PathLike]) -> None:
    if not recordings or (has_content(table.path) and not reached_any(recordings)):
        table.discard()
        logger.info(f"No recording was found, so {shown(table.path)} was not written.")
    elif kept := table.finish():
        logger.warning(f"The earlier table may hold edits, and was kept as {shown(kept)}.")


def _record(
    outcome: Outcome, path: Path, outputs: Outputs, folder: ResultsFolder | None
) -> Outcome:
    """Write to the sidecar, and then the result, which our own change must not outdate."""
    findings, error, stamps = outcome
    if findings is None:
        return outcome
    if outputs.write_bids:
        try:
            if (root := bids_root(path)) is None:
                raise ValueError("the file is not in a BIDS dataset.")
            changes = write_status(findings, path, root, dry_run=outputs.dry_run)
        except (OSError, ValueError) as failure:
            error = f"Scanned, but not recorded: {_cause(failure)}"
        else:
            outputs.say(shown("\n".join(changes)))
    if folder and stamps and not outputs.dry_run:
        try:
            folder.save(path, findings, stamps)
        except (OSError, ValueError) as failure:
            error = error or f"Scanned, but the result was not kept: {_cause(failure)}"
    return Outcome(findings, error)


def _cause(error: Exception) -> str:
    message = shown(" ".join(str(error).split()))
    if message and isinstance(error, ImportError | OSError | RuntimeError | ValueError):
        return message
    return f"The file may be damaged or truncated ({type(error).__name__}: {message})."
