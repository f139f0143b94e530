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
from .._recording import annotated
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
            work = _usable(work, options.get("method"))
    with warnings.catch_warnings():
        # SciPy remarks on every good stretch that is shorter than a Welch window.
        warnings.filterwarnings("ignore", "nperseg")
        spectrum = work.compute_psd(picks="all", exclude=(), **options)
    return plot_spectrum(spectrum, picks="all", exclude=(), omitted=omitted, **plot_options)


def _usable(raw: mne.io.BaseRaw, method: str | None) -> mne.io.BaseRaw:
    """Work around the two ways in which BAD annotations stop compute_psd."""
    bad_samples = _intervals.lengths(_intervals.merge(annotated(raw, ["bad"]))).sum()
    if bad_samples == raw.n_times:
        raise ValueError(
            "BAD annotations cover the whole recording, so there is no spectrum to plot. "
            "Pass reject_by_annotation=False to use that time."
        )
    if method != "multitaper" or not bad_samples:
        return raw
    # Multitaper cannot skip time, so give it the good parts end to end.
    return mne.io.RawArray(raw.get_data(reject_by_annotation="omit"), raw.info)
