"""Set aside the channels that are typed as electrodes and measure something else."""

import numpy as np

from ..._read.auxiliary import SLOWEST_EEG, declared_auxiliary_channels, may_be_auxiliary
from ..._read.channels import ELECTRODES
from ..._read.recording import Recording
from ..._util.aliases import Bools, Ints
from ..measure.profile import SILENT_RATIO, Profile, row_quantile
from ..measure.shapes import has_bumps, is_staircase, one_way, pace
from .options import QUIET_RATIO

# Roughness over SD of a wave at 4 Hz. EEG always has faster parts, and gives 1 to 30.
SMOOTH = 0.07
# Straight for this fraction of the time, a channel was stored at a twentieth of the rate or
# less.
_MADE_OF_LINES = 0.95


def find_auxiliary_channels(recording: Recording, profile: Profile) -> Bools:
    """Go by the header, and then by shapes that the other electrodes do not have."""
    is_auxiliary = declared_auxiliary_channels(recording)
    for group in recording.groups:
        if recording.types[group[0]] in ELECTRODES and len(rows := group[~is_auxiliary[group]]):
            is_auxiliary[_odd_shapes(recording, profile, rows)] = True
    return is_auxiliary


def _odd_shapes(recording: Recording, profile: Profile, rows: Ints) -> Ints:
    """Return the rows that are smooth or stepwise, among others that look like electrodes."""
    roughness, spread = profile.roughness[rows], profile.spread[rows]
    # An electrode may hold each sample a few times, but not so long that it becomes slow.
    is_held = profile.repeat_chance[rows] >= 0.5
    changes = (np.abs(np.diff(profile.samples[rows[is_held]])) > 0).mean(axis=(1, 2))
    is_held[is_held] = changes * profile.sample_rate < SLOWEST_EEG
    is_electrode = (roughness > SMOOTH * spread) & ~is_held
    if not is_electrode.any():
        return rows[:0]
    quiet = QUIET_RATIO * row_quantile(roughness[np.newaxis, is_electrode], 0.25)
    if not len(suspects := rows[~is_electrode | (roughness < quiet)]):
        return suspects
    fastest, widest = pace(profile, suspects)
    is_quiet = fastest < quiet
    # With as much fast activity as an electrode, a wave must be far larger to be called smooth.
    is_wave = fastest < np.where(is_quiet, SMOOTH, SILENT_RATIO) * widest
    is_odd = is_wave & (profile.spread[suspects] > 0)
    is_odd |= is_quiet & has_bumps(profile, suspects)
    steps = np.array([is_staircase(profile.samples[row]) for row in suspects])
    is_odd |= steps & np.isin(suspects, rows[is_held])
    is_straight = profile.straight[suspects] > _MADE_OF_LINES
    # A disconnected electrode drifts and rests too, but does not count up as a sawtooth does.
    is_odd = (is_odd | is_straight) & may_be_auxiliary(recording.info)[
        recording.picks[suspects]
    ]
    is_odd |= (
        is_straight & ~is_quiet & (profile.spread[suspects] > np.median(spread[is_electrode]))
    )
    # What only ever rises or falls is an amplifier that drifts.
    samples = profile.samples[suspects]
    drifts = one_way(samples.mean(axis=2, keepdims=True)) | one_way(samples)
    odd: Ints = suspects[is_odd & ~drifts]
    return odd
