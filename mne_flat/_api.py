"""The public functions, which the accessors call."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from mne.time_frequency import EpochsSpectrum, Spectrum

from ._detect.scanning import run_scan
from ._edit import marking, runs
from ._edit.repair import MAX_ERROR, RepairJob, run_repair
from ._findings.stored import from_state, read_json
from ._options import MethodName, ScanOptions, with_options
from ._read.annotations import REPAIRED_LABEL
from ._result import FlatResult, InstanceT
from ._util.aliases import Instance, PathLike, Picks, Verbose
from ._util.checks import check_runs
from ._util.files import as_path, shown
from ._util.log import log_level
from ._viz.spectrum import Limits, plot_spectrum, plotted_channels

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from typing_extensions import Unpack


@with_options()
def scan(
    inst: Instance,
    method: MethodName = "auto",
    *,
    picks: Picks = None,
    verbose: Verbose = None,
    **options: Unpack[ScanOptions],
) -> FlatResult:
    """Look for flat channels and stretches, and change nothing.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | mne.Evoked
        The data. It need not be loaded, and stays unloaded.
    method : "auto" | "prep" | "maxwell" | "mce"
        The default needs no tuning; the others are published rules. "maxwell" takes
        only a Raw.
    picks : str | list | slice | None
        The channels to scan, as in MNE, bad ones included. By default MEG (without
        reference sensors), EEG, intracranial and fNIRS channels.
    verbose : bool | str | int | None
        MNE's log level for this call.
    **options
        The method's options, which follow.

    Returns
    -------
    FlatResult
        What was found.

    Other Parameters
    ----------------
    bad_percent : float | None
        "auto": a channel flat for this share of the usable time (5) is bad, not annotated.
        On Epochs, with every method, it is the share of the epochs (20). None: never.
    min_duration : float | "auto" | None
        "auto": the shortest run of one value that counts, in seconds. By default it follows
        from how often each channel repeats a value. None: no run counts.
    quiet_ratio : float | None
        "auto": a stretch with less than this share of the usual activity (0.04) is nearly
        flat. None: never.
    weak_ratio : float | None
        "auto": a channel with less than this share of its type's amplitude (0.005) is weak.
        None: never, nor is an electrode whose spectrum is far fainter than the others'.
    flat_threshold : float | dict | None
        "auto", "prep": the SD (for "prep", also the MAD) below which a channel is constant,
        in SI units, as a number or by type. By default 1e-18 for MEG and 1e-15 for electrodes.
    converter_noise, drift, twins : bool
        "auto": whether to look for channels with converter noise alone, with drift alone,
        and for electrodes that are identical apart from an offset.
    non_finite, lines : bool
        "auto": whether to look for NaN and Inf, and for gaps filled by a straight line.
    outages, blanks : bool
        "auto": whether to treat time in which the channels of a type are flat together as
        one outage, and to keep brief ones at one latency from events.
    side_channels : bool
        "auto": whether to set aside oximetry, airflow and the like that are typed as EEG.
    reference : str | list of str | False | None
        "auto": the EEG reference, if nothing else gives it away. False treats a zero
        reference as any dead channel.
    pad, min_gap : float
        "auto": seconds by which each annotation is extended at both ends, and the longest
        gap across which annotations are joined. Both apply to our earlier annotations too.
    duration, min_count, h_freq, skip_by_annotation
        "maxwell": as in :func:`mne.preprocessing.find_bad_channels_maxwell`.
    flat_limit, flat_window : float | None
        "maxwell": what MNE fixes. The limit for the SD, also as a dict by type (1e-17 T and
        1e-15 T/m), and the window in seconds (30 ms, and at least 20 samples).
    noisy : bool
        "maxwell", "mce": whether to look for noisy channels too. "maxwell" then takes MNE's
        other options: ``limit``, ``origin``, ``calibration``, ``head_pos`` and so on.
    baseline : tuple | None
        "mce": the interval ``(tmin, tmax)`` to judge, in seconds. By default all the data.
    flat_ratio, noisy_ratio : float
        "mce": a channel is flat if its SD is below this share of the others' median (0.1),
        and noisy if, after the projectors, it is this many times the median (3).

    See Also
    --------
    find : Scan and mark.

    Examples
    --------
    >>> import mne_flat
    >>> raw = mne_flat.datasets.simulate()
    >>> mne_flat.scan(raw, picks="eeg", verbose=False).reasons
    {'EEG 005': 'stuck', 'EEG 012': 'saturated'}
    """
    with log_level(verbose):
        return FlatResult(run_scan(inst, method, picks, options))


@with_options(scan)
def find(
    inst: InstanceT,
    method: MethodName = "auto",
    *,
    picks: Picks = None,
    drop: bool = False,
    ch_names: bool = True,
    verbose: Verbose = None,
    **options: Unpack[ScanOptions],
) -> InstanceT:
    """Mark flat channels as bad and annotate flat stretches, in place.

    Samples, earlier bads and other people's annotations stay as they are. If the call fails
    or is interrupted, nothing has changed.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | mne.Evoked | mne.time_frequency.Spectrum | list
        The data. Only a Raw gets annotations. In a list of Raws, such as a subject's runs and
        the empty room, each is scanned on its own, and a channel that is bad in one becomes
        bad in all. A Spectrum or EpochsSpectrum gets the bad
        channels that :func:`plot_clean` calls flat, and takes no option but ``reference``.
    method : "auto" | "prep" | "maxwell" | "mce"
        See :func:`scan`.
    picks : str | list | slice | None
        See :func:`scan`.
    drop : bool
        Whether to drop the epochs in which a good channel is flat, with the reason
        ``"BAD_flat"`` in the drop log. Epochs only.
    ch_names : bool
        Whether the BAD annotations name their channels. MNE deletes such an annotation with
        its channels, so pass False if you will mix channels and then drop them, as a bipolar
        or mastoid reference does.
    verbose : bool | str | int | None
        MNE's log level for this call.
    **options
        The method's options; see :func:`scan`.

    Returns
    -------
    mne.io.Raw | mne.Epochs | mne.Evoked | mne.time_frequency.Spectrum | list
        The same object.
    """
    if isinstance(inst, Spectrum | EpochsSpectrum):
        is_given = dict.fromkeys(options, True) | {"drop": drop, "method": method != "auto"}
        if others := [name for name in is_given if is_given[name] and name != "reference"]:
            raise ValueError(
                f"A spectrum has no samples, so {', '.join(others)} cannot apply to it. Leave "
                "that out, or call find on the Raw or the Epochs."
            )
        with log_level(verbose):
            marking.mark_spectrum(
                inst, plotted_channels(inst.info, picks), options.get("reference")
            )
        return inst
    if isinstance(inst, list | tuple):
        raws = check_runs(inst)
        marking.check_marking(raws[0], drop, ch_names)
        each = zip(
            raws,
            runs.picks_of_each(raws, picks),
            runs.options_of_each(raws, options),
            strict=True,
        )
        with log_level(verbose):
            scans = []
            for index, (raw, its_picks, its_options) in enumerate(each):
                with runs.naming_the_run(raws, index):
                    scans.append(run_scan(raw, method, its_picks, its_options))
            marking.mark_runs(raws, scans, ch_names)
        return inst
    marking.check_marking(inst, drop, ch_names)
    result = scan(inst, method, picks=picks, verbose=verbose, **options)
    return result.apply(inst, drop=drop, ch_names=ch_names, verbose=verbose)


@with_options(scan)
def repair(
    inst: InstanceT,
    method: MethodName = "auto",
    *,
    picks: Picks = None,
    max_error: float = MAX_ERROR,
    annotations: str | Sequence[str] | None = None,
    drop: bool = True,
    ch_names: bool = True,
    label: str | None = REPAIRED_LABEL,
    verbose: Verbose = None,
    **options: Unpack[ScanOptions],
) -> InstanceT:
    """Do as :func:`find`, then rebuild the stretches that can be predicted well, in place.

    A rebuilt stretch is annotated ``repaired_flat``, which rejects nothing. Other stretches
    and outages stay rejected, and a straight line is added to them so that no jump is left.
    No NaN is left either. All other samples stay as they are, except that the baseline of an
    epoch is subtracted again. If the call fails or is interrupted, nothing has changed.

    After ``raw.flat.apply(table)``, only what the table marks is repaired, and of that only
    what is flat: live time that a person has rejected stays rejected.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | list of mne.io.Raw
        The data, which must be loaded. The Raws of a list get the same bad channels.
    method : "auto" | "prep" | "maxwell" | "mce"
        See :func:`scan`. On a Raw, only the default finds stretches.
    picks : str | list | slice | None
        The channels to scan and repair. All others of their type help to predict them.
    max_error : float
        The largest RMS error to accept, as a share of the SD of the signal around the
        stretch. It is measured on clean time nearby that the fit has not seen. A guess
        gives about 1, and 0 rebuilds nothing.
    annotations : str | list of str | None
        Also rebuild the stretches under annotations of these descriptions, such as
        ``"BAD_pop"``. Each must name its channels. One that cannot be rebuilt on all of them
        stays as it is, samples and annotation. Raw only.
    drop : bool
        Whether to drop the epochs that cannot be rebuilt. If not, their stretches are left
        as they are, with a warning if NaN remains. It has no effect on a Raw.
    ch_names : bool
        See :func:`find`.
    label : str | None
        The description of the annotations over rebuilt stretches. MNE takes the default for
        an event. None writes no such annotation, and ``"BAD_repaired"`` rejects that time of
        a Raw. These two also hold for what earlier calls have rebuilt.
    verbose : bool | str | int | None
        MNE's log level for this call.
    **options
        The method's options; see :func:`scan`.

    Returns
    -------
    mne.io.Raw | mne.Epochs | list of mne.io.Raw
        The same object.

    Notes
    -----
    Rebuilt samples are a mix of the other channels, and so unfit for connectivity.
    """
    job = partial(
        RepairJob, method=method, max_error=max_error, drop=drop, ch_names=ch_names, label=label
    )
    if isinstance(inst, list | tuple):
        raws, jobs = check_runs(inst), []
        each = zip(
            raws,
            runs.picks_of_each(raws, picks),
            runs.options_of_each(raws, options),
            runs.annotations_of_each(raws, annotations),
            strict=True,
        )
        for index, (raw, its_picks, its_options, labels) in enumerate(each):
            with runs.naming_the_run(raws, index):
                jobs.append(job(raw, picks=its_picks, options=its_options, annotations=labels))
    else:
        jobs = [job(inst, picks=picks, options=options, annotations=annotations)]
    with log_level(verbose):
        run_repair(jobs)
    return inst


def read_result(path: PathLike) -> FlatResult:
    """Read a result that :meth:`FlatResult.save` wrote.

    Parameters
    ----------
    path : path-like
        The JSON file.

    Returns
    -------
    FlatResult
        The result, whole.

    Raises
    ------
    ValueError
        If the file is something else, is damaged, or has a newer format.
    """
    file = as_path("path", path)
    return FlatResult(from_state(read_json(file), shown(file)), _was_read=True)


def plot_clean(
    spectrum: Spectrum | EpochsSpectrum,
    *,
    ylim: Limits | Mapping[str, Limits] | None = None,
    exclude: str | Sequence[str] = "bads",
    reference: str | Sequence[str] | None = None,
    note: bool = True,
    verbose: Verbose = None,
    **kwargs: Any,
) -> Figure:
    """Plot a spectrum without its flat channels, and name them.

    Channels whose power is non-finite, zero or far below their type's are found in the
    spectrum itself, so no earlier :func:`find` is needed. The spectrum is not changed.

    Parameters
    ----------
    spectrum : mne.time_frequency.Spectrum | mne.time_frequency.EpochsSpectrum
        The spectrum.
    ylim : tuple | dict | None
        The y-limits ``(low, high)`` in the units of the axis, or a dict of them by
        channel type.
    exclude : "bads" | list of str
        What to leave out besides the flat channels. ``()`` draws the other bad channels
        as MNE does.
    reference : str | list of str | None
        A zero channel to name as the EEG reference instead of as flat.
    note : bool
        Whether each panel says what was left out. If not, the log says it, for a caption.
    verbose : bool | str | int | None
        MNE's log level for this call.
    **kwargs
        Arguments of :meth:`mne.time_frequency.Spectrum.plot`.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.
    """
    if not isinstance(spectrum, Spectrum | EpochsSpectrum):
        raise TypeError(
            f"Expected a Spectrum or EpochsSpectrum, got {type(spectrum).__name__}. "
            "Make one with compute_psd()."
        )
    with log_level(verbose):
        return plot_spectrum(
            spectrum, ylim=ylim, exclude=exclude, reference=reference, note=note, **kwargs
        )
