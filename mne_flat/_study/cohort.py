"""Scan many recordings, and hold the outcome."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from types import ModuleType
from typing import Literal

import mne

from .._detect.registry import method_facts
from .._findings.findings import Findings
from .._findings.missing import missing_channels
from .._findings.outcome import Outcome
from .._options import AllOptions, MethodName
from .._read.sidecars import entities
from .._result import FlatResult
from .._text.methods_paragraph import of_study
from .._text.summary import one_line
from .._text.tables import html_table
from .._util import lazy_types
from .._util.aliases import PathLike, Picks, Verbose
from .._util.checks import require
from .._util.files import as_path, optional_path, shown
from .._util.log import count, log_level, logger
from .._util.pickling import pickled_by_public_name
from .._viz.sensor_history import plot_sensor_history
from .files.opening import reopened
from .job import ScanJob
from .overview import NOTHING_TO_SCAN, Overview, add_study, summary
from .running import Outputs, run_study, split_options
from .sensors import SensorStates, date_of, history_of, states_of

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


@pickled_by_public_name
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
        The files that were skipped because they have nothing to scan.
    """

    results: dict[PathLike, FlatResult]
    errors: dict[PathLike, str]
    skipped: list[PathLike]
    _skip_reasons: dict[PathLike, str | None] | None = field(default=None, compare=False)
    _disputed: tuple[PathLike, ...] = field(default=(), compare=False)  # among the errors

    def __repr__(self) -> str:
        affected = sum(bool(scan.final_bads) for scan in self._scans().values())
        disputed = f", {len(self._disputed)} disputed" if self._disputed else ""
        return (
            f"<Cohort | {count(len(self.results), 'recording')} scanned, {affected} with "
            f"flat channels, {self._n_failed} failed{disputed}>"
        )

    def _repr_html_(self) -> str:
        body = [(path, one_line(found)) for path, found in self._scans().items()]
        for path, cause in self.errors.items():
            state = "Disputed" if path in self._disputed else "Failed"
            body.append((os.fspath(path), f"{state}: {cause}"))
        return html_table(["Recording", "Outcome"], body)

    def describe(self) -> str:
        """Write a short paragraph on the study, for the methods section of a paper.

        Returns
        -------
        str
            The version, the method and the options, and in how many recordings channels and
            time are marked, and how much.

        See Also
        --------
        Raw.flat.describe : The paragraph for one recording.

        Examples
        --------
        >>> import mne_flat
        >>> _ = mne_flat.datasets.simulate(20).save("a_raw.fif", overwrite=True, verbose=False)
        >>> cohort = mne_flat.scan_files("a_raw.fif", verbose=False)
        >>> print(cohort.describe())
        Flat channels and segments were detected in 1 recording with mne-flat ...
        """
        n_failed = len(self.errors.keys() - self.results.keys()) - len(self._disputed)
        return of_study([*self._scans().values()], n_failed, len(self._disputed), method_facts)

    def to_data_frame(
        self, by: Literal["recording", "channel"] = "recording"
    ) -> lazy_types.DataFrame:
        """Return a table of the recordings, or of their channels. This needs pandas.

        Parameters
        ----------
        by : "recording" | "channel"
            Whether each recording has one row (the default), or each scanned channel of each
            recording.

        Returns
        -------
        pandas.DataFrame
            By recording, the columns are ``file``, ``method``, ``n_channels``, ``n_bads``,
            ``bads``, ``n_stretches``, ``n_outages``, ``n_cautions``, ``seconds``,
            ``rejected_seconds``, ``rejected_percent`` and ``error``, then the BIDS entities
            from ``subject`` to ``recording``, and ``missing_channels``. The last are the
            channels that most recordings with the same cap have, and this one lacks. The
            numbers are those of the dataset that was written. A recording that could not be
            scanned has no numbers.

            By channel, they are ``file``, ``date``, the BIDS entities, ``channel``,
            ``ch_type``, ``bad``, ``reason``, ``flat_percent`` and ``level_db``. See
            :doc:`/sensors` for what they hold.

        See Also
        --------
        plot : Draw the sensors across the recordings.
        mne_flat.FlatResult.to_data_frame : The findings of one recording.

        Examples
        --------
        >>> import mne_flat
        >>> _ = mne_flat.datasets.simulate(20).save("a_raw.fif", overwrite=True, verbose=False)
        >>> cohort = mne_flat.scan_files("a_raw.fif", verbose=False)
        >>> cohort.to_data_frame().n_bads.tolist()
        [5]
        >>> int(cohort.to_data_frame(by="channel").bad.sum())
        5
        """
        if by not in ("recording", "channel"):
            raise ValueError(f'by must be "recording" or "channel", got {by!r}.')
        pandas = require("pandas", "pandas", "to_data_frame")
        return self._by_channel(pandas) if by == "channel" else self._by_recording(pandas)

    def _by_channel(self, pandas: ModuleType) -> lazy_types.DataFrame:
        titles = ["file", "date", *_ENTITIES.values(), *SensorStates._fields]
        columns: dict[str, list[object]] = {title: [] for title in titles}
        for path, findings in sorted(self._scans().items()):
            states, date = states_of(findings), date_of(findings)
            shared = {"file": path, "date": datetime.fromisoformat(date) if date else None}
            for title, value in (shared | _entities_of(path)).items():
                columns[title] += [value] * len(states.channel)
            for title, values in states._asdict().items():
                columns[title] += list(values)
        # Some files have a date that pandas cannot hold.
        dates = pandas.to_datetime(columns["date"], utc=True, errors="coerce")
        return pandas.DataFrame({**columns, "date": dates})

    def _by_recording(self, pandas: ModuleType) -> lazy_types.DataFrame:
        rows = {shown(path): dict[str, object]() for path in (*self.results, *self.errors)}
        missing = missing_channels(self._scans())
        for path, findings in self._scans().items():
            outcome = Outcome.of(findings, findings.final_segments())
            rows[path] |= {
                "method": findings.method or findings.source,
                "n_channels": outcome.n_channels,
                "n_bads": len(findings.final_bads),
                "bads": ", ".join(findings.final_bads),
                "missing_channels": ", ".join(missing[path]),
                "n_stretches": sum(outcome.segments.values()),
                "n_outages": outcome.n_outages,
                "n_cautions": len(findings.cautions),
                "seconds": outcome.seconds,
                "rejected_seconds": outcome.rejected_seconds,
                "rejected_percent": 100 * outcome.rejected_seconds / outcome.seconds,
            }
        for failed, cause in self.errors.items():
            rows[shown(failed)]["error"] = cause
        frame = pandas.DataFrame(
            [{"file": x} | rows[x] | _entities_of(x) for x in sorted(rows)],
            columns=[*_COLUMNS, *_ENTITIES.values(), "missing_channels"],
        )
        return frame.astype({name: "Int64" for name in _COLUMNS if name.startswith("n_")})

    def plot(self, *, show: bool = True) -> lazy_types.Figure:
        """Plot the level and flat time of the sensors across the recordings, by date.

        The figure shows the sensors that were flat, and those whose level stands out or changes
        most. A level is the amplitude in dB, relative to the median channel of its type in that
        recording. Nothing is marked because of it.

        Parameters
        ----------
        show : bool
            Whether to show the figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.

        See Also
        --------
        to_data_frame : With ``by="channel"``, the numbers of all sensors.

        Examples
        --------
        >>> import mne_flat
        >>> _ = mne_flat.datasets.simulate(20).save("a_raw.fif", overwrite=True, verbose=False)
        >>> figure = mne_flat.scan_files("a_raw.fif", verbose=False).plot(show=False)
        """
        if not self.results:
            raise ValueError(
                "No recording was scanned, so there is nothing to plot. See cohort.errors and "
                "cohort.skipped."
            )
        return plot_sensor_history(history_of(self._overview().by_label()), show=show)

    def add_to_report(self, report: mne.Report, *, verbose: Verbose = None) -> mne.Report:
        """Add the figure of :meth:`plot`, the flat sensors, and each recording's findings.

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

        See Also
        --------
        mne_flat.FlatResult.add_to_report : The same for one recording.

        Examples
        --------
        >>> import mne_flat
        >>> _ = mne_flat.datasets.simulate(20).save("a_raw.fif", overwrite=True, verbose=False)
        >>> cohort = mne_flat.scan_files("a_raw.fif", verbose=False)
        >>> import mne
        >>> report = cohort.add_to_report(mne.Report(verbose=False), verbose=False)
        """
        paths = {shown(path): as_path("path", path) for path in self.results}
        with log_level(verbose):
            add_study(report, self._overview(), lambda name: reopened(paths[name]))
        return report

    @property
    def _n_failed(self) -> int:
        return len(self.errors) - len(self._disputed)

    def _overview(self) -> Overview:
        errors = {shown(path): cause for path, cause in self.errors.items()}
        return Overview(
            self._scans(), errors, self._why_skipped(), {*map(shown, self._disputed)}
        )

    def _summary(self) -> list[str]:
        return summary(self._scans(), self._n_failed, len(self._disputed))

    def _why_skipped(self) -> dict[str, str]:
        reasons = self._skip_reasons or {}
        return {shown(path): reasons.get(path) or NOTHING_TO_SCAN for path in self.skipped}

    def _scans(self) -> dict[str, Findings]:
        return {shown(path): result._findings for path, result in self.results.items()}


