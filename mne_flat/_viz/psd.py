"""Compute and plot the spectrum that the live channels would have after ``find``."""

from __future__ import annotations

import inspect
import warnings
from typing import TYPE_CHECKING, Any

import mne
import numpy as np
from mne.time_frequency import EpochsSpectrum, Spectrum

from .._findings.findings import Findings
from .._findings.rejection import flat_epochs
from .._provenance.plan import plan_annotations, planned_time, unmarked_segments
from .._read.annotations import bad_time
from .._read.source import Source
from .._util import intervals
from .._util.aliases import Instance, Ints
from .._util.log import log_level
from .._util.mne_internals import PANEL_ORDER, replace_power
from .spectrum import (
    BAD,
    FLAT,
    REFERENCE,
    Omission,
    excluded_names,
    plot_spectrum,
    require_live,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_PLOT_OPTIONS = {*inspect.signature(Spectrum.plot).parameters, "ylim", "note"}
# Welch keeps a spectrum for each good part, several times over. This many values: 16 MB.
_BATCH_VALUES = 2_000_000
# The default of Raw.compute_psd.
_N_FFT = 2048


def plot_findings_psd(
    findings: Findings, inst: Instance, *, exclude: object = "bads", **options: Any
) -> Figure:
    """Compute and draw the spectrum of the live channels; ``inst`` stays as it is."""
    # Both steps have an ``average``: Welch takes a word, and the plot a flag.
    for_welch = {"average"} if isinstance(options.get("average"), str) else set()
    plot_options = {key: options.pop(key) for key in (_PLOT_OPTIONS - for_welch) & set(options)}
    kinds = dict.fromkeys(excluded_names(inst.info, exclude), BAD)
    kinds |= dict.fromkeys(findings.partners, BAD)
    kinds |= dict.fromkeys(findings.references, REFERENCE)
    kinds |= dict.fromkeys(findings.reasons, FLAT)
    scanned = findings.scanned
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

    with warnings.catch_warnings(), log_level("warning"):
        # SciPy remarks on every good segment that is shorter than a Welch window.
        warnings.filterwarnings("ignore", "nperseg")
        spectrum = _live_spectrum(findings, inst, live, **options)
    return plot_spectrum(spectrum, picks="all", exclude=(), omitted=omitted, **plot_options)


def _live_spectrum(
    findings: Findings, inst: Instance, live: list[str], **options: Any
) -> Spectrum | EpochsSpectrum:
    """Take the arguments of ``compute_psd``, and leave ``inst`` as it is."""
    bads = [name for name in inst.ch_names if name in {*inst.info["bads"], *findings.marked}]
    if isinstance(inst, mne.io.BaseRaw):
        return _raw_spectrum(findings, inst, live, bads, **options)
    work = inst.copy()
    if isinstance(work, mne.BaseEpochs):
        work.load_data()
        if findings.selection is not None:
            work.drop(flat_epochs(findings, work))
    return _projected(work, live, bads, options.pop("proj", False)).compute_psd(
        picks="all", exclude=(), **options
    )


def _projected(work: Instance, live: list[str], bads: list[str], proj: bool) -> Instance:
    """Project before picking, as MNE does, and with the bad channels left out."""
    work.info["bads"] = bads
    if proj and bads:
        # Even with a weight of zero, NaN would spread.
        work.apply_function(lambda values: np.zeros_like(values), picks=bads)
    return (work.apply_proj() if proj else work).pick(live)


def _raw_spectrum(
    findings: Findings,
    raw: mne.io.BaseRaw,
    live: list[str],
    bads: list[str],
    *,
    tmin: float | None = None,
    tmax: float | None = None,
    reject_by_annotation: bool = True,
    proj: bool = False,
    **options: Any,
) -> Spectrum:
    # Reading instead of copying: some Raws cannot be copied, or picked while unloaded.
    picks = np.flatnonzero(np.isin(raw.ch_names, live) | proj)
    source = Source.from_raw(raw).select(picks)
    info = mne.pick_info(raw.info, picks, verbose="error")
    bads = [name for name in bads if name in info["ch_names"]]
    first = max(round((tmin or 0) * source.sfreq), 0)
    stop = int(min(np.inf if tmax is None else np.round(tmax * source.sfreq) + 1, raw.n_times))
    good = intervals.pairs([first], [max(stop, first)])
    if reject_by_annotation:
        planned = planned_time(
            plan_annotations(raw, findings, unmarked_segments(findings, raw))
        )
        good = intervals.subtract(good, intervals.merge(np.r_[bad_time(raw), planned]))[0]
    # Welch fails on a good part that is no longer than its overlap.
    overlap = options.get("n_overlap", 0)
    if not len(good := good[intervals.lengths(good) > overlap]):
        raise ValueError(
            "The time to plot is all flat or under BAD annotations, so it has no spectrum. "
            "Choose other times, or pass reject_by_annotation=False."
        )

    def spectrum_of(parts: Ints, gap: int, fewest: int) -> Spectrum:
        work = _projected(_end_to_end(source, info, parts, gap, fewest), live, bads, proj)
        return work.compute_psd(picks="all", exclude=(), **options)

    if options.get("method") == "multitaper":
        # It cannot skip time, so it gets the good parts with nothing between them.
        return spectrum_of(good, 0, 0)
    n_fft = options.setdefault("n_fft", min(_N_FFT, stop - first))
    fewest = min(n_fft, stop - first)
    n_batches = -(-len(good) * len(live) * (n_fft // 2) // _BATCH_VALUES)
    if n_batches <= 1:
        return spectrum_of(good, 1, fewest)
    # MNE weighs each part by the samples that its windows cover.
    window, lengths = options.get("n_per_seg") or n_fft, intervals.lengths(good)
    weights = lengths - (lengths >= window) * ((lengths - overlap) % (window - overlap))
    power = 0
    for batch in np.array_split(np.arange(len(good)), min(n_batches, len(good))):
        spectrum = spectrum_of(good[batch], 1, fewest)
        power += spectrum.get_data(picks="all", exclude=()) * weights[batch].sum()
    return replace_power(spectrum, power / weights.sum())


def _end_to_end(
    source: Source, info: mne.Info, parts: Ints, gap: int, fewest: int
) -> mne.io.RawArray:
    """Copy parts into a Raw of ``fewest`` samples or more; the gaps are annotated BAD."""
    lengths = intervals.lengths(parts)
    stops = np.cumsum(lengths + gap) - gap
    places = intervals.pairs(stops - lengths, stops)
    data = np.zeros((source.n_rows, max(stops[-1], fewest)))
    for (start, stop), (begin, end) in zip(parts, places, strict=True):
        data[:, begin:end] = source.read(start, stop)
    work = mne.io.RawArray(data, info)
    gaps = intervals.complement(places, data.shape[1]) / source.sfreq
    work.annotations.append(gaps[:, 0], gaps[:, 1] - gaps[:, 0], ["BAD"] * len(gaps))
    return work
