"""Take a study through the scan, and write down each outcome as it comes."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from .._detect.scanning import run_scan
from .._findings.findings import Findings
from .._read.channels import is_data
from .._read.sidecars import bids_root
from .._util.aliases import PathLike, Picks
from .._util.files import check_output, has_content, shown
from .._util.log import log_level
from .._util.mne_internals import ProgressBar, logger
from .bids import write_status
from .discovery import find_recordings
from .opening import NotARecordingError, open_recording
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


@dataclass(frozen=True)
class Job:
    """What a worker does with each file."""

    method: str
    picks: Picks
    options: Mapping[str, Any]

    def __call__(self, path: Path) -> Outcome:
        try:
            with log_level("error"), open_recording(path) as raw:
                types = raw.get_channel_types() if raw.ch_names else []
                if not types or (self.picks is None and not any(map(is_data, types))):
                    return Outcome()
                return Outcome(run_scan(raw, self.method, self.picks, self.options, path))
        except NotARecordingError:
            return Outcome()
        except Exception as error:  # Readers raise every kind on a damaged file.
            return Outcome(error=_cause(error))


def run_study(
    paths: PathLike | Iterable[PathLike],
    job: Job,
    n_jobs: int | None,
    *,
    out: Path | None = None,
    overwrite: bool = False,
    write_bids: bool = False,
) -> dict[PathLike, Outcome]:
    """Return the outcome for each recording, in the order in which they were found."""
    if out is not None:
        check_output(out, (".tsv", ".txt"), is_unedited_table, overwrite)
    found = find_recordings(paths)
    # Absolute, since workers on a cluster start elsewhere.
    files = {index: Path(path).expanduser().absolute() for index, path in enumerate(found)}
    finished = run_all(job, files, n_jobs)
    if len(found) > 1:
        finished = iter(ProgressBar(finished, max_value=len(found), mesg="Recordings"))
    outcomes: dict[int, Outcome] = {}
    with _table(out) as table:
        for index, outcome in finished:
            findings, error = outcome or Outcome(error=_WORKER_DIED)
            if write_bids and findings is not None:
                # Here and not in the workers, which may be on other machines.
                error = _record(findings, files[index])
            outcomes[index] = Outcome(findings, error)
            if table is not None:
                table.add(index, format_rows(os.fspath(found[index]), findings, error))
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


def _record(findings: Findings, path: Path) -> str | None:
    if (root := bids_root(path)) is None:
        return "Scanned, but not recorded: the file is not in a BIDS dataset."
    try:
        logger.info(shown("\n".join(write_status(findings, path, root))))
    except (OSError, ValueError) as error:
        return f"Scanned, but not recorded: {_cause(error)}"
    return None


def _cause(error: Exception) -> str:
    message = shown(" ".join(str(error).split()))
    if message and isinstance(error, ImportError | OSError | RuntimeError | ValueError):
        return message
    return f"The file may be damaged or truncated ({type(error).__name__}: {message})."
