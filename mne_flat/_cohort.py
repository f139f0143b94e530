"""Scan many recordings, and hold the outcome."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Any

from ._detect.registry import configure
from ._findings.findings import Findings
from ._findings.words import html_table, one_line
from ._result import FlatResult
from ._study.running import Job, run_study
from ._util.aliases import PathLike, Picks, Verbose
from ._util.checks import check_flags, require
from ._util.files import as_path, shown
from ._util.log import count, log_level
from ._util.mne_internals import logger
from ._viz.report import add_study

if TYPE_CHECKING:
    from mne import Report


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
        errors = {shown(path): cause for path, cause in self.errors.items()}
        with log_level(verbose):
            add_study(report, self._scans(), errors)
        return report

    def _scans(self) -> dict[str, Findings]:
        return {shown(path): result._findings for path, result in self.results.items()}


def scan_files(
    paths: PathLike | Iterable[PathLike],
    *,
    method: str = "auto",
    picks: Picks = None,
    n_jobs: int | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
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
        A ``.tsv`` file for the table of findings. It replaces an earlier table that
        nobody has edited. An interrupted run keeps its finished rows, and says where.
    overwrite : bool
        Whether ``out`` may replace any other file.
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
    check_flags(write_bids=write_bids, overwrite=overwrite)
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be a number of workers, -1 or None, got {n_jobs!r}.")
    if write_bids:
        require("mne_bids", "bids", "Writing to BIDS")
    table = None if out is None else as_path("out", out)
    with log_level(verbose):
        outcomes = run_study(
            paths,
            Job(method, picks, options),
            n_jobs,
            out=table,
            overwrite=overwrite,
            write_bids=write_bids,
        )
        cohort = Cohort(
            {path: FlatResult(o.findings) for path, o in outcomes.items() if o.findings},
            {path: o.error for path, o in outcomes.items() if o.error},
            [path for path, o in outcomes.items() if not o.findings and not o.error],
        )
        logger.info(repr(cohort))
    return cohort
