"""The public functions, which the accessors call."""

from __future__ import annotations

import inspect
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from mne.time_frequency import EpochsSpectrum, Spectrum

from ._detect.scanning import run_scan
from ._edit import marking, runs
from ._edit.repair import MAX_ERROR, RepairJob, run_repair
from ._findings.rules import declared_options
from ._findings.stored import from_state, read_json
from ._options import MethodName, MethodOptions, Percent, Reference, with_keywords
from ._read.annotations import REPAIRED_LABEL
from ._result import FlatResult, InstanceT
from ._util import lazy_types
from ._util.aliases import Instance, PathLike, Picks, Verbose
from ._util.checks import check_runs
from ._util.files import as_path, shown
from ._util.log import log_level
from ._viz.spectrum import Limits, plot_spectrum, plotted_channels


def scan(
    inst: Instance,
    method: MethodName = "auto",
    *,
    picks: Picks = None,
    bad_percent: Percent = "auto",
    reference: Reference = None,
    pad: float = 0.0,
    verbose: Verbose = None,
    **options: lazy_types.Unpack[MethodOptions],
) -> FlatResult:
    """Detect flat channels and segments, without changing the data.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | mne.Evoked
        The data. It need not be loaded, and is not loaded by this call.
    method : "auto" | "prep" | "maxwell" | "mce"
        The detection method. The default needs no tuning, and is the only method that finds
        segments in a Raw. The others apply published criteria (see References). "maxwell" takes
        only a Raw with MEG channels.
    picks : str | list | slice | None
        The channels to scan, as in MNE. Channels that are already bad are included. None
        selects the MEG (without reference sensors), EEG, intracranial and fNIRS channels.
    bad_percent : float | "auto" | None
        A channel that is flat for at least this percentage of the time is marked as bad,
        instead of being annotated. For Epochs, it is the percentage of the epochs. "auto" means
        5, or 20 for Epochs. None marks only the channels that are flat throughout, or contain
        NaN.
    reference : str | list of str | False | None
        The EEG reference channel, which is zero and must not be marked as bad. None recognizes
        it automatically. False treats it as any other flat channel. For the method "auto".
    pad : float
        The time in seconds by which each annotation is extended at both ends. It also applies
        to the annotations of earlier calls. For the method "auto".
    verbose : bool | str | int | None
        MNE's log level for this call.
    **options
        Further options of the chosen method, which are listed under Notes.

    Returns
    -------
    FlatResult
        The findings. :meth:`FlatResult.apply` marks them.

    See Also
    --------
    find : Detect and mark.
    repair : Detect, mark and reconstruct.
    scan_files : Scan many recordings.

    Notes
    -----
    If the file is in a BIDS dataset, its ``channels.tsv`` can affect the result. A channel
    stays good if that file says that a reviewer has overruled an earlier mark of mne-flat. A
    caution then names the channel.

    **Options of the method "auto".** All those of type bool are True by default.

    min_duration : float | "auto" | None
        The shortest constant segment that counts as flat, in seconds. With "auto" (default), it
        depends on how often each channel repeats a value. None ignores constant segments.
    quiet_ratio : float | None
        A segment is nearly flat if its amplitude is below this fraction of the channel's usual
        amplitude. The default is 0.04. None turns the rule off.
    weak_ratio : float | None
        A channel is bad if its amplitude is below this fraction of the typical amplitude of its
        type. The default is 0.005. None turns off this rule, and also the comparison of
        spectra.
    flat_threshold : float | dict | None
        The SD below which a channel is constant, in SI units, as a number or by channel type.
        The default is 1e-18 for MEG and 1e-15 for electrodes.
    min_gap : float
        Annotations that are at most this many seconds apart are joined. The default is 0.
    outages : bool
        Whether channels that are flat at the same time count as one outage, and stay good.
    blanks : bool
        Whether to keep brief outages that have a fixed latency from events, as in TMS-EEG.
    twins : bool
        Whether to detect duplicate channels, which are identical apart from an offset.
    side_channels : bool
        Whether to recognize auxiliary channels that are typed as EEG, such as airflow.
    {options of the rules}

    **Options of the method "prep"**

    flat_threshold : float | dict | None
        As above. It applies to both the SD and the median absolute deviation.

    **Options of the method "maxwell"**

    duration, min_count, h_freq, skip_by_annotation
        As in :func:`mne.preprocessing.find_bad_channels_maxwell`.
    flat_limit : float | dict | None
        The threshold for the SD, which MNE does not let you change. The default is 1e-17 T for
        magnetometers and 1e-15 T/m for gradiometers.
    flat_window : float | None
        The length of the window in seconds, which MNE does not let you change. The default is
        30 ms, and at least 20 samples.
    noisy : bool
        Whether to detect noisy channels too. The default is False. With True, MNE's other
        options are accepted, such as ``limit``, ``origin``, ``calibration`` and ``head_pos``.

    **Options of the method "mce"**

    baseline : tuple | None
        The interval ``(tmin, tmax)`` to use, in seconds. The default is all of the data.
    flat_ratio : float
        A channel is flat if its SD is below this fraction of the median SD of the other
        channels. The default is 0.1.
    noisy : bool
        Whether to detect noisy channels too. The default is False.
    noisy_ratio : float
        A channel is noisy if its SD after the projectors is this many times the median. The
        default is 3.

    References
    ----------
    Bigdely-Shamlo N, Mullen T, Kothe C, Su K-M, Robbins KA (2015). The PREP pipeline:
    standardized preprocessing for large-scale EEG analysis. Frontiers in Neuroinformatics.
    https://doi.org/10.3389/fninf.2015.00016 (method "prep")

    Gramfort A, et al. (2013). MEG and EEG data analysis with MNE-Python. Frontiers in
    Neuroscience. https://doi.org/10.3389/fnins.2013.00267 (method "maxwell")

    Taulu S, Kajola M (2005). Presentation of electromagnetic multichannel data: the signal
    space separation method. Journal of Applied Physics. https://doi.org/10.1063/1.1935742
    (method "maxwell" with ``noisy=True``)

    Elekta Neuromag (2004). MCE User's Guide, NM20600A-A, section 3.3. (method "mce")

    Examples
    --------
    >>> import mne_flat
    >>> raw = mne_flat.datasets.simulate()
    >>> mne_flat.scan(raw, picks="eeg", verbose=False).reasons
    {'EEG 005': 'stuck', 'EEG 012': 'saturated'}
    """
    with log_level(verbose):
        given = with_keywords(inst, options, bad_percent, reference, pad)
        return FlatResult(run_scan(inst, method, picks, given))


