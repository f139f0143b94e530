"""Set aside the channels that are typed as electrodes and measure something else."""

from __future__ import annotations

import numpy as np

from ..._read.channels import ELECTRODES
from ..._read.recording import Recording
from ..._read.side_channels import declared_side_channels
from ..._util.aliases import Bools, Ints
from ..measure.profile import SILENT_RATIO, Profile, row_quantile
from ..measure.shapes import has_bumps, is_staircase, one_way, pace
from .options import QUIET_RATIO

# Roughness over SD of a wave at 4 Hz. EEG always has faster parts, and gives 1 to 30.
SMOOTH = 0.07
# Straight for this share of the time, a channel was stored at a twentieth of the rate or less.
_MADE_OF_LINES = 0.95


def find_side_channels(recording: Recording, profile: Profile) -> Bools:
    """Go by the header, and then by shapes that the other electrodes do not have."""
    side = declared_side_channels(recording)
    for group in recording.groups:
        if recording.types[group[0]] in ELECTRODES and len(rows := group[~side[group]]):
            side[_odd_shapes(profile, rows)] = True
    return side


def _odd_shapes(profile: Profile, rows: Ints) -> Ints:
    roughness, spread = profile.roughness[rows], profile.spread[rows]
    electrodes = (roughness > SMOOTH * spread) & (profile.repeat_chance[rows] < 0.5)
    if not electrodes.any():
        return rows[:0]
    usual = row_quantile(roughness[np.newaxis, electrodes], 0.25)
    suspects = rows[~electrodes | (roughness < QUIET_RATIO * usual)]
    fastest, widest = pace(profile, suspects)
    smooth = fastest < np.where(fastest < QUIET_RATIO * usual, SMOOTH, SILENT_RATIO) * widest
    smooth &= profile.spread[suspects] > 0
    smooth |= (fastest < QUIET_RATIO * usual) & has_bumps(profile, suspects)
    smooth |= profile.straight[suspects] > _MADE_OF_LINES
    steps = np.array([is_staircase(profile.samples[row]) for row in suspects], bool)
    # What only ever rises or falls is an amplifier that drifts.
    drifts = one_way(profile.samples[suspects].mean(axis=2, keepdims=True))
    drifts |= one_way(profile.samples[suspects])
    odd: Ints = suspects[(smooth | steps) & ~drifts]
    return odd
