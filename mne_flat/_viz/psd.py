"""From a recording and its findings to the clean plot."""

from __future__ import annotations

import inspect
import warnings
from typing import TYPE_CHECKING, Any

import mne
from mne.time_frequency import Spectrum

from .. import _intervals, _marking
from .._findings import Findings
from .._internals import PANEL_ORDER
from .._log import log_level
from .._recording import FLAT_LABEL, bad_time
from .._types import Instance
from .note import BAD, FLAT, REFERENCE, Omission
from .spectrum import excluded_names, plot_spectrum, require_live

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PLOT_OPTIONS = {*inspect.signature(Spectrum.plot).parameters, "ylim"}


def plot_findings_psd(
    findings: Findings, inst: Instance, *, exclude: object = "bads", **options: Any
) -> Figure:
    """Compute and draw the spectrum of the live channels, on a copy."""
    plot_options = {key: options.pop(key) for key in _PLOT_OPTIONS & set(options)}
    kinds = dict.fromkeys(excluded_names(inst.info, exclude), BAD)
    kinds |= dict.fromkeys(findings.references, REFERENCE)
    kinds |= dict.fromkeys(findings.reasons, FLAT)
    scanned = {findings.ch_names[pick] for pick in findings.picks}
    channels = [
        (name, ch_type)
        for name, ch_type in zip(inst.ch_names, inst.get_channel_types(), strict=True)
        if name in scanned and ch_type in PANEL_ORDER
    ]
    omitted = [
        Omission(name, ch_type, kinds[name]) for name, ch_type in channels if name in kinds
    ]
    live = [name for name, _ in channels if name not in kinds]
    require_live(len(live), omitted)

    work = inst.copy()
    with log_level("warning"):
        if isinstance(work, mne.BaseEpochs):
            work.load_data()
        _marking.apply(findings, work, drop=findings.selection is not None, quiet=True)
        work.pick(live)
        if isinstance(work, mne.io.BaseRaw) and options.get("reject_by_annotation", True):
            tmin, tmax = options.pop("tmin", None) or 0, options.pop("tmax", None)
            work.crop(max(tmin, 0), None if tmax is None else min(tmax, work.times[-1]))
            work = _usable(work, options)
    with warnings.catch_warnings():
        # SciPy remarks on every good stretch that is shorter than a Welch window.
        warnings.filterwarnings("ignore", "nperseg")
        spectrum = work.compute_psd(picks="all", exclude=(), **options)
    return plot_spectrum(spectrum, picks="all", exclude=(), omitted=omitted, **plot_options)


def _usable(raw: mne.io.BaseRaw, options: dict[str, Any]) -> mne.io.BaseRaw:
    """Work around the ways in which BAD annotations stop compute_psd."""
    good = _intervals.complement(bad_time(raw), raw.n_times)
    lengths = _intervals.lengths(good)
    if lengths.sum() == raw.n_times:
        return raw
    # Welch fails on a good part that is no longer than its overlap.
    short = lengths <= options.get("n_overlap", 0)
    if short.all():
        raise ValueError(
            "The time to plot is all flat or under BAD annotations, so it has no spectrum. "
            "Choose other times, or pass reject_by_annotation=False."
        )
    _marking.annotate(raw, {(FLAT_LABEL, a, b): [] for a, b in good[short].tolist()})
    if options.get("method") != "multitaper":
        return raw
    # Multitaper cannot skip time, so give it the good parts end to end.
    return mne.io.RawArray(raw.get_data(reject_by_annotation="omit"), raw.info)
