"""Recognize flat channels in a spectrum, with no access to the samples."""

import numpy as np
from mne.time_frequency import EpochsSpectrum, Spectrum

from .._read.auxiliary import SLOWEST_EEG, has_auxiliary_name, may_be_auxiliary
from .._read.channels import (
    DELAYS,
    ELECTRODES,
    LIGHT,
    MEG,
    group_by,
    may_be_reference,
    new_reference,
    prep_thresholds,
    sensor_kinds,
    was_added_reference,
)
from .._util.aliases import Bools, Floats, Ints
from .._util.checks import check_channels
from .auto.options import QUORUM
from .epochs import BAD_EPOCH_PERCENT
from .life import Signals, shows_life
from .measure.content import (
    background_bins,
    brain_bins,
    is_colored,
    physiological_bins,
    without_line_noise,
)
from .measure.profile import RESIDUE_RATIO, row_quantile
from .weakness import (
    WEAK_RATIO,
    can_mark_low_power,
    db_below_median,
    is_suspect,
    is_too_large,
    larger_peers,
    lowest_group,
)

# Light levels differ by orders of magnitude between healthy optode pairs, and a spectrum
# has lost the mean that would scale them. Only rounding residue is lower than this.
_WEAK_RATIO_LIGHT = 1e-8
# This far below a channel's own amplitude is rounding residue.
_RESIDUE_RATIO = 1e-14
# The usual windows spread the mean over so many frequencies.
_BINS_OF_THE_MEAN = 3
# Up to here, an electrode may only have a tenth of the gain. A spectrum has no correlations by
# which to tell.
_SURE_DB = 24.0
# A smooth or stepwise signal has less of its amplitude above 10 Hz than the median channel, by
# this factor. The noise of a dead input has more.
_SMOOTH = 0.5


def evaluate_spectrum(
    spectrum: Spectrum | EpochsSpectrum, picks: Ints, reference: object
) -> tuple[Bools, Bools]:
    """Flag, among all channels, the flat ones and the zero references, which are not flat.

    ``reference`` is the user's argument. It is an error if all the ``picks`` are NaN.
    """
    info, by_epoch = spectrum.info, _power_by_epoch(spectrum)
    with np.errstate(invalid="ignore"):
        power = by_epoch.mean(axis=0)
    if len(picks) and np.isnan(power[picks]).any(axis=1).all():
        raise ValueError(f"The spectrum is NaN in every channel. {_cause_of_nan(spectrum)}")
    named = check_channels("reference", reference or None, spectrum.ch_names)
    candidates = may_be_reference(info, named) & (reference is not False)
    with np.errstate(all="ignore"):
        if (by_epoch < 0).any():
            # A difference of spectra, or one in dB, has no scale on which to compare channels.
            zero = ((power == 0) | (power == -np.inf)).all(axis=1)
            flat = zero | ~np.isfinite(power).all(axis=1)
        else:
            flat, zero = _compare(spectrum, by_epoch, candidates | was_added_reference(info))
    if reference is None:
        candidates |= new_reference(info, zero)
    return flat & ~(candidates & zero), candidates & zero


def _cause_of_nan(spectrum: Spectrum | EpochsSpectrum) -> str:
    if isinstance(spectrum, EpochsSpectrum):
        return (
            "This happens when each channel contains NaN in some epoch. Drop those epochs with "
            "mne_flat.find(epochs, drop=True), or call mne_flat.repair(epochs)."
        )
    return (
        "This happens when every channel contains NaN, or when one does and the recording has "
        'BAD annotations. After find, use compute_psd(exclude="bads"), or use '
        "raw.flat.plot_psd()."
    )


def _compare(
    spectrum: Spectrum | EpochsSpectrum, by_epoch: Floats, may_be_the_reference: Bools
) -> tuple[Bools, Bools]:
    """Flag the channels whose power is missing or far too low, and those that are zero."""
    types, power = spectrum.info.get_channel_types(), by_epoch.mean(axis=0)
    amplitude = _amplitude(power, spectrum.freqs)
    zero = amplitude < prep_thresholds(types)
    flat = ~(np.isfinite(amplitude) & (amplitude > 0))
    # As in a scan, oximetry, belts and the like are not compared with the electrodes.
    is_named = np.isin(types, ELECTRODES) & [has_auxiliary_name(x) for x in spectrum.ch_names]
    is_smooth = may_be_auxiliary(spectrum.info)
    for group in group_by(sensor_kinds(spectrum.info)):
        is_smooth[group] &= _is_smooth(power[group], spectrum.freqs)
        if len(rows := group[~flat[group]]) and zero[rows].any():
            flat[rows] = zero[rows] = _lifeless(spectrum, power[rows], rows, zero[rows])
        flat[group] |= _has_mean_alone(power[group], spectrum.freqs)
        if len(rows := group[~flat[group] & ~is_named[group]]):
            flat[rows] = _is_weak(spectrum, power[rows], rows)
            flat[rows] |= _is_often_zero(_amplitude(by_epoch[:, rows], spectrum.freqs))
            flat[rows] &= ~is_smooth[rows]
        if len(rows := rows[~flat[rows]]) and can_mark_low_power(types[group[0]], len(rows)):
            is_spared = may_be_the_reference[rows] | is_smooth[rows]
            flat[rows] = _has_low_power(spectrum, power[rows], rows) & ~is_spared
    return flat, zero


