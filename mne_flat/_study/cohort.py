"""Scan many recordings, and hold the outcome."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from .. import _bids, _report
from .._checks import check_flags, require
from .._findings import Findings
from .._internals import ProgressBar, logger
from .._log import count, log_level, warn
from .._methods import configure
from .._result import FlatResult
from .._scanning import run_scan
from .._summary import html_table, one_line
from .._types import Picks, Verbose
from .discovery import PathLike, find_recordings
from .opening import NotARecordingError, as_bids_path, open_recording
from .table import Table

if TYPE_CHECKING:
    from mne import Report


@dataclass(frozen=True, repr=False)
class Cohort:
    """The outcome of :func:`scan_files`.

    A recording's key is its path as given, or the path at which it was found in a folder.
    """

    #: The :class:`FlatResult` of each recording that could be scanned.
    results: dict[PathLike, FlatResult]
    #: The cause of each failure, as text.
    errors: dict[PathLike, str]
    #: The files that were passed over because they hold no recording.
    skipped: list[PathLike]

    def __repr__(self) -> str:
        affected = sum(bool(result.bads) for result in self.results.values())
        return (
            f"<Cohort | {count(len(self.results), 'recording')} scanned, {affected} with "
            f"flat channels, {len(self.errors)} failed>"
        )

    def _repr_html_(self) -> str:
        body = [(path, one_line(scan)) for path, scan in self._scans().items()]
        body += [(os.fspath(path), f"Failed: {cause}") for path, cause in self.errors.items()]
        return html_table(["Recording", "Outcome"], body)

    def add_to_report(self, report: Report, *, verbose: Verbose = None) -> Report:
        """Add the sensors that are flat across recordings, and each recording's findings.

        Parameters
        ----------
        report : mne.Report
            The report.
        verbose : bool | str | int | None
            MNE's log level for this call.

        Returns
        -------
        mne.Report
            The same report.
        """
        errors = {os.fspath(path): cause for path, cause in self.errors.items()}
        with log_level(verbose):
            _report.add_study(report, self._scans(), errors)
        return report

    def _scans(self) -> dict[str, Findings]:
        return {os.fspath(path): result._findings for path, result in self.results.items()}


class _Outcome(NamedTuple):
    """Neither findings nor an error means that the file holds no recording."""

    position: int
    findings: Findings | None = None
    error: str | None = None


def scan_files(
    paths: PathLike | Iterable[PathLike],
    *,
    method: str = "auto",
    picks: Picks = None,
    n_jobs: int | None = None,
    out: PathLike | None = None,
    write_bids: bool = False,
    verbose: Verbose = None,
    **options: Any,
) -> Cohort:
    """Scan many recordings. One that fails does not stop the rest.

    Parameters
    ----------
    paths : path-like | list of path-like
        Files, folders to search, or the root of a BIDS dataset. A recording that is made
        of several files counts once.
    method : "auto" | "prep" | "maxwell" | "mce"
        See :func:`scan`.
    picks : str | list | slice | None
        See :func:`scan`.
    n_jobs : int | None
        The number of workers, -1 for all cores. None is one, unless
        ``joblib.parallel_config`` says otherwise. Needs the extra ``parallel``.
    out : path-like | None
        A ``.tsv`` file for the table of findings, replaced if it exists. Rows are written
        as recordings finish, so an interrupted run keeps them.
    write_bids : bool
        Whether to record each result with :meth:`FlatResult.to_bids`.
    verbose : bool | str | int | None
        MNE's log level for this call.
    **options
        The method's options; see :func:`scan`.

    Returns
    -------
    Cohort
        The results and errors, by path.
    """
    configure(method, options)
    check_flags(write_bids=write_bids)
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be a number of workers, -1 or None, got {n_jobs!r}.")
    if out is not None:
        check_output(out, (".tsv", ".txt"))
    if write_bids:
        require("mne_bids", "bids", "Writing to BIDS")

    with log_level(verbose), ExitStack() as stack:
        found = find_recordings(paths)
        # Absolute, since workers on a cluster start elsewhere.
        files = [Path(path).expanduser().absolute() for path in found]
        table = None
        if out is not None and found:
            file = (
                Path(out).expanduser().open("w", encoding="utf-8", errors="replace", newline="")
            )
            table = Table(stack.enter_context(file))
        progress = (
            stack.enter_context(ProgressBar(len(found), mesg="Recordings"))
            if len(found) > 1
            else None
        )
        outcomes = []
        for outcome in _scan_all(files, n_jobs, method, picks, options):
            if write_bids and outcome.findings is not None:
                # Here and not in the workers, because recordings may share a channels.tsv.
                outcome = outcome._replace(
                    error=_record(outcome.findings, files[outcome.position])
                )
            if table is not None:
                table.add(os.fspath(found[outcome.position]), outcome.findings, outcome.error)
            if progress is not None:
                progress.update_with_increment_value(1)
            outcomes.append(outcome)
        stack.close()
        outcomes.sort(key=lambda outcome: outcome.position)
        cohort = Cohort(
            {found[i]: FlatResult(findings) for i, findings, _ in outcomes if findings},
            {found[i]: error for i, _, error in outcomes if error},
            [found[i] for i, findings, error in outcomes if not findings and not error],
        )
        logger.info(repr(cohort))
    return cohort


def check_output(path: PathLike, endings: tuple[str, ...]) -> None:
    """Refuse a place that cannot be written, and a name that may be a recording's."""
    path = Path(path).expanduser()
    if path.suffix.lower() not in endings or path.is_dir():
        raise ValueError(f"Cannot write to {path}: give a file name that ends in {endings[0]}.")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"Cannot write to {path}: create the folder {path.parent}.")


def _scan_all(files: list[Path], n_jobs: int | None, *how: Any) -> Iterator[_Outcome]:
    try:
        joblib = require("joblib", "parallel", "Scanning in parallel")
    except ImportError as error:
        if n_jobs not in (None, 1):
            warn(f"{error} Until then, files are scanned one by one.")
        return (_scan_one(*job, *how) for job in enumerate(files))
    # One file a task, in any order, so that each is saved as soon as it is done.
    parallel = joblib.Parallel(n_jobs, return_as="generator_unordered", batch_size=1)
    return iter(parallel(joblib.delayed(_scan_one)(*job, *how) for job in enumerate(files)))


def _scan_one(
    position: int, path: Path, method: str, picks: Picks, options: Mapping[str, Any]
) -> _Outcome:
    try:
        with log_level("error"):
            return _Outcome(position, run_scan(open_recording(path), method, picks, options))
    except NotARecordingError:
        return _Outcome(position)
    except Exception as error:  # Readers raise every kind on a damaged file.
        return _Outcome(position, error=_cause(error))


def _record(findings: Findings, path: Path) -> str | None:
    try:
        if (bids_path := as_bids_path(path)) is None:
            return "Scanned, but not recorded: the file is not in a BIDS dataset."
        with log_level("error"):
            _bids.write_status(findings, bids_path)
    except (OSError, RuntimeError, ValueError) as error:
        return f"Scanned, but not recorded: {_cause(error)}"
    return None


def _cause(error: Exception) -> str:
    message = " ".join(str(error).split())
    if message and isinstance(error, ImportError | OSError | RuntimeError | ValueError):
        return message
    return f"The file may be damaged or truncated ({type(error).__name__}: {message})."
