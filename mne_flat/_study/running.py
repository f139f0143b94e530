"""Take a study through the scan, and write down each outcome as it comes."""

import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from numbers import Integral
from pathlib import Path
from typing import Any, Literal

import numpy as np

from .._read.sidecars import bids_root, inherited
from .._read.tsv import CHANNELS, EVENTS
from .._util.aliases import PathLike
from .._util.checks import check_flags, require
from .._util.files import check_closed, check_output, check_writable, has_content, shown
from .._util.log import count, listing, log_level, logger, warn
from .._util.mne_internals import ProgressBar, mne_logger
from .files.discovery import find_recordings, identity
from .job import FileOutcome, ScanJob, cause_of
from .overview import is_our_report
from .recording_bids import BidsWriter
from .repaired import RepairedCopy
from .results_folder import ResultsFolder
from .review import Review, with_settings_of
from .review_page import write_page
from .review_page.table import StudyRecording
from .scheduling import run_all
from .table.merging import is_unedited_merge
from .table.spreadsheet import is_table
from .table.writing import (
    Cells,
    TableWriter,
    as_cell,
    is_unedited_table,
    recording_rows,
    sealed_table,
)

_WORKER_DIED = (
    "The worker process died on this recording, also when it was tried alone. Its reader "
    "crashed, or memory ran out: open it with mne.io.read_raw to see which."
)


@dataclass(frozen=True)
class Outputs:
    """What to write, and the reviewed table to start from."""

    table: Path | None = None
    report: Path | None = None
    results: Path | None = None
    repaired: Path | None = None
    reviewed: Sequence[Path] = ()
    overwrite: bool = False
    write_bids: bool = False
    write_events: bool = False
    same_bads: bool | Literal["session"] = False
    dry_run: bool = False
    say: Callable[[str], object] = logger.info  # is told of each change to a sidecar
    repair_options: Mapping[str, Any] = field(default_factory=dict)  # those that were given

    def __post_init__(self) -> None:
        check_flags(
            overwrite=self.overwrite,
            write_bids=self.write_bids,
            write_events=self.write_events,
            dry_run=self.dry_run,
        )
        if not isinstance(self.same_bads, bool | np.bool_) and self.same_bads != "session":
            raise TypeError(
                f'same_bads must be True, False or "session", got {self.same_bads!r}.'
            )
        if self.write_events and not self.write_bids:
            raise ValueError(
                "--write-events also needs the bad channels to be written. Add --write-bids "
                "(write_bids=True)."
            )
        if self.same_bads and not (self.write_bids or self.repaired):
            raise ValueError(
                "--same-bads and --session-bads write to channels.tsv. Add --write-bids "
                "(write_bids=True), or --write-repaired (write_repaired=)."
            )
        if self.repair_options and not self.repaired:
            raise TypeError(
                f"{next(iter(self.repair_options))} is an option of the repair. Add "
                "--write-repaired FOLDER (write_repaired=), or leave it out."
            )
        if self.write_bids or self.repaired:
            require("mne_bids", "bids", "Writing to BIDS")

    @property
    def edits_in_place(self) -> bool:
        """Whether the table to write is one of the reviewed ones."""
        table = self.table
        return bool(
            table
            and table.is_file()
            and any(x.is_file() and x.samefile(table) for x in self.reviewed)
        )


def run_study(
    paths: PathLike | Iterable[PathLike], job: ScanJob, n_jobs: int | None, outputs: Outputs
) -> dict[PathLike, FileOutcome]:
    """Return the outcome for each recording, in the order in which they were found."""
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be a number of workers, -1 or None, got {n_jobs!r}.")
    _check_table_and_report(outputs)
    found = dict(enumerate(find_recordings(paths)))
    # Absolute, since workers on a cluster start elsewhere.
    files = {index: Path(path).expanduser().absolute() for index, path in found.items()}
    _refuse_tables(files.values(), outputs)
    if not outputs.repaired:
        return _run(found, files, job, n_jobs, outputs, None)
    copy = RepairedCopy(outputs.repaired, files, outputs.dry_run, **outputs.repair_options)
    with copy.folder.in_use():
        return _run(found, files, job, n_jobs, outputs, copy)