# Each rule describes its own option. Python has no docstrings under -OO.
scan.__doc__ = inspect.cleandoc(scan.__doc__ or "").replace(
    "{options of the rules}",
    "\n".join(f"{name} : bool\n    {x.description}" for name, x in declared_options().items()),
)


def find(
    inst: InstanceT,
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
) -> InstanceT:
    """Mark flat channels as bad and annotate flat segments, in place.

    Bad channels are added to ``info["bads"]``. Flat segments on the other channels get a
    ``BAD_flat`` annotation, or ``BAD_NAN`` if they contain NaN. A pause in which all channels
    drop to zero may also get ``EDGE flat``, so that filters skip it. The samples, existing bad
    channels and other annotations are not changed. If the call fails or is interrupted, nothing
    changes.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | mne.Evoked | mne.time_frequency.Spectrum | list
        The data. Only a Raw gets annotations. In a list of Raws, such as the runs of a subject,
        each is scanned separately, and a channel that is bad in one is marked in all. In a
        Spectrum or EpochsSpectrum, the channels that :func:`plot_clean` leaves out as flat or
        as the zero reference are marked, and the only option is ``reference``.
    method : "auto" | "prep" | "maxwell" | "mce"
        The detection method. The default needs no tuning. The others apply published criteria,
        which :func:`mne_flat.scan` describes.
    picks : str | list | slice | None
        The channels to scan, as in MNE. Channels that are already bad are included. None
        selects the MEG (without reference sensors), EEG, intracranial and fNIRS channels.
    bad_percent : float | "auto" | None
        A channel that is flat for at least this percentage of the time is marked as bad,
        instead of being annotated. For Epochs, it is the percentage of the epochs. "auto" means
        5, or 20 for Epochs. None marks only the channels that are flat throughout, or contain
        NaN.
    reference : str | list of str | False | None
        The EEG reference channel, which is zero and must not be marked as bad. None recognizes
        it automatically. False treats it as any other flat channel. For the method "auto".
    pad : float
        The time in seconds by which each annotation is extended at both ends. It also applies
        to the annotations of earlier calls. For the method "auto".
    drop : bool
        For Epochs only. Whether to drop the epochs in which a good channel is flat. The drop
        log gives the reason ``"BAD_flat"``.
    ch_names : bool
        Whether each annotation names its channels. MNE deletes an annotation when you drop its
        channels. Pass False if you will mix channels and then drop some, as a bipolar or
        mastoid reference does.
    verbose : bool | str | int | None
        MNE's log level for this call.
    **options
        Further options of the method. See :func:`mne_flat.scan`.

    Returns
    -------
    mne.io.Raw | mne.Epochs | mne.Evoked | mne.time_frequency.Spectrum | list
        The same object.

    See Also
    --------
    scan : Detect without marking. It also has the references for the methods.
    repair : Also reconstruct the flat segments.
    mne.preprocessing.annotate_amplitude : MNE's detector, which takes a fixed threshold.

    Notes
    -----
    If the file is in a BIDS dataset, its ``channels.tsv`` can affect the result. A channel
    stays good if that file says that a reviewer has overruled an earlier mark of mne-flat. A
    caution then names the channel.

    Examples
    --------
    >>> import mne, mne_flat
    >>> raw = mne_flat.datasets.simulate()
    >>> epochs = mne.make_fixed_length_epochs(raw, 2, preload=True, verbose=False)
    >>> mne_flat.find(epochs, picks="eeg", verbose=False).info["bads"]
    ['EEG 005', 'EEG 012']
    """
    given = with_keywords(inst, options, bad_percent, reference, pad)
    if isinstance(inst, Spectrum | EpochsSpectrum):
        is_given = dict.fromkeys(given, True) | {"drop": drop, "method": method != "auto"}
        if others := [name for name in is_given if is_given[name] and name != "reference"]:
            raise ValueError(
                f"A spectrum has no samples, so {', '.join(others)} cannot apply to it. Leave "
                "that out, or call find on the Raw or the Epochs."
            )
        with log_level(verbose):
            marking.mark_spectrum(inst, plotted_channels(inst.info, picks), reference)
        return inst
    if isinstance(inst, list | tuple):
        raws = check_runs(inst)
        marking.check_marking(raws[0], drop, ch_names)
        each = zip(raws, runs.arguments_of_each(raws, picks, given), strict=True)
        with log_level(verbose):
            scans = []
            for index, (raw, (its_picks, its_options)) in enumerate(each):
                with runs.naming_the_run(raws, index):
                    scans.append(run_scan(raw, method, its_picks, its_options))
            marking.mark_runs(raws, scans, ch_names)
        return inst
    marking.check_marking(inst, drop, ch_names)
    result = scan(inst, method, picks=picks, verbose=verbose, **given)
    return result.apply(inst, drop=drop, ch_names=ch_names, verbose=verbose)


