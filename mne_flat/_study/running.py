"""Take a study through the scan, and write down each outcome as it comes."""

import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import chain
from numbers import Integral
from pathlib import Path

from .._findings.findings import Findings
from .._read.channels import is_data
from .._read.sidecars import bids_root, inherited
from .._util.aliases import PathLike
from .._util.checks import check_flags, require
from .._util.files import check_closed, check_output, check_writable, has_content, shown
from .._util.log import count, listing, log_level, logger, silence, warn
from .._util.mne_internals import ProgressBar, mne_logger
from .._viz.study_report import is_our_report
from .bids.changes import carry_out
from .bids.checking import blank_lines_in_the_way, what_would_be_lost
from .bids.events import plan_events
from .bids.status import plan_status
from .files.discovery import find_recordings
from .files.opening import open_recording
from .files.tsv import CHANNELS, EVENTS
from .job import Job, Outcome, cause_of
from .page import Listed, write_page
from .results_folder import ResultsFolder
from .review import Review
from .scheduling import run_all
from .table.verdict import Verdict, saw_all_stretches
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
    reviewed: Path | None = None
    overwrite: bool = False
    write_bids: bool = False
    write_events: bool = False
    dry_run: bool = False
    say: Callable[[str], object] = logger.info  # is told of each change to a sidecar

    def __post_init__(self) -> None:
        check_flags(
            overwrite=self.overwrite,
            write_bids=self.write_bids,
            write_events=self.write_events,
            dry_run=self.dry_run,
        )
        if self.write_events and not self.write_bids:
            raise ValueError(
                "The stretches are of no use without the bad channels. Add --write-bids "
                "(write_bids=True) to --write-events."
            )
        if self.write_bids:
            require("mne_bids", "bids", "Writing to BIDS")


def run_study(
    paths: PathLike | Iterable[PathLike], job: Job, n_jobs: int | None, outputs: Outputs
) -> dict[PathLike, Outcome]:
    """Return the outcome for each recording, in the order in which they were found."""
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be a number of workers, -1 or None, got {n_jobs!r}.")
    if out := None if outputs.dry_run else outputs.table:
        _check_table(out, outputs)
    if report := None if outputs.dry_run else outputs.report:
        check_output(report, (".html", ".htm"), is_our_report, outputs.overwrite)
    found = dict(enumerate(find_recordings(paths)))
    # Absolute, since workers on a cluster start elsewhere.
    files = {index: Path(path).expanduser().absolute() for index, path in found.items()}
    if outputs.write_bids and not outputs.dry_run:
        _check_sidecars_closed(files.values(), outputs.write_events)
    folder = ResultsFolder(outputs.results, vars(job)) if outputs.results else None
    if folder and not outputs.dry_run:
        folder.create()
    review = Review(outputs.reviewed, found) if outputs.reviewed else None
    known = _reviewed(review, found, outputs.write_bids) if review else {}
    if folder:
        known |= _kept(folder, {i: files[i] for i in files if i not in known})
    new = {index: path for index, path in files.items() if index not in known}
    finished = run_all(job, new, n_jobs)
    if len(new) > 1:
        finished = iter(ProgressBar(finished, max_value=len(new), mesg="Recordings"))

    outcomes: dict[int, Outcome] = {}
    # Scans in threads share MNE's log level with this one, so put it back whatever they did.
    with _table(out, review) as table, log_level(mne_logger.level):
        for index, outcome in chain(known.items(), finished):
            # Here and not in the workers, which may be on other machines.
            outcome = _record(
                outcome or Outcome(error=_WORKER_DIED), files[index], outputs, folder
            )
            outcomes[index] = outcome
            if table is not None:
                table.add(index, _new_rows(found[index], outcome))
        recordings = [found[index] for index in outcomes if any(outcomes[index])]
        is_written = table is not None and _finish(table, recordings)
    if report and recordings and (reached_any(recordings) or not has_content(report)):
        study = [
            Listed(os.fspath(path), outcomes[index], _entries(index, path, review))
            for index, path in found.items()
        ]
        name = (out or outputs.reviewed or Path("flat")).with_suffix(".tsv").name
        with _as_file(out if is_written else None, study, review) as table_path:
            write_page(report, table_path, name, study, job, n_jobs)
    return {path: outcomes[index] for index, path in found.items()}


def _new_rows(path: PathLike, outcome: Outcome) -> list[Cells]:
    # The rows of a reviewed recording are in the table already.
    scanned = None if outcome.verdict else outcome.findings
    return recording_rows(os.fspath(path), scanned, outcome.error, outcome.skipped)


def _entries(index: int, path: PathLike, review: Review | None) -> list[str]:
    return [str(as_cell(os.fspath(path))), *(review.entries.get(index, ()) if review else ())]


@contextmanager
def _as_file(
    written: Path | None, study: list[Listed], review: Review | None
) -> Iterator[Path]:
    """Give the table of this run, which is written to a temporary folder if need be."""
    with tempfile.TemporaryDirectory() as folder:
        if not (path := written):
            rows = [row for listed in study for row in _new_rows(listed.path, listed.outcome)]
            path = Path(folder, "flat.tsv")
            path.write_bytes(review.merged(rows, path) if review else sealed_table(rows))
        yield path