def _is_smooth(power: Floats, freqs: Floats) -> Bools:
    """Flag the rows that hold only slow waves or steps, while the others hold more."""
    # The mean may have been kept.
    moving = power[:, _BINS_OF_THE_MEAN * (freqs[0] == 0) :].sum(axis=1)
    fast = np.sqrt(power[:, freqs > SLOWEST_EEG / 2].sum(axis=1) / moving)
    return np.asarray(fast < _SMOOTH * row_quantile(fast[np.newaxis], 0.5))


def _has_mean_alone(power: Floats, freqs: Floats) -> Bools:
    """Flag the constants whose mean was kept, which have power at 0 Hz alone."""
    above_zero = _amplitude(power[:, _BINS_OF_THE_MEAN:], freqs[_BINS_OF_THE_MEAN:])
    is_residue = above_zero < _RESIDUE_RATIO * _amplitude(power, freqs)
    return np.asarray(is_residue & (len(freqs) > _BINS_OF_THE_MEAN))


def _power_by_epoch(spectrum: Spectrum | EpochsSpectrum) -> Floats:
    """Reduce any layout of spectral data to power by epoch, channel and frequency."""
    data = spectrum.get_data(picks=np.arange(len(spectrum.ch_names)), exclude=())
    power: Floats = np.abs(data) ** 2 if np.iscomplexobj(data) else data
    if spectrum.method == "multitaper":
        # By default MNE does not give this per Hz.
        power = power / spectrum.sfreq
    if not isinstance(spectrum, EpochsSpectrum):
        power = power[np.newaxis]
    if power.ndim == 3:
        return power
    # Tapers stand before the frequencies, and segments after them.
    if getattr(spectrum, "weights", None) is not None:
        return np.asarray(power.mean(axis=2))
    # Welch segments; those under a BAD annotation are NaN.
    return row_quantile(power.reshape(-1, power.shape[-1]), 0.5).reshape(power.shape[:3])


def _amplitude(power: Floats, freqs: Floats) -> Floats:
    """Return the SD that some power, with the frequencies last, adds up to."""
    return np.asarray(np.sqrt(power.sum(axis=-1) * _resolution(freqs)))


def _resolution(freqs: Floats) -> float:
    return float(np.ptp(freqs)) / (len(freqs) - 1) if len(freqs) > 1 else 1.0


def _lifeless(
    spectrum: Spectrum | EpochsSpectrum,
    power: Floats,
    rows: Ints,
    is_proposed: Bools,
    larger: Bools | None = None,
) -> Bools:
    """Flag the proposed sensors of one kind that show no sign of life."""
    if not is_proposed.any():
        return is_proposed
    freqs, info = spectrum.freqs, spectrum.info
    below_line_noise = without_line_noise(freqs, max(info["highpass"], freqs[0]))
    in_band = physiological_bins(freqs, info["highpass"], info["lowpass"])
    signals = Signals(
        ch_type=info.get_channel_types(rows[:1])[0],
        power=power[:, in_band],
        resolution=_resolution(freqs),
        level=_amplitude(power, freqs),
        band_amplitude=_amplitude(power * in_band, freqs),
        amplitude=_amplitude(power * below_line_noise, freqs),
        may_be_auxiliary=may_be_auxiliary(info)[rows],
        correlation=np.zeros((len(power), len(power))),
    )
    return is_proposed & ~shows_life(signals, is_proposed, larger)


def _is_weak(spectrum: Spectrum | EpochsSpectrum, power: Floats, rows: Ints) -> Bools:
    """Flag the sensors of one kind that are orders of magnitude below the others."""
    freqs, ch_type = spectrum.freqs, spectrum.info.get_channel_types(rows[:1])[0]
    bins = background_bins(freqs, spectrum.info["highpass"], spectrum.info["lowpass"])
    amplitude = _amplitude(power, freqs)
    floor = np.sqrt(np.median(power[:, bins], axis=1))
    ratio = _WEAK_RATIO_LIGHT if ch_type in LIGHT + DELAYS else WEAK_RATIO
    larger = larger_peers(amplitude, floor.copy, ratio)
    is_weak = _lifeless(spectrum, power, rows, is_suspect(larger), larger)
    if ch_type in MEG:
        # A slow wave can lift a live sensor above the levels that suit it.
        is_weak &= ~(is_colored(power[:, bins]) & is_too_large(amplitude, ch_type))
    return is_weak


def _has_low_power(spectrum: Spectrum | EpochsSpectrum, power: Floats, rows: Ints) -> Bools:
    """Flag the electrodes that are disconnected, or shorted to the reference."""
    bins = brain_bins(spectrum.freqs, spectrum.info["highpass"], spectrum.info["lowpass"])
    db_below = db_below_median(power[:, bins])
    is_low = lowest_group(db_below)
    larger = is_low[:, np.newaxis] & ~is_low
    return _lifeless(spectrum, power, rows, is_low, larger) & (db_below >= _SURE_DB)


def _is_often_zero(amplitude: Floats) -> Bools:
    """Flag the sensors, of amplitudes shaped (epoch, sensor), that a scan of Epochs marks."""
    is_zero = amplitude < RESIDUE_RATIO * amplitude.max(axis=0)
    is_outage = is_zero.mean(axis=1) >= QUORUM
    percent = 100 * is_zero[~is_outage].sum(axis=0) / max((~is_outage).sum(), 1)
    return np.asarray(percent >= BAD_EPOCH_PERCENT)
