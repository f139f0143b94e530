"""The one check for signs of life: a low amplitude does not prove that a channel is dead.

Every rule that would mark samples that still vary hands its proposals to ``shows_life``, for a
Raw, Epochs, an Evoked or a spectrum. A channel that shows a sign of life is not marked.
"""

from typing import NamedTuple

import numpy as np

from .._read.channels import ELECTRODES, MEG, PREP_THRESHOLD_MEG, is_optical
from .._util.aliases import Bools, Floats
from .measure.band import without_lines
from .measure.content import CONNECTED, is_colored
from .measure.profile import row_quantile
from .weakness import (
    FAINT_DB,
    FAINT_RATIO,
    SIZEABLE_MINORITY,
    WEAK_RATIO,
    is_dwarfed,
    is_plausible,
    is_suspect,
)

# A channel that was stored at a low sampling frequency comes within 1 dB of the others
# somewhere in the band. The dead electrodes that we have measured stay 17 dB or more below.
_SIMILAR_POWER = 0.1
# In a recording of 1 s, the spectrum of noise reaches this many times its lower quartile.
_ABOVE_NOISE = 10.0
# A little below 1, since the median channel is no exact measure of a healthy amplitude.
_SIMILAR_AMPLITUDE = 0.8
# The SD in short pieces after z-scoring, or scaling to a range of 1. It suits MEG and
# electrodes in no unit, so each channel may have been scaled on its own.
_NORMALIZED = (0.05, 1.5)
# MNE's readers for EEG formats take every channel for microvolts, also if it is MEG in tesla.
_MICRO = 1e-6
# The median SD of MEG that was scaled so: above what a filter leaves of a constant, and below
# the noise of any sensor.
_SCALED_MEG = (_MICRO * PREP_THRESHOLD_MEG, 1e-15)


class Signals(NamedTuple):
    """What is known of some sensors of one kind, by row."""

    ch_type: str
    power: Floats  # per Hz, at the frequencies of the physiological band
    resolution: float  # of those frequencies, in Hz
    level: Floats  # the SD within short pieces, by which the rules compare
    band_amplitude: Floats  # the SD in that band, for most of the time
    amplitude: Floats  # the SD with drift, and without line noise
    may_be_auxiliary: Bools  # typed as an electrode, with no position or name to confirm that
    # With each other row, in that band. It is zero if chance explains it, and in a spectrum.
    correlation: Floats


def shows_life(
    signals: Signals, is_proposed: Bools, larger: Bools | None, *, is_for_size: bool = True
) -> Bools:
    """Flag the rows that show a sign of life beside those that are not proposed.

    ``larger`` is the matrix of the peers that each row was found to be far below, if the rule
    made a comparison. ``is_for_size`` is False for a rule that goes by the shape of the signal,
    such as drift, against which a usual amplitude is no argument.
    """
    is_live = _is_in_other_units(signals)
    if is_proposed.all():
        return is_live
    # Far below the others, a channel is unusable even if it follows them.
    typical = np.median(signals.amplitude[~is_proposed])
    is_usable = signals.amplitude >= WEAK_RATIO * typical
    follows = signals.correlation[:, ~is_proposed].max(axis=1) > CONNECTED
    is_live = is_usable & (is_live | follows)

    is_as_large = _reaches_the_power(signals, is_proposed)
    is_as_large |= is_for_size & _reaches_the_amplitude(signals, is_proposed)
    # The noise of a dead MEG sensor can exceed the signal in a quiet room. But a live sensor
    # also sees the slow fields of that room.
    sees_the_room = (signals.ch_type not in MEG) | (signals.amplitude >= FAINT_RATIO * typical)
    is_live |= is_as_large & sees_the_room
    if larger is not None:
        is_live |= _is_beside_oversized_peers(signals, larger)
        is_live |= is_usable & _is_among_noisy_electrodes(signals, is_proposed)
    return np.asarray(is_live)


def _has_signal(signals: Signals) -> Bools:
    """Flag the rows that are more than independent white noise."""
    follows_another: Bools = signals.correlation.max(axis=1) > CONNECTED
    return is_colored(signals.power) | follows_another


def _is_in_other_units(signals: Signals) -> Bools:
    """Flag all rows if their type was scaled so that its thresholds no longer apply."""
    typical, ch_type = np.median(signals.level), signals.ch_type
    is_normalized = ch_type in MEG + ELECTRODES and _NORMALIZED[0] < typical < _NORMALIZED[1]
    is_scaled = ch_type in MEG and _SCALED_MEG[0] < typical < _SCALED_MEG[1]
    if is_scaled and _has_signal(signals).mean() > 0.5:
        # The others are measured against this type's own level, as in any unit.
        return signals.level < _SCALED_MEG[1]
    return np.full(len(signals.level), is_normalized)


def _reaches_the_power(signals: Signals, is_proposed: Bools) -> Bools:
    """Flag the rows that have the power of the others in more than a spectral line."""
    power = without_lines(signals.power, signals.resolution)
    # Healthy channels have the white noise of the ADC too, so that does not count.
    excess = power - _ABOVE_NOISE * row_quantile(power, 0.25)[:, np.newaxis]
    usual = row_quantile(power[~is_proposed].T, 0.5)
    return np.asarray((excess > _SIMILAR_POWER * usual).any(axis=1))


def _reaches_the_amplitude(signals: Signals, is_proposed: Bools) -> Bools:
    """Flag the rows that are as large as the others, in what can be their signal."""
    in_band, with_drift = (
        amplitude >= _SIMILAR_AMPLITUDE * np.median(amplitude[~is_proposed])
        for amplitude in (signals.band_amplitude, signals.amplitude)
    )
    # An open input drifts too, so only sensors of slow signals are spared for that.
    is_slow_signal = signals.may_be_auxiliary | is_optical(signals.ch_type)
    return np.asarray(in_band | (with_drift & is_slow_signal))


def _is_beside_oversized_peers(signals: Signals, larger: Bools) -> Bools:
    """Flag the rows whose level suits their type, while that of their peers does not."""
    level, ch_type = signals.level, signals.ch_type
    dwarfed = is_dwarfed(level[:, np.newaxis], level, ch_type) & larger
    has_company = dwarfed.any(axis=1).sum() > 1
    # A channel that dwarfs a live one is broken itself, and proves nothing about any other.
    credible = larger & ~dwarfed[_has_signal(signals) | has_company].any(axis=0)
    is_outvoted = credible.mean(axis=1) >= 1 - SIZEABLE_MINORITY
    # At a level that suits a live sensor, nothing less than that will do.
    is_too_small = ~is_plausible(level, ch_type) & is_suspect(credible)
    flags: Bools = ~(is_outvoted | is_too_small)
    return flags


def _is_among_noisy_electrodes(signals: Signals, is_proposed: Bools) -> Bools:
    """Flag the rows that lie far below the others, and yet above an amplifier's 0.1 µV/√Hz."""
    background = row_quantile(signals.power, 0.5)
    is_far_below = np.median(background[~is_proposed]) > 10 ** (FAINT_DB / 10) * background
    has_signal = is_plausible(np.sqrt(background), signals.ch_type)
    return np.asarray(is_far_below & has_signal & (signals.ch_type in ELECTRODES))
