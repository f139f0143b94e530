"""Attach ``raw.flat`` and ``spectrum.plot_clean`` to MNE's classes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from mne.io import BaseRaw
from mne.time_frequency import EpochsSpectrum, Spectrum

from . import _api
from ._detect.registry import METHODS, method_facts, option_names
from ._detect.scanning import run_scan
from ._edit import marking
from ._edit.channel_lists import parse_channels
from ._edit.repair import MAX_ERROR
from ._options import MethodName, MethodOptions, Percent, Reference
from ._provenance.log import read_log
from ._provenance.record import last_findings
from ._read.annotations import REPAIRED_LABEL
from ._result import FlatResult
from ._text.methods_paragraph import of_log
from ._util import lazy_types
from ._util.aliases import PathLike, Picks, Verbose
from ._util.log import log_level
from ._viz.psd import plot_findings_psd


class FlatAccessor:
    """Find, mark and plot around flat channels: ``raw.flat``."""

    def __init__(self, raw: BaseRaw) -> None:
        self._raw = raw

    def __iter__(self) -> Iterator[str]:
        # Raw.pick takes any `flat` attribute for the thresholds of Epochs, and loops
        # over it.
        return iter(())

    def __repr__(self) -> str:
        return "<raw.flat | find, scan, repair, apply, mark, plot_psd, result, describe>"

    @property
    def result(self) -> FlatResult | None:
        """The result of the last ``find``, ``repair`` or ``apply``, or None if there was none.

        The result is kept when the Raw is copied or pickled, but is not saved in a FIF file.
        Its channel names and sample numbers are those at the time of the call, even if you
        rename, crop or resample afterwards.

        See Also
        --------
        mne_flat.FlatResult : What a result holds.

        Examples
        --------
        >>> import mne_flat
        >>> raw = mne_flat.datasets.simulate()
        >>> raw.flat.find(picks="eeg", verbose=False).flat.result.bads
        ['EEG 005', 'EEG 012']
        """
        findings = last_findings(self._raw)
        return FlatResult(findings) if findings else None

    def describe(self) -> str:
        """Write a paragraph for the methods section of a paper.

        The paragraph describes each call of mne-flat that changed this Raw, in order. Later
        processing with MNE does not change it. The log from which it is written is not saved in
        a FIF file, so call this method on the Raw that you marked.

        Returns
        -------
        str
            The version, the method and the options, and what was marked and reconstructed.

        See Also
        --------
        mne_flat.Cohort.describe : The paragraph for a whole study.

        Examples
        --------
        >>> import mne_flat
        >>> raw = mne_flat.datasets.simulate()
        >>> print(raw.flat.find(verbose=False).flat.describe())
        Flat channels and segments were detected in 122 channels with mne-flat ...
        """
        return of_log(read_log(self._raw), method_facts)

    def find(
        self,
        method: MethodName = "auto",
        *,
        picks: Picks = None,
        bad_percent: Percent = "auto",
        reference: Reference = None,
        pad: float = 0.0,
        drop: bool = False,
        ch_names: bool = True,
        verbose: Verbose = None,
        **options: lazy_types.Unpack[MethodOptions],
    ) -> BaseRaw:
        """Mark flat channels as bad and annotate flat segments, in place.

        Bad channels are added to ``info["bads"]``. Flat segments on the other channels get a
        ``BAD_flat`` annotation, or ``BAD_NAN`` if they contain NaN. A pause in which all
        channels drop to zero may also get ``EDGE flat``, so that filters skip it. The samples,
        existing bad channels and other annotations are not changed. If the call fails or is
        interrupted, nothing changes.

        Parameters
        ----------
        method : "auto" | "prep" | "maxwell" | "mce"
            The detection method. The default needs no tuning. The others apply published
            criteria, which :func:`mne_flat.scan` describes.
        picks : str | list | slice | None
            The channels to scan, as in MNE. Channels that are already bad are included. None
            selects the MEG (without reference sensors), EEG, intracranial and fNIRS channels.
        bad_percent : float | "auto" | None
            A channel that is flat for at least this percentage of the time is marked as bad,
            instead of being annotated. "auto" means 5. None marks only the channels that are
            flat throughout, or contain NaN. For the method "auto".
        reference : str | list of str | False | None
            The EEG reference channel, which is zero and must not be marked as bad. None
            recognizes it automatically. False treats it as any other flat channel. For the
            method "auto".
        pad : float
            The time in seconds by which each annotation is extended at both ends. It also
            applies to the annotations of earlier calls. For the method "auto".
        drop : bool
            For Epochs only, so it must be False here. See :func:`mne_flat.find`.
        ch_names : bool
            Whether each annotation names its channels. MNE deletes an annotation when you drop
            its channels. Pass False if you will mix channels and then drop some, as a bipolar
            or mastoid reference does.
        verbose : bool | str | int | None
            MNE's log level for this call.
        **options
            Further options of the method. See :func:`mne_flat.scan`.

        Returns
        -------
        mne.io.Raw
            The same Raw.

        See Also
        --------
        Raw.flat.scan : Detect without marking.
        Raw.flat.repair : Also reconstruct the flat segments.
        mne_flat.find : The same for Epochs, Evoked, spectra and lists of runs.
        mne_flat.scan : All options, and the references for the methods.

        Notes
        -----
        If the file is in a BIDS dataset, its ``channels.tsv`` can affect the result. A channel
        stays good if that file says that a reviewer has overruled an earlier mark of mne-flat.
        A caution then names the channel.

        Examples
        --------
        >>> import mne_flat
        >>> raw = mne_flat.datasets.simulate()
        >>> raw.flat.find(verbose=False).info["bads"]
        ['MEG 0113', 'MEG 0241', 'MEG 0322', 'EEG 005', 'EEG 012']
        >>> raw.annotations.onset[raw.annotations.description == "BAD_flat"].round(2).tolist()
        [12.0, 24.0]
        """
        return _api.find(
            self._raw,
            method,
            picks=picks,
            bad_percent=bad_percent,
            reference=reference,
            pad=pad,
            drop=drop,
            ch_names=ch_names,
            verbose=verbose,
            **options,
        )

    def scan(
        self,
        method: MethodName = "auto",
        *,
        picks: Picks = None,
        bad_percent: Percent = "auto",
        reference: Reference = None,
        pad: float = 0.0,
        verbose: Verbose = None,
        **options: lazy_types.Unpack[MethodOptions],
    ) -> FlatResult:
        """Detect flat channels and segments, without changing the Raw.

        Parameters
        ----------
        method : "auto" | "prep" | "maxwell" | "mce"
            The detection method. The default needs no tuning. The others apply published
            criteria, which :func:`mne_flat.scan` describes.
        picks : str | list | slice | None
            The channels to scan, as in MNE. Channels that are already bad are included. None
            selects the MEG (without reference sensors), EEG, intracranial and fNIRS channels.
        bad_percent : float | "auto" | None
            A channel that is flat for at least this percentage of the time is marked as bad,
            instead of being annotated. "auto" means 5. None marks only the channels that are
            flat throughout, or contain NaN. For the method "auto".
        reference : str | list of str | False | None
            The EEG reference channel, which is zero and must not be marked as bad. None
            recognizes it automatically. False treats it as any other flat channel. For the
            method "auto".
        pad : float
            The time in seconds by which each annotation is extended at both ends. It also
            applies to the annotations of earlier calls. For the method "auto".
        verbose : bool | str | int | None
            MNE's log level for this call.
        **options
            Further options of the method. See :func:`mne_flat.scan`.

        Returns
        -------
        mne_flat.FlatResult
            The findings. :meth:`mne_flat.FlatResult.apply` marks them.

        See Also
        --------
        Raw.flat.find : Detect and mark.
        mne_flat.scan : All options, and the references for the methods.

        Examples
        --------
        >>> import mne_flat
        >>> raw = mne_flat.datasets.simulate()
        >>> raw.flat.scan(picks="eeg", verbose=False).reasons
        {'EEG 005': 'stuck', 'EEG 012': 'saturated'}
        """
        return _api.scan(
            self._raw,
            method,
            picks=picks,
            bad_percent=bad_percent,
            reference=reference,
            pad=pad,
            verbose=verbose,
            **options,
        )

    def repair(
        self,
        method: MethodName = "auto",
        *,
        picks: Picks = None,
        bad_percent: Percent = "auto",
        reference: Reference = None,
        pad: float = 0.0,
        max_error: float = MAX_ERROR,
        annotations: str | Sequence[str] | None = None,
        drop: bool = True,
        ch_names: bool = True,
        label: str | None = REPAIRED_LABEL,
        verbose: Verbose = None,
        **options: lazy_types.Unpack[MethodOptions],
    ) -> BaseRaw:
        """Mark flat channels as bad and reconstruct flat segments, in place.

        The call first marks what ``find`` marks. It then predicts each flat segment from the
        other channels of the same type, by linear regression, and changes the samples as
        follows:

        - If the estimated error is at most ``max_error``, the segment is replaced by the
          prediction. It gets the annotation ``repaired_flat`` instead of ``BAD_flat``.
        - Other segments, and outages, stay annotated as bad. A linear ramp is added to them,
          which removes the steps at their edges.
        - NaN and infinite values are replaced, also in bad channels.

        If the call fails or is interrupted, nothing changes. The Raw must be loaded.

        Parameters
        ----------
        method : "auto" | "prep" | "maxwell" | "mce"
            The detection method. The default needs no tuning. The others apply published
            criteria, which :func:`mne_flat.scan` describes.
        picks : str | list | slice | None
            The channels to scan, as in MNE. Channels that are already bad are included. None
            selects the MEG (without reference sensors), EEG, intracranial and fNIRS channels.
        bad_percent : float | "auto" | None
            A channel that is flat for at least this percentage of the time is marked as bad,
            instead of being annotated. "auto" means 5. None marks only the channels that are
            flat throughout, or contain NaN. For the method "auto".
        reference : str | list of str | False | None
            The EEG reference channel, which is zero and must not be marked as bad. None
            recognizes it automatically. False treats it as any other flat channel. For the
            method "auto".
        pad : float
            The time in seconds by which each annotation is extended at both ends. It also
            applies to the annotations of earlier calls. For the method "auto".
        max_error : float
            The largest estimated error that is accepted. It is the RMS error divided by the SD
            of the signal, measured on clean data nearby. A prediction with no skill has an
            error of about 1. With 0, nothing is reconstructed.
        annotations : str | list of str | None
            Also reconstruct the segments under annotations with these descriptions, such as
            ``"BAD_pop"``. Each annotation must name its channels. If it cannot be reconstructed
            on all of them, its samples and the annotation stay as they are.
        drop : bool
            For Epochs only. See :func:`mne_flat.repair`.
        ch_names : bool
            Whether each annotation names its channels. MNE deletes an annotation when you drop
            its channels. Pass False if you will mix channels and then drop some, as a bipolar
            or mastoid reference does.
        label : str | None
            The description of the annotations that mark reconstructed segments.
            :func:`mne.events_from_annotations` takes the default for an event. None writes no
            annotation, and ``"BAD_repaired"`` rejects that time in a Raw. Both also apply to
            the segments that earlier calls have reconstructed.
        verbose : bool | str | int | None
            MNE's log level for this call.
        **options
            Further options of the method. See :func:`mne_flat.scan`.

        Returns
        -------
        mne.io.Raw
            The same Raw.

        See Also
        --------
        Raw.flat.find : Mark without changing any sample.
        mne_flat.repair : The same for Epochs and lists of runs.
        mne_flat.FlatResult.repairs : What was reconstructed, with the estimated errors.

        Notes
        -----
        Reconstructed samples are a combination of the other channels, so they are unsuitable
        for connectivity analysis.

        After ``raw.flat.apply(table)``, only the flat segments that the table lists are
        repaired. Live data that a reviewer has rejected stays rejected.

        Examples
        --------
        >>> import mne_flat
        >>> raw = mne_flat.datasets.simulate(faults=False)
        >>> raw["MEG 0111", 5000:5050] = 0
        >>> raw.flat.repair(verbose=False).flat.result.repairs
        [Repair(channel='MEG 0111', start=5000, stop=5050, reconstructed=True, error=0.4...)]
        """
        return _api.repair(
            self._raw,
            method,
            picks=picks,
            bad_percent=bad_percent,
            reference=reference,
            pad=pad,
            max_error=max_error,
            annotations=annotations,
            drop=drop,
            ch_names=ch_names,
            label=label,
            verbose=verbose,
            **options,
        )

    def apply(
        self,
        path: PathLike,
        *,
        recording: PathLike | None = None,
        ch_names: bool = True,
        verbose: Verbose = None,
    ) -> BaseRaw:
        """Mark the findings of a saved result or of a reviewed table, in place.

        The call changes ``info["bads"]`` and the annotations as ``find`` does, but uses
        the file's findings. If the call fails, nothing changes.

        Parameters
        ----------
        path : path-like
            A file from :meth:`mne_flat.FlatResult.save`, or a table from
            :func:`mne_flat.scan_files`, which may have been corrected in a spreadsheet.
        recording : path-like | None
            This recording's entry in the table's column ``file``. By default, it is found from
            the name of the Raw's file, even if the study has been moved.
        ch_names : bool
            Whether each annotation names its channels. See :func:`mne_flat.find`.
        verbose : bool | str | int | None
            MNE's log level for this call.

        Returns
        -------
        mne.io.Raw
            The same Raw.

        Raises
        ------
        ValueError
            If the table has no row for this recording, has two recordings that could be it,
            or has a row for it that is unclear.

        See Also
        --------
        mne_flat.scan_files : Write the table.
        mne_flat.FlatResult.apply : Mark a result that is in memory.

        Examples
        --------
        >>> import mne_flat
        >>> raw = mne_flat.datasets.simulate()
        >>> raw.flat.scan(picks="eeg", verbose=False).save("result.json")
        >>> raw.flat.apply("result.json", verbose=False).info["bads"]
        ['EEG 005', 'EEG 012']
        """
        from ._study.applying import apply_file

        with log_level(verbose):
            apply_file(self._raw, path, recording, ch_names)
        return self._raw

    def mark(self, text: str | Sequence[str], *, verbose: Verbose = None) -> BaseRaw:
        """Add a typed list of channels to ``info["bads"]``, in place.

        If any name is unknown, no channel is marked.

        Parameters
        ----------
        text : str | list of str
            Such as ``"MEG 1112 1113"``, ``"meg0113, EEG 053"`` or ``"113 2443"``. A
            number is the one in the channel's name, never its position.
        verbose : bool | str | int | None
            MNE's log level for this call.

        Returns
        -------
        mne.io.Raw
            The same Raw.

        Raises
        ------
        ValueError
            If there is a wildcard, or an unknown or ambiguous name.

        See Also
        --------
        mne_flat.FlatResult.to_text : Write such a list.

        Examples
        --------
        >>> import mne_flat
        >>> raw = mne_flat.datasets.simulate()
        >>> raw.flat.mark("MEG 0113 0241", verbose=False).info["bads"]
        ['MEG 0113', 'MEG 0241']
        """
        with log_level(verbose):
            marking.mark_by_hand(self._raw, parse_channels(text, self._raw.ch_names))
        return self._raw

    def plot_psd(
        self,
        method: str = "welch",
        *,
        scan_method: MethodName = "auto",
        picks: Picks = None,
        verbose: Verbose = None,
        **kwargs: Any,
    ) -> lazy_types.Figure:
        """Plot the spectrum without flat channels and segments. The Raw is not changed.

        Parameters
        ----------
        method : "welch" | "multitaper"
            The spectral method. Multitaper cannot skip segments, so the good data is
            concatenated for it. The name of a detection method is taken as ``scan_method``.
        scan_method : "auto" | "prep" | "maxwell" | "mce"
            The detection method. See :func:`mne_flat.scan`.
        picks : str | list | slice | None
            The channels to scan and plot.
        verbose : bool | str | int | None
            MNE's log level for this call.
        **kwargs
            Options of the scan, and arguments of :meth:`mne.io.Raw.compute_psd` and
            :func:`mne_flat.plot_clean`. ``average="median"`` applies to Welch's windows, and
            ``average=True`` to the channels.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.

        See Also
        --------
        mne_flat.plot_clean : Plot a spectrum that you have computed.

        Examples
        --------
        >>> import mne_flat
        >>> raw = mne_flat.datasets.simulate()
        >>> figure = raw.flat.plot_psd(fmax=100, show=False, verbose=False)
        """
        method, rule = ("welch", method) if method in METHODS else (method, scan_method)
        options = {key: kwargs.pop(key) for key in option_names(rule) if key in kwargs}
        with log_level(verbose):
            findings = run_scan(self._raw, rule, picks, options)
            return plot_findings_psd(findings, self._raw, method=method, **kwargs)


class _Descriptor:
    """Gives each access a new accessor; a cached one would follow copies and pickles."""

    def __get__(self, raw: BaseRaw | None, owner: type) -> FlatAccessor | type[FlatAccessor]:
        return FlatAccessor if raw is None else FlatAccessor(raw)


def register() -> None:
    """Add our names to MNE's classes. Epochs keep their own ``flat``."""
    BaseRaw.flat = _Descriptor()
    Spectrum.plot_clean = EpochsSpectrum.plot_clean = _api.plot_clean
