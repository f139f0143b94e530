"""Scan many recordings, and hold the outcome."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from .._api import scan
from .._detect.registry import method_facts
from .._findings.findings import Findings
from .._findings.missing import missing_channels
from .._findings.outcome import Outcome
from .._options import MethodName, ScanOptions, with_options
from .._read.sidecars import entities
from .._result import FlatResult
from .._text.methods_paragraph import of_study
from .._text.summary import one_line
from .._text.tables import html_table
from .._util.aliases import PathLike, Picks, Verbose
from .._util.checks import require
from .._util.files import as_path, optional_path, shown
from .._util.log import count, log_level, logger
from .files.opening import reopened
from .job import ScanJob
from .overview import NOTHING_TO_SCAN, Overview, add_study, summary
from .running import Outputs, run_study

if TYPE_CHECKING:
    from mne import Report
    from pandas import DataFrame
    from typing_extensions import Unpack

_COLUMNS = (
    *("file", "method", "n_channels", "n_bads", "bads", "n_stretches", "n_outages"),
    *("n_cautions", "seconds", "rejected_seconds", "rejected_percent", "error"),
)
# The title of a column, by the key of the entity in a BIDS name.
_ENTITIES = {
    "sub": "subject",
    "ses": "session",
    "task": "task",
    "acq": "acquisition",
    "run": "run",
    "proc": "processing",
    "recording": "recording",
}


@dataclass(frozen=True, repr=False)
class Cohort:
    """The outcome of :func:`scan_files`.

    A recording's key is its path as given, or the path at which it was found in a folder.

    Attributes
    ----------
    results : dict
        The :class:`FlatResult` of each recording that could be scanned.
    errors : dict
        The cause of each failure, as text.
    skipped : list
        The files that were passed over because they have nothing to scan.
    """

    results: dict[PathLike, FlatResult]
    errors: dict[PathLike, str]
    skipped: list[PathLike]
    _skip_reasons: dict[PathLike, str | None] | None = field(default=None, compare=False)

    def __repr__(self) -> str:
        affected = sum(bool(scan.final_bads) for scan in self._scans().values())
        return (
            f"<Cohort | {count(len(self.results), 'recording')} scanned, {affected} with "
            f"flat channels, {len(self.errors)} failed>"
        )

    def _repr_html_(self) -> str:
        body = [(path, one_line(found)) for path, found in self._scans().items()]
        body += [(os.fspath(path), f"Failed: {cause}") for path, cause in self.errors.items()]
        return html_table(["Recording", "Outcome"], body)

    def describe(self) -> str:
        """Write a short paragraph on the study, for the methods section of a paper.

        Returns
        -------
        str
            The version, the method and the options, and in how many recordings channels and
            time are marked, and how much.
        """
        n_failed = len(self.errors.keys() - self.results.keys())
        return of_study(list(self._scans().values()), n_failed, method_facts)

    def to_data_frame(self) -> DataFrame:
        """Tabulate the recordings, one a row, for a supplement. Needs the extra ``pandas``.

        Returns
        -------
        pandas.DataFrame
            With the columns ``file``, ``method``, ``n_channels``, ``n_bads``, ``bads``,
            ``n_stretches``, ``n_outages``, ``n_cautions``, ``seconds``, ``rejected_seconds``,
            ``rejected_percent`` and ``error``, then the BIDS entities from ``subject`` to
            ``recording``, and ``missing_channels``. The last are the channels that most
            recordings with the same cap have, and this one lacks. The numbers are those of the
            dataset that was written. A recording that could not be scanned has no numbers.
        """
        pandas = require("pandas", "pandas", "to_data_frame")
        rows = {shown(path): dict[str, object]() for path in (*self.results, *self.errors)}
        missing = missing_channels(self._scans())
        for path, findings in self._scans().items():
            outcome = Outcome.of(findings, findings.final_stretches())
            rows[path] |= {
                "method": findings.method,
                "n_channels": outcome.n_channels,
                "n_bads": len(findings.final_bads),
                "bads": ", ".join(findings.final_bads),
                "missing_channels": ", ".join(missing[path]),
                "n_stretches": sum(outcome.stretches.values()),
                "n_outages": outcome.n_outages,
                "n_cautions": len(findings.cautions),
                "seconds": outcome.seconds,
                "rejected_seconds": outcome.rejected_seconds,
                "rejected_percent": 100 * outcome.rejected_seconds / outcome.seconds,
            }
        for failed, cause in self.errors.items():
            rows[shown(failed)]["error"] = cause
        for path, row in rows.items():
            if "sub" in (keys := entities(Path(path))):
                row |= {title: keys.get(key) for key, title in _ENTITIES.items()}
        frame = pandas.DataFrame(
            [{"file": x} | rows[x] for x in sorted(rows)],
            columns=[*_COLUMNS, *_ENTITIES.values(), "missing_channels"],
        )
        return frame.astype({name: "Int64" for name in _COLUMNS if name.startswith("n_")})

    def add_to_report(self, report: Report, *, verbose: Verbose = None) -> Report:
        """Add the sensors that are flat across recordings, and each recording's findings.

        Failures and the worst recordings come first. Only the worst few get figures, for
        which their files are opened again if they are still there.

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
        paths = {shown(path): as_path("path", path) for path in self.results}
        errors = {shown(path): cause for path, cause in self.errors.items()}
        with log_level(verbose):
            overview = Overview(self._scans(), errors, self._why_skipped())
            add_study(report, overview, lambda name: reopened(paths[name]))
        return report

    def _why_skipped(self) -> dict[str, str]:
        reasons = self._skip_reasons or {}
        return {shown(path): reasons.get(path) or NOTHING_TO_SCAN for path in self.skipped}

    def _scans(self) -> dict[str, Findings]:
        return {shown(path): result._findings for path, result in self.results.items()}


