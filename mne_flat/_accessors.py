"""Attach ``raw.flat`` and ``spectrum.plot_clean`` to MNE's classes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from mne.io import BaseRaw
from mne.time_frequency import EpochsSpectrum, Spectrum

from . import _api
from ._detect.registry import METHODS, method_facts, option_names
from ._detect.scanning import run_scan
from ._edit import marking
from ._edit.channel_lists import parse_channels
from ._edit.repair import MAX_ERROR
from ._options import MethodName, ScanOptions, with_options
from ._provenance.record import last_findings, stored_record
from ._read.annotations import REPAIRED_LABEL
from ._result import FlatResult
from ._text.methods_paragraph import of_log
from ._util.aliases import PathLike, Picks, Verbose
from ._util.log import log_level
from ._viz.psd import plot_findings_psd

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from typing_extensions import Unpack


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
        """What the last ``find``, ``repair`` or ``apply`` found; None if there was none.

        It follows ``copy`` and pickling, but is not saved in a FIF file. Its names and
        samples are those of that time, also after renaming, cropping or resampling.
        """
        findings = last_findings(self._raw)
        return FlatResult(findings) if findings else None

    def describe(self) -> str:
        """Write a paragraph for a methods section, on what our calls did to this Raw.

        Returns
        -------
        str
            For each call that changed something, in order: the version, the method and the
            options, and what it marked and rebuilt. No later step of MNE changes it.
        """
        return of_log(stored_record(self._raw)["log"], len(self._raw.filenames), method_facts)

    @with_options(_api.scan)
    def find(
        self,
        method: MethodName = "auto",
        *,
        picks: Picks = None,
        ch_names: bool = True,
        verbose: Verbose = None,
        **options: Unpack[ScanOptions],
    ) -> BaseRaw:
        """Mark flat channels as bad and annotate flat stretches, in place.

        Parameters
        ----------
        method : "auto" | "prep" | "maxwell" | "mce"
            The default needs no tuning; the others are published rules.
        picks : str | list | slice | None
            The channels to scan, as in MNE. By default the data channels.
        ch_names : bool
            Whether the BAD annotations name their channels; see :func:`mne_flat.find`.
        verbose : bool | str | int | None
            MNE's log level for this call.
        **options
            The method's options; see :func:`mne_flat.scan`.

        Returns
        -------
        mne.io.Raw
            The same Raw.
        """
        return _api.find(
            self._raw, method, picks=picks, ch_names=ch_names, verbose=verbose, **options
        )

    @with_options(_api.scan)
    def scan(
        self,
        method: MethodName = "auto",
        *,
        picks: Picks = None,
        verbose: Verbose = None,
        **options: Unpack[ScanOptions],
    ) -> FlatResult:
        """Look for flat channels and stretches, and change nothing.

        Parameters
        ----------
        method : "auto" | "prep" | "maxwell" | "mce"
            The default needs no tuning; the others are published rules.
        picks : str | list | slice | None
            The channels to scan, as in MNE. By default the data channels.
        verbose : bool | str | int | None
            MNE's log level for this call.
        **options
            The method's options; see :func:`mne_flat.scan`.

        Returns
        -------
        mne_flat.FlatResult
            What was found.
        """
        return _api.scan(self._raw, method, picks=picks, verbose=verbose, **options)

    @with_options(_api.scan)
    def repair(
        self,
        method: MethodName = "auto",
        *,
        picks: Picks = None,
        max_error: float = MAX_ERROR,
        annotations: str | Sequence[str] | None = None,
        ch_names: bool = True,
        label: str | None = REPAIRED_LABEL,
        verbose: Verbose = None,
        **options: Unpack[ScanOptions],
    ) -> BaseRaw:
        """Do as ``find``, then rebuild the stretches that can be predicted well, in place.

        Parameters
        ----------
        method : "auto" | "prep" | "maxwell" | "mce"
            The default needs no tuning; the others are published rules.
        picks : str | list | slice | None
            The channels to scan, as in MNE. By default the data channels.
        max_error : float
            The largest error to accept, over the SD of the signal; see :func:`mne_flat.repair`.
        annotations : str | list of str | None
            Also rebuild the stretches under annotations of these descriptions, each of which
            must name its channels.
        ch_names : bool
            Whether the BAD annotations name their channels; see :func:`mne_flat.find`.
        label : str | None
            The description of the annotations over rebuilt stretches. MNE takes the default
            for an event. None writes none, and ``"BAD_repaired"`` rejects that time.
        verbose : bool | str | int | None
            MNE's log level for this call.
        **options
            The method's options; see :func:`mne_flat.scan`.

        Returns
        -------
        mne.io.Raw
            The same Raw.
        """
        return _api.repair(
            self._raw,
            method,
            picks=picks,
            max_error=max_error,
            annotations=annotations,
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
        """Mark what a saved result or a study's table says of this recording: all, or nothing.

        Parameters
        ----------
        path : path-like
            A file from :meth:`mne_flat.FlatResult.save`, or a table from
            :func:`mne_flat.scan_files`, which may have been corrected in a spreadsheet.
        recording : path-like | None
            This recording's entry in the table's column ``file``. By default it is told from
            the name of the Raw's file, wherever the study now lies.
        ch_names : bool
            Whether the BAD annotations name their channels; see :func:`mne_flat.find`.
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
        """
        from ._study.applying import apply_file

        with log_level(verbose):
            apply_file(self._raw, path, recording, ch_names)
        return self._raw

    def mark(self, text: str | Sequence[str], *, verbose: Verbose = None) -> BaseRaw:
        """Mark a typed list of channels as bad: all of them, or none.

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
    ) -> Figure:
        """Scan, then plot the spectrum of what is live. Changes nothing.

        Parameters
        ----------
        method : "welch" | "multitaper"
            The spectral method. Multitaper cannot skip time, so it gets the good parts
            joined end to end. The name of a scan method is taken as ``scan_method``.
        scan_method : "auto" | "prep" | "maxwell" | "mce"
            See :func:`mne_flat.scan`.
        picks : str | list | slice | None
            The channels to scan and plot.
        verbose : bool | str | int | None
            MNE's log level for this call.
        **kwargs
            Options of the scan, and arguments of :meth:`mne.io.Raw.compute_psd` and
            :func:`mne_flat.plot_clean`.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.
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