def repair(
    inst: InstanceT,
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
) -> InstanceT:
    """Mark flat channels as bad and reconstruct flat segments, in place.

    The call first marks what ``find`` marks. It then predicts each flat segment from the other
    channels of the same type, by linear regression, and changes the samples as follows:

    - If the estimated error is at most ``max_error``, the segment is replaced by the
      prediction. It gets the annotation ``repaired_flat`` instead of ``BAD_flat``.
    - Other segments, and outages, stay annotated as bad. A linear ramp is added to them, which
      removes the steps at their edges.
    - NaN and infinite values are replaced, also in bad channels.

    If the call fails or is interrupted, nothing changes. In Epochs, the baseline of a repaired
    epoch is subtracted again.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | list of mne.io.Raw
        The data, which must be loaded. The Raws of a list get the same bad channels.
    method : "auto" | "prep" | "maxwell" | "mce"
        The detection method. The default needs no tuning. The others apply published criteria,
        which :func:`mne_flat.scan` describes.
    picks : str | list | slice | None
        The channels to scan, as in MNE. Channels that are already bad are included. None
        selects the MEG (without reference sensors), EEG, intracranial and fNIRS channels.
    bad_percent : float | "auto" | None
        A channel that is flat for at least this percentage of the time is marked as bad,
        instead of being annotated. For Epochs, it is the percentage of the epochs. "auto" means
        5, or 20 for Epochs. None marks only the channels that are flat throughout, or contain
        NaN.
    reference : str | list of str | False | None
        The EEG reference channel, which is zero and must not be marked as bad. None recognizes
        it automatically. False treats it as any other flat channel. For the method "auto".
    pad : float
        The time in seconds by which each annotation is extended at both ends. It also applies
        to the annotations of earlier calls. For the method "auto".
    max_error : float
        The largest estimated error that is accepted. It is the RMS error divided by the SD of
        the signal, measured on clean data nearby. A prediction with no skill has an error of
        about 1. With 0, nothing is reconstructed.
    annotations : str | list of str | None
        Also reconstruct the segments under annotations with these descriptions, such as
        ``"BAD_pop"``. Each annotation must name its channels. If it cannot be reconstructed on
        all of them, its samples and the annotation stay as they are. For a Raw only.
    drop : bool
        For Epochs only. Whether to drop the epochs that cannot be reconstructed. With False,
        their samples are not changed, and there is a warning if NaN remains.
    ch_names : bool
        Whether each annotation names its channels. MNE deletes an annotation when you drop its
        channels. Pass False if you will mix channels and then drop some, as a bipolar or
        mastoid reference does.
    label : str | None
        The description of the annotations that mark reconstructed segments.
        :func:`mne.events_from_annotations` takes the default for an event. None writes no
        annotation, and ``"BAD_repaired"`` rejects that time in a Raw. Both also apply to the
        segments that earlier calls have reconstructed.
    verbose : bool | str | int | None
        MNE's log level for this call.
    **options
        Further options of the method. See :func:`mne_flat.scan`.

    Returns
    -------
    mne.io.Raw | mne.Epochs | list of mne.io.Raw
        The same object.

    See Also
    --------
    find : Mark without changing any sample.
    FlatResult.repairs : What was reconstructed, with the estimated errors.
    mne.io.Raw.interpolate_bads : Replace whole bad channels.

    Notes
    -----
    Reconstructed samples are a combination of the other channels, so they are unsuitable for
    connectivity analysis.

    After ``raw.flat.apply(table)``, only the flat segments that the table lists are repaired.
    Live data that a reviewer has rejected stays rejected.

    Examples
    --------
    >>> import mne_flat
    >>> raw = mne_flat.datasets.simulate(faults=False)
    >>> raw["MEG 0111", 5000:5050] = 0
    >>> mne_flat.repair(raw, verbose=False).annotations.description.tolist()
    ['repaired_flat']
    """
    given = with_keywords(inst, options, bad_percent, reference, pad)
    job = partial(
        RepairJob, method=method, max_error=max_error, drop=drop, ch_names=ch_names, label=label
    )
    if isinstance(inst, list | tuple):
        raws, jobs = check_runs(inst), []
        each = zip(
            raws,
            runs.arguments_of_each(raws, picks, given),
            runs.annotations_of_each(raws, annotations),
            strict=True,
        )
        for index, (raw, (its_picks, its_options), labels) in enumerate(each):
            with runs.naming_the_run(raws, index):
                jobs.append(job(raw, picks=its_picks, options=its_options, annotations=labels))
    else:
        jobs = [job(inst, picks=picks, options=given, annotations=annotations)]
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
        The result, as it was saved.

    Raises
    ------
    ValueError
        If the file is not a result, is damaged, or has a newer format.

    See Also
    --------
    FlatResult.save : Write the file.

    Examples
    --------
    >>> import mne_flat
    >>> raw = mne_flat.datasets.simulate()
    >>> raw.flat.scan(picks="eeg", verbose=False).save("result.json")
    >>> mne_flat.read_result("result.json").bads
    ['EEG 005', 'EEG 012']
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
) -> lazy_types.Figure:
    """Plot a spectrum without its flat channels, and name the channels that were left out.

    A channel counts as flat if its power is zero, NaN, infinite, or far below that of the
    other channels of its type. This is checked in the spectrum itself, so you need not call
    :func:`find` first. The spectrum is not changed. The function is also a method of every
    Spectrum and EpochsSpectrum.

    Parameters
    ----------
    spectrum : mne.time_frequency.Spectrum | mne.time_frequency.EpochsSpectrum
        The spectrum.
    ylim : tuple | dict | None
        The y-limits ``(low, high)`` in the units of the axis, or a dict of them by
        channel type.
    exclude : "bads" | list of str
        The channels to leave out besides the flat ones. With ``()``, the other bad channels
        are drawn as MNE draws them.
    reference : str | list of str | None
        The EEG reference channel, which is then named as the reference and not as flat.
    note : bool
        Whether each panel names the channels that were left out. With False, the names are
        logged instead, for use in a caption.
    verbose : bool | str | int | None
        MNE's log level for this call.
    **kwargs
        Arguments of :meth:`mne.time_frequency.Spectrum.plot`.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.

    See Also
    --------
    find : Mark the flat channels and segments before you compute the spectrum.
    mne.time_frequency.Spectrum.plot : Plot all channels.

    Examples
    --------
    >>> import mne_flat
    >>> raw = mne_flat.datasets.simulate()
    >>> spectrum = raw.flat.find(verbose=False).compute_psd(verbose=False)
    >>> figure = spectrum.plot_clean(show=False, verbose=False)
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