def _entities_of(path: str) -> dict[str, str | None]:
    """Return the BIDS entities by the title of their column. Other files have none."""
    keys = entities(Path(path))
    return {title: keys.get(key) if "sub" in keys else None for key, title in _ENTITIES.items()}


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
    **options: lazy_types.Unpack[AllOptions],
) -> Cohort:
    """Scan many recordings for flat channels and segments.

    The recordings are never changed, and one that fails does not stop the others. Files are
    written only where an argument asks for them. The command ``mne-flat`` does the same.

    Parameters
    ----------
    paths : path-like | list of path-like
        Files, folders to search, patterns such as ``"study/*.fif"``, or the root of a BIDS
        dataset. A recording that is made of several files counts once.
    method : "auto" | "prep" | "maxwell" | "mce"
        The detection method. See :func:`scan`.
    picks : str | list | slice | None
        The channels to scan. See :func:`scan`.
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
        A corrected table, or one from each reviewer. The recordings that it lists are not
        scanned again. Other recordings are scanned with the options of the table, unless you
        give your own. ``out`` may be the same file, which then keeps its edits.
    results : path-like | None
        A folder in which the result of each recording is stored as JSON. A later run scans a
        recording again only if the file, the options or the version of mne-flat has changed.
    overwrite : bool
        Whether ``out`` and ``report`` may replace any other file.
    write_bids : bool
        Whether to record each result with :meth:`FlatResult.to_bids`. With ``reviewed``,
        this also removes those of our marks that the reviewer has cleared.
    write_events : bool
        Whether ``write_bids`` also puts the segments into ``events.tsv``, in the place of
        those that it wrote earlier.
    same_bads : bool | "session"
        If True, a bad channel is also marked in the other runs of its task, because MNE cannot
        join runs whose bad channels differ. With "session", it is marked in all tasks and runs
        of the session. It needs ``write_bids`` or ``write_repaired``.
    write_repaired : path-like | None
        A new folder for a copy of the BIDS dataset, with the recordings repaired and the marks
        in its sidecars. ``paths`` must be the root of the dataset, which is not changed. A
        later call leaves the unchanged recordings in the folder alone.
    dry_run : bool
        Whether to write no file at all, and only log what would be changed.
    verbose : bool | str | int | None
        MNE's log level for this call.
    **options
        Options of the method, such as ``bad_percent=10``. See :func:`scan`. With
        ``write_repaired``, also ``max_error`` and ``label`` of :func:`repair`. Reconstructed
        segments go into ``events.tsv`` only if you give a ``label``.

    Returns
    -------
    Cohort
        The results and errors, by path.

    See Also
    --------
    scan : Scan one recording.
    Raw.flat.apply : Mark what the table says of one recording.

    Examples
    --------
    >>> import mne_flat
    >>> _ = mne_flat.datasets.simulate(20).save("a_raw.fif", overwrite=True, verbose=False)
    >>> mne_flat.scan_files("*.fif", out="flat.tsv", report="flat.html", verbose=False)
    <Cohort | 1 recording scanned, 1 with flat channels, 0 failed>
    """
    tables = reviewed if isinstance(reviewed, list | tuple) else [reviewed]
    of_scan, of_repair = split_options(options)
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
        repair_options=of_repair,
    )
    job = ScanJob(method, picks, of_scan)
    with log_level(verbose):
        cohort = run(paths, job, n_jobs, outputs)
        logger.info("\n".join(cohort._summary()))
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
        tuple(path for path, o in outcomes.items() if o.decision and o.decision.dispute),
    )
