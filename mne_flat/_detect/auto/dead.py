"""Channels that are dead throughout: constant, weak, or converter noise alone."""

from __future__ import annotations

from functools import cache

import numpy as np

from ..._findings.spans import SATURATED, STUCK, WEAK, ZERO
from ..._read.channels import LIGHT, MEG, is_optical
from ..._read.recording import Recording
from ..._util.aliases import Bools, Floats, Ints
from ..measure.content import background, correlations
from ..measure.profile import ONE_STEP, Profile, row_quantile
from ..weakness import SIZEABLE_MINORITY, far_below, find_weak, outvoted

ALIVE = -1

# A filter turns a constant into itself plus rounding errors of about this size.
_ROUNDING_RATIO = 1e-13
# Export to EDF turns zero into a constant this small beside the live channels.
_NEARLY_ZERO = 0.01
# In SDs of the live channels: wider than the step of any usable converter.
_RAILS_APART = 2.0

# RMS step over SD: 1.41 for white noise, and far less for what a body produces.
_WHITE = 1.2
# The noise of real converters is slightly coloured: 0.84 on the Artemis 123.
_NEARLY_WHITE = 0.75
# The range of three converter levels, with room for rounding.
_TWO_STEPS = 2.5
# White noise with an SD of fewer steps than this has no room for a signal.
_BARE_STEPS = 1.5
# Converter noise reaches 5 steps on the Artemis 123, but so do healthy gradiometers:
# up to here it takes much louder peers to condemn a channel.
_FEW_STEPS = 6.0
# Healthy MEG sensors of one kind differ by a factor of 4; dead Artemis ones by 13.
_FAINT_RATIO = 1 / 8
# Where no converter steps show, as after a filter, it takes a wider gap, and to most of
# the peers: some healthy gradiometers share next to nothing with the others.
_FAINTER_RATIO = 1 / 30
_MOST_PEERS = 0.5
# A clean electrode among noisy ones shares their background to within this factor.
_SAME_BACKGROUND = 1 / 2
# A channel that follows another this closely is connected to something.
_CONNECTED = 0.5
# The largest of some hundred chance correlations stays below this many standard errors.
_CHANCE_SDS = 6.0
# Three or more channels that are equally coarse point to the converter, not to death.
_ARRAY_SIZE = 3
# In steps per SD, live peers must be at least three times finer.
_EQUALLY_COARSE = 1 / 3


def find_dead(
    recording: Recording,
    profile: Profile,
    limits: Floats,
    weak_ratio: float,
    converter_noise: bool,
) -> Ints:
    """Return the reason of each row that is dead, and ALIVE for the others."""
    reasons = np.full(len(limits), ALIVE)
    constant = (profile.std < limits) | (profile.std <= _ROUNDING_RATIO * np.abs(profile.mean))
    if converter_noise:
        constant |= _jitters(profile)
    measurable = ~constant & (profile.spread > 0)
    for group in recording.coil_groups:
        rows = group[measurable[group]]
        if len(rows):
            faint = _faint(recording, profile, rows, weak_ratio, converter_noise)
            reasons[rows[faint]] = WEAK
    reasons[constant] = STUCK
    # Two levels a whole signal apart are the two rails, not a flickering last bit.
    usual = _usual(recording, profile.spread, reasons)
    reasons[constant & (profile.high - profile.low > _RAILS_APART * usual)] = SATURATED
    reasons[constant & (np.abs(profile.mean) + profile.std <= limits)] = ZERO
    return reasons


def relative_levels(recording: Recording, profile: Profile, dead: Ints) -> Floats:
    """Return each row's amplitude over that of the live sensors of its kind."""
    level = _levels(recording, profile)
    return np.where(np.isin(dead, (ZERO, STUCK)), 0, level / _usual(recording, level, dead))


def is_zero(recording: Recording, profile: Profile, dead: Ints) -> Bools:
    """Flag the rows that are zero, as nearly as their file format can say it."""
    small = np.abs(profile.mean) < _NEARLY_ZERO * _usual(recording, profile.spread, dead)
    zero: Bools = (dead == ZERO) | ((dead == STUCK) & small)
    return zero


def _usual(recording: Recording, level: Floats, dead: Ints) -> Floats:
    usual = np.where(dead == ALIVE, level, np.nan)
    for rows in recording.coil_groups:
        usual[rows] = row_quantile(usual[np.newaxis, rows], 0.5)
    return usual


def _levels(recording: Recording, profile: Profile) -> Floats:
    """Return the amplitudes by which channels are compared."""
    light = np.hypot(profile.mean, profile.std)
    return profile.spread / np.where(np.isin(recording.types, LIGHT), light, 1)


def _jitters(profile: Profile) -> Bools:
    """Flag constants that flicker by a step of the converter."""
    steps = (profile.high - profile.low) / profile.quantum
    white = profile.step_rms > _WHITE * profile.std
    return (steps < ONE_STEP) | (white & (steps < _TWO_STEPS))


def _faint(
    recording: Recording, profile: Profile, rows: Ints, weak_ratio: float, converter_noise: bool
) -> Bools:
    """Compare sensors of one kind with each other."""
    ch_type, info = recording.types[rows[0]], recording.info
    level = _levels(recording, profile)[rows]

    @cache
    def floor() -> Floats:
        measured = background(profile, rows, info["highpass"], info["lowpass"])
        return measured * level / profile.spread[rows]

    faint = find_weak(level, floor, ch_type, weak_ratio)
    if not converter_noise:
        return faint

    steps = profile.std[rows] / profile.quantum[rows]
    whiteness = profile.step_rms[rows] / profile.std[rows]
    bare = (steps < _BARE_STEPS) & (whiteness > _WHITE)
    if len(rows) >= _ARRAY_SIZE:
        finer = far_below(steps, _EQUALLY_COARSE)
        bare &= (finer.mean(axis=1) >= SIZEABLE_MINORITY) | outvoted(finer, level, ch_type)
    faint |= bare

    louder = far_below(level, _FAINT_RATIO)
    if is_optical(ch_type) or not (outvoted(louder, level, ch_type) & ~faint).any():
        return faint
    much_louder = far_below(level, _FAINTER_RATIO) & far_below(floor(), _FAINTER_RATIO)
    link = correlations(profile, rows).max(axis=1)
    # MEG sensors all see the same room, so one that shares nothing at all is dead even
    # if its converter is as noisy as their background.
    chance = _CHANCE_SDS / np.sqrt(profile.samples[0].size)
    deaf = (link < chance) & (ch_type in MEG)
    louder &= far_below(floor(), _SAME_BACKGROUND) | deaf[:, np.newaxis]
    louder &= far_below(steps, _EQUALLY_COARSE)
    digital = (steps < _FEW_STEPS) & (whiteness > _NEARLY_WHITE) & (link < _CONNECTED)
    isolated = link < _CONNECTED * np.quantile(link, 0.75)
    isolated &= much_louder.mean(axis=1) >= _MOST_PEERS
    faint |= digital & outvoted(louder, level, ch_type)
    faint |= isolated & outvoted(much_louder, level, ch_type)
    return faint