# Pickles name a class by its module, and only the public name is sure to stay.
Cohort.__module__ = "mne_flat"


@with_options(scan)
def scan_files(
    paths: PathLike | Iterable[PathLike],
    *,
    method: MethodName = "auto",
    picks: Picks = None,
    n_jobs: int | None = None,
    out: PathLike | None = None,
    report: PathLike | None = None,
    reviewed: PathLike | Sequence[PathLike] | None = None,
    results: PathLike | None = None,
    overwrite: bool = False,
    write_bids: bool = False,
    write_events: bool = False,
    same_bads: bool | Literal["session"] = False,
    write_repaired: PathLike | None = None,
    dry_run: bool = False,
    verbose: Verbose = None,
    **options: Unpack[ScanOptions],
) -> Cohort:
    """Scan many recordings. One that fails does not stop the rest.

    Parameters
    ----------
    paths : path-like | list of path-like
        Files, folders to search, patterns such as ``"study/*.fif"``, or the root of a BIDS
        dataset. A recording that is made of several files counts once.
    method : "auto" | "prep" | "maxwell" | "mce"
        See :func:`scan`.
    picks : str | list | slice | None
        See :func:`scan`.
    n_jobs : int | None
        The number of workers, -1 for all cores. None is one, unless
        ``joblib.parallel_config`` says otherwise. Needs the extra ``parallel``.
    out : path-like | None
        A ``.tsv`` file for the table of findings. It replaces an earlier table that
        nobody has edited. An interrupted run keeps its finished rows, and says where.
    report : path-like | None
        An ``.html`` file for the review page. It shows the samples behind each finding, takes
        your decisions, and saves them as a table for ``reviewed``.
    reviewed : path-like | list of path-like | None
        A corrected table, or one from each reviewer. A recording that it lists takes its
        findings from there, and any other is scanned, with the table's options where you give
        none. ``out`` may be the same file, which keeps its edits and gains rows.
    results : path-like | None
        A folder that keeps each recording's result as JSON. A rerun scans only those that
        are new or changed, or whose options or version of mne-flat differ.
    overwrite : bool
        Whether ``out`` and ``report`` may replace any other file.
    write_bids : bool
        Whether to record each result with :meth:`FlatResult.to_bids`. With ``reviewed``,
        this also takes back those of our marks that the reviewer has cleared.
    write_events : bool
        Whether ``write_bids`` also puts the stretches into ``events.tsv``, in the place of
        those that it wrote earlier.
    same_bads : bool | "session"
        If True, a bad channel is also marked in the other runs of its task, because MNE cannot
        join runs whose bad channels differ. With "session", it is marked in all tasks and runs
        of the session. It needs ``write_bids`` or ``write_repaired``.
    write_repaired : path-like | None
        A new folder for a copy of the BIDS dataset, with the recordings repaired and the marks
        in its sidecars. ``paths`` must be the root of the dataset, which is not changed.
    dry_run : bool
        Whether to write no file at all, and only log what ``write_bids`` would change.
    verbose : bool | str | int | None
        MNE's log level for this call.
    **options
        The method's options; see :func:`scan`.

    Returns
    -------
    Cohort
        The results and errors, by path.
    """
    tables = reviewed if isinstance(reviewed, list | tuple) else [reviewed]
    outputs = Outputs(
        table=optional_path("out", out),
        report=optional_path("report", report),
        results=optional_path("results", results),
        repaired=optional_path("write_repaired", write_repaired),
        reviewed=[as_path("reviewed", table) for table in tables if table is not None],
        overwrite=overwrite,
        write_bids=write_bids,
        write_events=write_events,
        same_bads=same_bads,
        dry_run=dry_run,
    )
    job = ScanJob(method, picks, options)
    with log_level(verbose):
        cohort = run(paths, job, n_jobs, outputs)
        logger.info("\n".join(summary(cohort._scans(), len(cohort.errors))))
    return cohort


def run(
    paths: PathLike | Iterable[PathLike],
    job: ScanJob,
    n_jobs: int | None,
    outputs: Outputs,
) -> Cohort:
    """Do the work of :func:`scan_files` and of the command."""
    outcomes = run_study(paths, job, n_jobs, outputs)
    return Cohort(
        {path: FlatResult(o.findings) for path, o in outcomes.items() if o.findings},
        {path: o.error for path, o in outcomes.items() if o.error},
        [path for path, o in outcomes.items() if not o.findings and not o.error],
        {path: o.skipped for path, o in outcomes.items() if o.skipped},
    )