def split_options(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Separate the options of the scan from those of the repair."""
    of_repair = {name: options[name] for name in ("max_error", "label") if name in options}
    return {name: x for name, x in options.items() if name not in of_repair}, of_repair


def _run(
    found: Mapping[int, PathLike],
    files: Mapping[int, Path],
    job: ScanJob,
    n_jobs: int | None,
    outputs: Outputs,
    copy: RepairedCopy | None,
) -> dict[PathLike, FileOutcome]:
    if outputs.write_bids and not outputs.dry_run:
        _check_sidecars_closed(files.values(), outputs.write_events)

    review = Review(outputs.reviewed, found) if outputs.reviewed else None
    table_time = max((path.stat().st_mtime for path in outputs.reviewed), default=0)
    known = _reviewed(review, found, bool(outputs.write_bids or copy)) if review else {}
    job = with_settings_of(job, known.values(), has_new=len(known) < len(found))
    settings = {"method": job.method, "picks": job.picks, "options": job.options}
    folder = ResultsFolder(outputs.results, settings) if outputs.results else None
    if folder and not outputs.dry_run:
        folder.create()
    if folder:
        known |= _kept(folder, {i: files[i] for i in files if i not in known})
    new = {i: files[i] for i in files if i not in known}
    scanned = _scan(new, job.for_study(files.values()) if new else job, n_jobs)

    outcomes: dict[int, FileOutcome] = {}
    # Scans in threads share MNE's log level with this one, so put it back whatever they did.
    with _table(outputs, review) as table, log_level(mne_logger.level):
        # Here and not in the workers, which may be on other machines.
        for index, outcome in _with_bids(chain(known.items(), scanned), files, outputs):
            outcomes[index] = _with_result_kept(outcome, files[index], outputs, folder)
            if table is not None:
                table.add(index, _new_rows(found[index], outcomes[index], job))
        recordings = [found[index] for index in outcomes if any(outcomes[index])]
        is_stale = bool(review and review.was_saved_since)
        is_written = table is not None and _finish(table, recordings)
    if review and is_stale and (outputs.write_bids or copy):
        outcomes = _with_stale_decisions(outcomes, review.sheet.name)
    if outputs.write_bids and not outputs.write_events:
        _name_unwritten_segments(outcomes.values())
    if copy:
        writer = BidsWriter(True, outputs.same_bads, outputs.dry_run, outputs.say)
        outcomes = copy.write(outcomes, job, n_jobs, writer)

    report = None if outputs.dry_run else outputs.report
    if report and recordings and (reached_any(recordings) or not has_content(report)):
        study = [
            StudyRecording(os.fspath(path), outcomes[index], _entries(index, path, review))
            for index, path in found.items()
        ]
        name = (outputs.table or [*outputs.reviewed, Path("flat")][0]).with_suffix(".tsv").name
        with _as_file(outputs.table if is_written else None, study, review, job) as table_path:
            write_page(report, table_path, name, table_time, study, job, n_jobs)
    return {path: outcomes[index] for index, path in found.items()}


def _scan(
    files: Mapping[int, Path], job: ScanJob, n_jobs: int | None
) -> Iterator[tuple[int, FileOutcome]]:
    """Yield each outcome as it comes."""
    finished = run_all(job, files, n_jobs)
    if len(files) > 1:
        finished = iter(ProgressBar(finished, max_value=len(files), mesg="Recordings"))
    return ((index, outcome or FileOutcome(error=_WORKER_DIED)) for index, outcome in finished)


def _new_rows(path: PathLike, outcome: FileOutcome, job: ScanJob) -> list[Cells]:
    # The rows of a reviewed recording are in the table already.
    scanned = None if outcome.decision else outcome.findings
    return recording_rows(
        os.fspath(path), scanned, outcome.error, outcome.skipped, job.settings
    )


def _entries(index: int, path: PathLike, review: Review | None) -> list[str]:
    return [str(as_cell(os.fspath(path))), *(review.entries.get(index, ()) if review else ())]


@contextmanager
def _as_file(
    written: Path | None, study: list[StudyRecording], review: Review | None, job: ScanJob
) -> Iterator[Path]:
    """Give the table of this run, which is written to a temporary folder if need be."""
    with tempfile.TemporaryDirectory() as folder:
        if not (path := written):
            rows = [
                row for listed in study for row in _new_rows(listed.path, listed.outcome, job)
            ]
            path = Path(folder, "flat.tsv")
            path.write_bytes(review.merged(rows, path) if review else sealed_table(rows))
        yield path


def _check_table_and_report(outputs: Outputs) -> None:
    table, report = (None, None) if outputs.dry_run else (outputs.table, outputs.report)
    if table and outputs.edits_in_place:
        check_writable(table)
    elif table:
        advice = (
            "To keep its decisions, also pass it to --reviewed. Otherwise, choose another name"
        )

        def is_ours(path: Path) -> bool:
            return is_unedited_table(path) or (
                bool(outputs.reviewed) and is_unedited_merge(path)
            )

        check_output(table, (".tsv", ".txt"), is_ours, outputs.overwrite, advice)
    if report:
        check_output(report, (".html", ".htm"), is_our_report, outputs.overwrite)


def _refuse_tables(files: Iterable[Path], outputs: Outputs) -> None:
    """Refuse a table among the recordings, where a shell puts the second of "*.tsv"."""
    known = {identity(path) for path in (*outputs.reviewed, outputs.table) if path}
    if tables := [x for x in files if identity(x) not in known and is_table(x)]:
        raise ValueError(
            f"{shown(tables[0].name)} is a table of findings, and not a recording. Write "
            "--reviewed before each table, or pass them all as reviewed=."
        )


def _with_stale_decisions(
    outcomes: Mapping[int, FileOutcome], table: str
) -> dict[int, FileOutcome]:
    """Fail the recordings whose decisions were read from a table that has been saved since."""
    error = (
        f"{table} was saved while the scan ran, so its latest decisions were not written to "
        "the dataset. Run the command again."
    )
    return {
        index: outcome._replace(error=outcome.error or error) if outcome.decision else outcome
        for index, outcome in outcomes.items()
    }


def _check_sidecars_closed(recordings: Iterable[Path], write_events: bool) -> None:
    """Name a sidecar that is open in a spreadsheet now, and not after the scan."""
    for path in recordings:
        if root := bids_root(path):
            for ending in (CHANNELS, EVENTS) if write_events else (CHANNELS,):
                for sidecar in inherited(path, root, ending)[:1]:
                    check_closed(sidecar)


def _reviewed(
    review: Review, found: Mapping[int, PathLike], write_bids: bool
) -> dict[int, FileOutcome]:
    """Return the outcomes of the recordings that the table lists, and name what it lacks."""
    outcomes = review.outcomes()
    if write_bids and (unlisted := [shown(found[i]) for i in found if i not in outcomes]):
        logger.warning(
            f"{review.sheet.name} has no decision on {listing(unlisted)}, so what a scan finds "
            'there is written unreviewed. To mark nothing, give it a row that says "clean".'
        )
    for outcome in outcomes.values():
        for message in outcome.decision.warnings if outcome.decision else ():
            warn(message)
    if len(outcomes) < len(found) and any("options" not in x.header for x in review.sheet.each):
        logger.warning(
            f"{review.sheet.name} does not record --picks, --reference or --option. If it was "
            "made with any but pad and min_gap, give them again for the new recordings."
        )
    if review.unused:
        logger.warning(
            f"{review.sheet.name} has rows for {review.unused}, which is not among the "
            "recordings of this run. If that is a mistyped name, correct it."
        )
    decisions = [outcome.decision for outcome in outcomes.values() if outcome.decision]
    if unchecked := [decision.n_unchecked for decision in decisions if decision.n_unchecked]:
        logger.warning(
            f"Not checked by anyone: {count(sum(unchecked), 'row')} of {review.sheet.name}, in "
            f"{count(len(unchecked), 'recording')}. They are used as they are. Check them on "
            'the page of --report, or write "yes" in the column checked.'
        )
    logger.info(f"{count(len(outcomes), 'recording')} taken from {review.sheet.name}")
    return outcomes


def _kept(folder: ResultsFolder, files: Mapping[int, Path]) -> dict[int, FileOutcome]:
    """Return the outcomes that an earlier run has stored, and that still hold."""
    kept = {index: FileOutcome(old) for index in files if (old := folder.load(files[index]))}
    logger.info(f"{count(len(kept), 'result')} up to date, {len(files) - len(kept)} to scan")
    return kept


def reached_any(recordings: Iterable[PathLike]) -> bool:
    """Tell a run from a mistyped path, which must not cost the last table or report."""
    return any(os.path.lexists(Path(path).expanduser()) for path in recordings)


@contextmanager
def _table(outputs: Outputs, review: Review | None) -> Iterator[TableWriter | None]:
    table = None
    if (out := outputs.table) and not outputs.dry_run:
        merge = partial(review.merged, out=out) if review else None
        table = TableWriter(out, merge, outputs.edits_in_place)
    try:
        yield table
    except BaseException as error:
        if table is not None and (place := table.abandon()):
            note = f"The finished rows are in {shown(place)}."
            if isinstance(error, KeyboardInterrupt):
                raise KeyboardInterrupt(note) from None
            logger.warning(note)
        raise


def _finish(table: TableWriter, recordings: list[PathLike]) -> bool:
    """Put the table in its place, and tell whether there was one to write."""
    if not recordings or (has_content(table.path) and not reached_any(recordings)):
        table.discard()
        logger.info(f"No recording was found, so {shown(table.path)} was not written.")
        return False
    if kept := table.finish():
        logger.warning(f"The earlier table may hold decisions, and was kept as {shown(kept)}.")
    return True


def _with_bids(
    outcomes: Iterable[tuple[int, FileOutcome]], files: Mapping[int, Path], outputs: Outputs
) -> Iterator[tuple[int, FileOutcome]]:
    """Write to the sidecars, if asked to, as soon as all runs of a task are there."""
    if not outputs.write_bids:
        yield from outcomes
        return
    writer = BidsWriter(outputs.write_events, outputs.same_bads, outputs.dry_run, outputs.say)
    yield from writer.write_each(outcomes, files)


def _with_result_kept(
    outcome: FileOutcome, path: Path, outputs: Outputs, folder: ResultsFolder | None
) -> FileOutcome:
    """Store a new result. This follows our change to the sidecars, which would outdate it."""
    try:
        if folder and outcome.findings and outcome.stamps and not outputs.dry_run:
            folder.save(path, outcome.findings, outcome.stamps)
    except (OSError, ValueError) as failure:
        error = f"Scanned, but the result was not kept: {cause_of(failure)}"
        return outcome._replace(error=outcome.error or error)
    return outcome


def _name_unwritten_segments(outcomes: Iterable[FileOutcome]) -> None:
    counts = [len(outcome.findings.segments()) for outcome in outcomes if outcome.findings]
    if any(counts):
        logger.warning(
            f"Not written: {count(sum(counts), 'flat segment')}, outages included, in "
            f"{count(sum(map(bool, counts)), 'recording')}. Add --write-events "
            "(write_events=True) to have them rejected."
        )
