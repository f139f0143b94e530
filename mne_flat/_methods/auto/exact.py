"""Runs of one value that are too long for the channel to have produced."""

from __future__ import annotations

import numpy as np

from ..._measure.profile import Profile
from ..._source import Source
from ..._stretches import Stretches
from ..._types import Bools, Floats, Ints

# The chance, at any sample, that a healthy channel begins a run that we call flat. A day
# of 306 channels at 1 kHz has 3e10 samples; real runs outlast the model a little.
FALSE_RUN_CHANCE = 1e-13
# Wireless amplifiers repeat a sample or two when a packet is late.
SHORTEST_RUN = 5
# No converter is so coarse that a live signal rests for this long.
_LONGEST_SECONDS = 2.0
_LONGEST_SAMPLES = 256
# Samples on each side of a run that show how fast the signal moved there.
_CONTEXT = 32
# A slow signal drifts in and out of a run by a converter step or two.
_GENTLE_STEPS = 2.5

# Samples pile up at a rail: at least this share of them, and this many times as many
# as at the next level inward.
_RAIL_SHARE = 0.005
_RAIL_CONTRAST = 10


def shortest_runs(repeat_chance: Floats, sfreq: float) -> Ints:
    """Return the length at which a run stops being chance."""
    needed = 1 + np.ceil(np.log(FALSE_RUN_CHANCE) / np.log(repeat_chance))
    longest = max(_LONGEST_SECONDS * sfreq, _LONGEST_SAMPLES)
    clipped: Ints = needed.clip(SHORTEST_RUN, longest).astype(np.int64)
    return clipped


def drop_natural(source: Source, profile: Profile, runs: Stretches) -> Stretches:
    """Drop the runs that a signal makes where it is slow: at a crest, or in a lull."""
    count, width = len(runs), _CONTEXT + 1
    # Row 0 is the side before each run and row 1 the side after.
    edge, smallest, mean = np.empty((3, 2 * count))
    starts = np.r_[runs.times[:, 0] - _CONTEXT, runs.times[:, 1] - 1]
    for which, values in source.snippets(np.tile(runs.rows, 2), starts, width):
        steps = np.abs(np.diff(values, axis=1))
        edge[which] = np.where(which < count, steps[:, -1], steps[:, 0])
        smallest[which] = np.where(steps > 0, steps, np.inf).min(axis=1)
        mean[which] = np.nansum(steps, axis=1) / np.isfinite(steps).sum(axis=1)
    edge, smallest, mean = (side.reshape(2, count) for side in (edge, smallest, mean))

    quantum = np.fmin(profile.quantum[runs.rows], smallest.min(axis=0))
    gentle = np.fmin(*edge) < _GENTLE_STEPS * quantum
    pace = np.fmin(*mean) / quantum
    # The limits for a signal that moves by single steps, and for Gaussian steps.
    chance = np.fmax(1 - pace, 1 / (1 + np.pi * pace))
    shortest = shortest_runs(np.where(gentle, chance, FALSE_RUN_CHANCE), source.sfreq)
    return runs[runs.lengths >= shortest]


def find_rails(profile: Profile) -> Floats:
    """Return each row's lower and upper rail, NaN where its samples do not pile up."""
    rails = np.full((len(profile.low), 2), np.nan)
    samples = profile.samples.reshape(len(rails), -1)
    least = max(_RAIL_SHARE * samples.shape[1], _RAIL_CONTRAST)
    for side, extreme in enumerate((profile.low, profile.high)):
        piled: Bools = (samples == extreme[:, np.newaxis]).sum(axis=1) >= least
        for row in np.flatnonzero(piled & (profile.high > profile.low)):
            values = samples[row][~np.isnan(samples[row])]
            counts = np.unique(values, return_counts=True)[1][:: 1 - 2 * side]
            # A coarse converter fills every level, so look at all but the extremes.
            if len(counts) > 2 and counts[0] >= _RAIL_CONTRAST * counts[1:-1].max():
                rails[row, side] = extreme[row]
    return rails