def _check_table(out: Path, outputs: Outputs) -> None:
    reviewed = outputs.reviewed
    if reviewed and reviewed.is_file() and out.is_file() and out.samefile(reviewed):
        # All its edits are kept.
        check_writable(out)
    else:
        check_output(out, (".tsv", ".txt"), is_unedited_table, outputs.overwrite)


def _check_sidecars_closed(recordings: Iterable[Path], write_events: bool) -> None:
    """Name a sidecar that is open in a spreadsheet now, and not after the scan."""
    for path in recordings:
        if root := bids_root(path):
            for ending in (CHANNELS, EVENTS) if write_events else (CHANNELS,):
                for sidecar in inherited(path, root, ending)[:1]:
                    check_closed(sidecar)


def _reviewed(
    review: Review, found: Mapping[int, PathLike], write_bids: bool
) -> dict[int, Outcome]:
    """Return the outcomes of the recordings that the table lists, and name what it lacks."""
    outcomes = review.outcomes()
    if write_bids and (unlisted := [shown(found[i]) for i in found if i not in outcomes]):
        logger.warning(
            f"{review.sheet.name} has no verdict on {listing(unlisted)}, so what a scan finds "
            'there is written unreviewed. To mark nothing, give it a row that says "clean".'
        )
    for outcome in outcomes.values():
        for message in outcome.verdict.warnings if outcome.verdict else ():
            warn(message)
    if review.unused:
        logger.warning(
            f"{review.sheet.name} has rows for {review.unused}, which is not among the "
            "recordings of this run. If that is a mistyped name, correct it."
        )
    verdicts = [outcome.verdict for outcome in outcomes.values() if outcome.verdict]
    if unchecked := [verdict.n_unchecked for verdict in verdicts if verdict.n_unchecked]:
        logger.warning(
            f"Not checked by anyone: {count(sum(unchecked), 'row')} of {review.sheet.name}, in "
            f"{count(len(unchecked), 'recording')}. They are used as they are. Check them on "
            'the page of --report, or write "yes" in the column checked.'
        )
    logger.info(f"{count(len(outcomes), 'recording')} taken from {review.sheet.name}")
    return outcomes


def _kept(folder: ResultsFolder, files: Mapping[int, Path]) -> dict[int, Outcome]:
    """Return the outcomes that an earlier run has stored, and that still hold."""
    kept = {index: Outcome(old) for index in files if (old := folder.load(files[index]))}
    logger.info(f"{count(len(kept), 'result')} up to date, {len(files) - len(kept)} to scan")
    return kept


def reached_any(recordings: Iterable[PathLike]) -> bool:
    """Tell a run from a mistyped path, which must not cost the last table or report."""
    return any(os.path.lexists(Path(path).expanduser()) for path in recordings)


@contextmanager
def _table(out: Path | None, review: Review | None) -> Iterator[TableWriter | None]:
    table = (
        None
        if out is None
        else TableWriter(out, partial(review.merged, out=out) if review else None)
    )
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
        logger.warning(f"The earlier table may hold edits, and was kept as {shown(kept)}.")
    return True


def _record(
    outcome: Outcome, path: Path, outputs: Outputs, folder: ResultsFolder | None
) -> Outcome:
    """Write to the sidecars, and then the result, which our own change must not outdate."""
    findings, error = outcome.findings, outcome.error
    if findings is None:
        return outcome
    if outputs.write_bids:
        try:
            changes = _write_bids(findings, outcome.verdict, path, outputs)
        except (OSError, ValueError) as failure:
            error = f"Scanned, but not recorded: {cause_of(failure)}"
        else:
            outputs.say(shown("\n".join(changes)))
    if folder and outcome.stamps and not outputs.dry_run:
        try:
            folder.save(path, findings, outcome.stamps)
        except (OSError, ValueError) as failure:
            error = error or f"Scanned, but the result was not kept: {cause_of(failure)}"
    return outcome._replace(error=error)


def _write_bids(
    findings: Findings, verdict: Verdict | None, path: Path, outputs: Outputs
) -> list[str]:
    if (root := bids_root(path)) is None:
        raise ValueError("the file is not in a BIDS dataset.")
    status, bads = plan_status(findings, path, root, verdict)
    changes = [status]
    if outputs.write_events:
        data = {
            name
            for name, kind in zip(findings.ch_names, findings.ch_types, strict=True)
            if is_data(kind)
        }
        saw_all = (
            verdict.saw_all
            if verdict
            else saw_all_stretches(findings.method, len(findings.scanned & data), len(data))
        )
        with silence, open_recording(path) as raw:
            # A channel that is bad costs no time.
            was_bad = raw.info["bads"] if status.content is None else []
            raw.info["bads"] = [name for name in raw.ch_names if name in {*bads, *was_bad}]
            changes.append(plan_events(findings, raw, path, root, saw_all))
    if problem := what_would_be_lost(path, changes):
        raise ValueError(f"{problem} Nothing was written.")
    done = carry_out(changes, dry_run=outputs.dry_run)
    for problem in blank_lines_in_the_way(path, changes):
        logger.warning(problem)
    return done
