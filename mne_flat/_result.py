"""What a scan returns."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

from numpy.typing import NDArray

from ._detect.registry import method_facts
from ._edit import channel_lists, marking
from ._findings.findings import EpochSpan, Findings, Span
from ._findings.repairs import Repair
from ._findings.stored import from_state, to_state, write_json
from ._text import tables
from ._text.evidence import Evidence, list_evidence
from ._text.methods_paragraph import of_findings
from ._text.summary import one_line
from ._util.aliases import Bools, PathLike, Verbose
from ._util.checks import check_flags, check_instance, require
from ._util.files import as_path
from ._util.log import log_level
from ._viz.exhibits import has_scanned_samples
from ._viz.overview import plot_overview
from ._viz.report import add_recording

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from mne import Report
    from mne_bids import BIDSPath
    from pandas import DataFrame

    from ._util.aliases import Instance

InstanceT = TypeVar("InstanceT", bound="Instance")


@dataclass(frozen=True, repr=False, eq=False)
class FlatResult:
    """The findings of one scan, as returned by :func:`scan`.

    A result is immutable and picklable, and holds no samples. Its lists and dicts are
    copies, which are yours to change.
    """

    _findings: Findings
    # One that was read from a file can easily meet the wrong recording.
    _was_read: bool = False

    @property
    def method(self) -> str:
        """The method that made the result."""
        return self._findings.method

    @property
    def ch_names(self) -> list[str]:
        """All channels of the recording, scanned or not: the rows of :meth:`mask`."""
        return list(self._findings.ch_names)

    @property
    def bads(self) -> list[str]:
        """The flat channels, in channel order, whether or not they are marked yet."""
        return list(self._findings.reasons)

    @property
    def reasons(self) -> dict[str, str]:
        """Why each channel is in :attr:`bads`.

        One of ``"zero"``, ``"stuck"``, ``"saturated"``, ``"weak"``, ``"drift"``,
        ``"interpolated"``, ``"duplicate"`` and ``"non-finite"``, or ``"flat"`` from
        ``"maxwell"``, which does not say more.
        """
        return dict(self._findings.reasons)

    @property
    def spans(self) -> list[Span] | list[EpochSpan]:
        """The flat stretches, in order of time, those of bad channels included.

        Each is a named tuple ``(channel, start, stop, reason)``, where ``start`` and
        ``stop`` index the data as ``get_data`` returns it. The channel of an outage is
        None, as is that of a blank, whose reason is ``"blanked"``. For Epochs there is a
        fifth field, the index ``epoch``.
        """
        return self._findings.list_spans()

    @property
    def references(self) -> list[str]:
        """The zero channels recognised as the EEG reference, which are not bad."""
        return list(self._findings.references)

    @property
    def noisy(self) -> list[str]:
        """The noisy channels, if the scan had ``noisy=True``."""
        return list(self._findings.noisy)

    @property
    def repairs(self) -> list[Repair]:
        """The segments that :func:`repair` has considered, in order of time.

        Each is a named tuple ``(channel, start, stop, reconstructed, error)``. A long segment
        has one entry for each run of reconstructed or refused samples. The list is empty after
        a scan, and has no outages, since nothing is left to reconstruct those from.
        """
        return list(self._findings.repairs)

    @property
    def cautions(self) -> list[str]:
        """Sentences on what the scan could not judge, or doubts and does not mark."""
        return [caution.text for caution in self._findings.cautions]

    @property
    def evidence(self) -> list[Evidence]:
        """Each bad channel, stretch and outage with its grounds; print one for a sentence."""
        return list_evidence(self._findings)

    @property
    def scores(self) -> dict[str, NDArray[Any]]:
        """The numbers and limits behind the verdict, as read-only arrays.

        Their rows follow ``scores["ch_names"]``.
        """
        views = {key: values.view() for key, values in self._findings.scores.items()}
        for view in views.values():
            view.flags.writeable = False
        return views

    def __repr__(self) -> str:
        return f"<FlatResult | {one_line(self._findings)}>"

    def _repr_html_(self) -> str:
        return tables.to_html(self._findings)

    def __getstate__(self) -> dict[str, Any]:
        return to_state(self._findings)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The first release pickled its attributes; see _old_pickles.
        findings = state.get("_findings") or from_state(state, "The pickle")
        object.__setattr__(self, "_findings", findings)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Store all of the result as JSON, for :func:`read_result`.

        Parameters
        ----------
        path : path-like
            The file. An earlier result of that name is replaced.
        overwrite : bool
            Whether any other file may be replaced.
        """
        check_flags(overwrite=overwrite)
        write_json(as_path("path", path), to_state(self._findings), overwrite)

    def apply(
        self,
        inst: InstanceT,
        *,
        drop: bool = False,
        ch_names: bool = True,
        verbose: Verbose = None,
    ) -> InstanceT:
        """Mark the findings on a recording, in place.

        Parameters
        ----------
        inst : mne.io.Raw | mne.Epochs | mne.Evoked
            What was scanned, or a processed copy. If there are stretches to annotate,
            it must have the same samples: neither cropped nor resampled. A result that
            was read from a file warns if this looks like another recording.
        drop : bool
            Whether to drop the epochs in which a good channel is flat. Epochs only.
        ch_names : bool
            Whether the BAD annotations name their channels; see :func:`find`.
        verbose : bool | str | int | None
            MNE's log level for this call.

        Returns
        -------
        mne.io.Raw | mne.Epochs | mne.Evoked
            The same object.
        """
        with log_level(verbose):
            if self._was_read:
                marking.warn_if_other_recording(self._findings, inst)
            marking.apply(self._findings, inst, drop=drop, ch_names=ch_names)
        return inst

    def mask(self) -> Bools:
        """Show which samples of which channel are flat.

        Returns
        -------
        numpy.ndarray
            Booleans, shaped as the data of all channels: (channel, time), or (epoch,
            channel, time). A method that finds no stretches fills whole bad channels.
        """
        return self._findings.mask()

    def to_data_frame(self) -> DataFrame:
        """Tabulate the findings, one a row. Needs the extra ``pandas``.

        Returns
        -------
        pandas.DataFrame
            With the columns ``finding`` (bad, noisy, partner, reference, span, outage,
            blank or caution), ``channel``, ``reason``, ``start`` and ``stop`` in samples,
            ``onset`` and ``duration`` in seconds, and ``epoch`` for Epochs. After a repair,
            each entry of :attr:`repairs` has a row with the finding "repair", and there are two
            more columns, ``reconstructed`` and ``error``.
        """
        pandas = require("pandas", "pandas", "to_data_frame")
        rows, repairs = tables.rows(self._findings), self._findings.repairs
        table = pandas.DataFrame(
            [*rows, *tables.repair_rows(self._findings)], columns=tables.Row._fields
        )
        if repairs:
            flags = [None] * len(rows) + [repair.reconstructed for repair in repairs]
            table["reconstructed"] = pandas.array(flags, "boolean")
            table["error"] = [math.nan] * len(rows) + [repair.error for repair in repairs]
        table = table.astype(dict.fromkeys(("start", "stop", "epoch"), "Int64"))
        return table if self._findings.selection is not None else table.drop(columns="epoch")

    def describe(self) -> str:
        """Write a short paragraph for the methods section of a paper.

        Returns
        -------
        str
            The version, the method, the options that were changed, and what :meth:`apply`
            marks.
        """
        return of_findings(self._findings, method_facts)

    def to_text(self) -> str:
        """Write the flat and noisy channels as :meth:`Raw.flat.mark` takes them.

        Returns
        -------
        str
            For example ``"MEG 0113 2443, EEG 053"``.
        """
        return channel_lists.format_channels(self._findings.marked)

    def plot(self, inst: Instance | None = None, *, show: bool = True) -> Figure:
        """Draw when and where channels are flat, and each score against its limit.

        Parameters
        ----------
        inst : mne.io.Raw | mne.Epochs | mne.Evoked | None
            What was scanned. With it, the samples around up to six findings are drawn too,
            each above a healthy neighbour and with its evidence.
        show : bool
            Whether to show the figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.
        """
        if inst is not None:
            check_instance(inst)
            if not has_scanned_samples(self._findings, inst):
                raise ValueError(
                    "This is not the data that was scanned: its kind, length or rate differs. "
                    "Plot before cropping or resampling, or scan again."
                )
            if self._was_read:
                marking.warn_if_other_recording(self._findings, inst)
        return plot_overview(self._findings, inst, show=show)

    def add_to_report(
        self,
        report: Report,
        inst: Instance,
        *,
        title: str = "Flat channels",
        verbose: Verbose = None,
    ) -> Report:
        """Add the findings, their plot and the clean spectrum to a report.

        Parameters
        ----------
        report : mne.Report
            The report.
        inst : mne.io.Raw | mne.Epochs | mne.Evoked
            What was scanned, for the samples and the spectrum. It is not changed.
        title : str
            The name of the section. A section of that name is replaced.
        verbose : bool | str | int | None
            MNE's log level for this call.

        Returns
        -------
        mne.Report
            The same report.
        """
        with log_level(verbose):
            add_recording(report, self._findings, inst, title)
        return report

    def to_bids(self, bids_path: BIDSPath, *, verbose: Verbose = None) -> None:
        """Record the flat and noisy channels in ``channels.tsv``. Needs the extra ``bids``.

        Each gets the status ``bad``, and its reason is added to any earlier description.
        No other byte changes, a second call writes nothing, and a row that was set back
        to ``good`` stays so. An inherited file is copied beside the recording first. If
        mne-bids will not read the marks back, as from a file in quotes, the log says so.

        Parameters
        ----------
        bids_path : mne_bids.BIDSPath
            The recording that was scanned.
        verbose : bool | str | int | None
            MNE's log level for this call.
        """
        from ._study.recording_bids import write_status

        with log_level(verbose):
            write_status(self._findings, bids_path)
