"""What a scan returns."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, TypeVar

import mne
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
from ._util import lazy_types
from ._util.aliases import Bools, Instance, PathLike, Verbose
from ._util.checks import check_flags, check_instance, require
from ._util.files import as_path
from ._util.log import log_level
from ._util.pickling import pickled_by_public_name
from ._viz.exhibits import has_scanned_samples
from ._viz.overview import plot_overview
from ._viz.report import add_recording

InstanceT = TypeVar("InstanceT", bound=Instance)


@pickled_by_public_name
@dataclass(frozen=True, repr=False, eq=False)
class FlatResult:
    """The findings of one scan, as returned by :func:`scan`.

    A result is immutable and picklable, and holds no samples. The lists and dicts that it
    returns are copies, so changing them has no effect on the result.

    See Also
    --------
    scan : Make a result.
    read_result : Read a saved result.

    Examples
    --------
    >>> import mne_flat
    >>> raw = mne_flat.datasets.simulate()
    >>> result = raw.flat.scan(picks="eeg", verbose=False)
    >>> print(result.evidence[0])
    EEG 005 is stuck at one value throughout.
    """

    _findings: Findings
    # One that was read from a file can easily meet the wrong recording.
    _was_read: bool = False

    @property
    def method(self) -> str:
        """The method that made the result, or ``"table"`` if it comes from a reviewed table."""
        return self._findings.source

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
        """The flat segments, in order of time, those of bad channels included.

        Each is a named tuple ``(channel, start, stop, reason)``, where ``start`` and
        ``stop`` index the data as ``get_data`` returns it. The channel of an outage is
        None, as is that of a blank, whose reason is ``"blanked"``. For Epochs there is a
        fifth field, the index ``epoch``.
        """
        return self._findings.list_spans()

    @property
    def references(self) -> list[str]:
        """The zero channels recognized as the EEG reference, which are not bad."""
        return list(self._findings.references)

    @property
    def noisy(self) -> list[str]:
        """The noisy channels, if the scan had ``noisy=True``."""
        return list(self._findings.noisy)

    @property
    def repairs(self) -> list[Repair]:
        """The segments that :func:`repair` has considered, in order of time.

        Each is a named tuple ``(channel, start, stop, reconstructed, error)``. A long segment
        has one entry for each part that was or was not reconstructed. The list is empty after
        a scan. It has no outages, since those cannot be reconstructed.
        """
        return list(self._findings.repairs)

    @property
    def cautions(self) -> list[str]:
        """Messages about what the scan could not check, or found doubtful and did not mark."""
        return [caution.text for caution in self._findings.cautions]

    @property
    def evidence(self) -> list[Evidence]:
        """The measurements behind each finding. Print an entry to get a sentence."""
        return list_evidence(self._findings)

    @property
    def scores(self) -> dict[str, NDArray[Any]]:
        """The scores and thresholds of all channels, as read-only arrays.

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
        """Save the result as JSON.

        Parameters
        ----------
        path : path-like
            The file. An earlier result of that name is replaced.
        overwrite : bool
            Whether any other file may be replaced.

        See Also
        --------
        mne_flat.read_result : Read the file.

        Examples
        --------
        >>> import mne_flat
        >>> raw = mne_flat.datasets.simulate()
        >>> result = raw.flat.scan(picks="eeg", verbose=False)
        >>> result.save("result.json")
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

        The call changes ``info["bads"]`` and the annotations as :func:`find` does.

        Parameters
        ----------
        inst : mne.io.Raw | mne.Epochs | mne.Evoked
            The data that was scanned, or a processed copy. If there are segments to annotate,
            it must not have been cropped or resampled. If the result was read from a file,
            there is a warning when the data looks like another recording.
        drop : bool
            Whether to drop the epochs in which a good channel is flat. Epochs only.
        ch_names : bool
            Whether each annotation names its channels. See :func:`find`.
        verbose : bool | str | int | None
            MNE's log level for this call.

        Returns
        -------
        mne.io.Raw | mne.Epochs | mne.Evoked
            The same object.

        See Also
        --------
        mne_flat.find : Scan and mark in one call.

        Examples
        --------
        >>> import mne_flat
        >>> raw = mne_flat.datasets.simulate()
        >>> result = raw.flat.scan(picks="eeg", verbose=False)
        >>> result.apply(raw, verbose=False).info["bads"]
        ['EEG 005', 'EEG 012']
        """
        with log_level(verbose):
            if self._was_read:
                marking.warn_if_other_recording(self._findings, inst)
            marking.apply(self._findings, inst, drop=drop, ch_names=ch_names)
        return inst

    def mask(self) -> Bools:
        """Return an array that is True for every flat sample.

        Returns
        -------
        numpy.ndarray
            Booleans, shaped as the data of all channels: (channel, time), or (epoch,
            channel, time). A method that finds no segments fills whole bad channels.

        See Also
        --------
        spans : The same information as a list of segments.

        Examples
        --------
        >>> import mne_flat
        >>> raw = mne_flat.datasets.simulate()
        >>> result = raw.flat.scan(picks="eeg", verbose=False)
        >>> result.mask().shape
        (122, 30000)
        """
        return self._findings.mask()

    def to_data_frame(self) -> lazy_types.DataFrame:
        """Return a table with one row for each finding. This needs pandas.

        Returns
        -------
        pandas.DataFrame
            With the columns ``finding`` (bad, noisy, partner, reference, span, outage,
            blank or caution), ``channel``, ``reason``, ``start`` and ``stop`` in samples,
            ``onset`` and ``duration`` in seconds, and ``epoch`` for Epochs. After a repair,
            each entry of :attr:`repairs` has a row with the finding "repair", and there are two
            more columns, ``reconstructed`` and ``error``.

        See Also
        --------
        evidence : The measurements behind each finding.

        Examples
        --------
        >>> import mne_flat
        >>> raw = mne_flat.datasets.simulate()
        >>> result = raw.flat.scan(picks="eeg", verbose=False)
        >>> result.to_data_frame().query("finding == 'bad'").channel.tolist()
        ['EEG 005', 'EEG 012']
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

        See Also
        --------
        Raw.flat.describe : Describe what was done to a Raw.

        Examples
        --------
        >>> import mne_flat
        >>> raw = mne_flat.datasets.simulate()
        >>> result = raw.flat.scan(picks="eeg", verbose=False)
        >>> print(result.describe())
        Flat channels and segments were detected in 20 channels with mne-flat ...
        """
        return of_findings(self._findings, method_facts)

    def to_text(self) -> str:
        """List the flat and noisy channels in one line of text.

        Returns
        -------
        str
            For example ``"MEG 0113 2443, EEG 053"``.

        See Also
        --------
        Raw.flat.mark : Mark the channels of such a text.

        Examples
        --------
        >>> import mne_flat
        >>> raw = mne_flat.datasets.simulate()
        >>> result = raw.flat.scan(picks="eeg", verbose=False)
        >>> result.to_text()
        'EEG 005, EEG 012'
        """
        return channel_lists.format_channels(self._findings.marked)

    def plot(self, inst: Instance | None = None, *, show: bool = True) -> lazy_types.Figure:
        """Plot when and where channels are flat, and the scores against their thresholds.

        Parameters
        ----------
        inst : mne.io.Raw | mne.Epochs | mne.Evoked | None
            The data that was scanned. If it is given, the samples of up to six findings are
            drawn too, each with a healthy neighbor and with its evidence.
        show : bool
            Whether to show the figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.

        See Also
        --------
        add_to_report : Add this figure to a report.

        Examples
        --------
        >>> import mne_flat
        >>> raw = mne_flat.datasets.simulate()
        >>> result = raw.flat.scan(picks="eeg", verbose=False)
        >>> figure = result.plot(raw, show=False)
        """
        if inst is not None:
            check_instance(inst)
            if not has_scanned_samples(self._findings, inst):
                raise ValueError(
                    "This is not the data that was scanned: its type, length or sampling "
                    "frequency differs. Plot before cropping or resampling, or scan again."
                )
            if self._was_read:
                marking.warn_if_other_recording(self._findings, inst)
        return plot_overview(self._findings, inst, show=show)

    def add_to_report(
        self,
        report: mne.Report,
        inst: Instance,
        *,
        title: str = "Flat channels",
        verbose: Verbose = None,
    ) -> mne.Report:
        """Add the findings, their plot and the clean spectrum to a report.

        Parameters
        ----------
        report : mne.Report
            The report.
        inst : mne.io.Raw | mne.Epochs | mne.Evoked
            The data that was scanned, for the samples and the spectrum. It is not changed.
        title : str
            The name of the section. A section of that name is replaced.
        verbose : bool | str | int | None
            MNE's log level for this call.

        Returns
        -------
        mne.Report
            The same report.

        See Also
        --------
        mne_flat.Cohort.add_to_report : The same for a whole study.

        Examples
        --------
        >>> import mne_flat
        >>> raw = mne_flat.datasets.simulate()
        >>> result = raw.flat.scan(picks="eeg", verbose=False)
        >>> import mne
        >>> report = result.add_to_report(mne.Report(verbose=False), raw, verbose=False)
        """
        with log_level(verbose):
            add_recording(report, self._findings, inst, title)
        return report

    def to_bids(self, bids_path: lazy_types.BIDSPath, *, verbose: Verbose = None) -> None:
        """Record the flat and noisy channels in ``channels.tsv``. This needs mne-bids.

        Each channel gets the status ``bad``, and its reason is added to its description. The
        rest of the file is not changed, and a second call writes nothing. A row that someone
        has set back to ``good`` stays good. An inherited file is first copied to the folder of
        the recording. If mne-bids will not be able to read the marks, the log says so.

        Parameters
        ----------
        bids_path : mne_bids.BIDSPath
            The recording that was scanned.
        verbose : bool | str | int | None
            MNE's log level for this call.

        See Also
        --------
        mne_flat.scan_files : Write to a whole dataset, with the flat segments too.

        Examples
        --------
        >>> import mne_flat
        >>> raw = mne_flat.datasets.simulate()
        >>> result = raw.flat.scan(picks="eeg", verbose=False)
        >>> from mne_bids import BIDSPath, write_raw_bids
        >>> path = BIDSPath(subject="01", task="rest", datatype="eeg", root="study")
        >>> _ = write_raw_bids(
        ...     raw.pick("eeg"), path, format="BrainVision", allow_preload=True, verbose="error"
        ... )
        >>> result.to_bids(path, verbose=False)
        """
        from ._study.recording_bids import write_status

        with log_level(verbose):
            write_status(self._findings, bids_path)
