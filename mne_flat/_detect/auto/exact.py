"""Runs of one value that are too long for the channel to have produced."""

from __future__ import annotations

import numpy as np

from ..._findings.spans import Spans
from ..._read.source import Source
from ..._util.aliases import Floats, Ints
from ..measure.profile import ONE_STEP, Profile, row_quantile

# The chance, at any sample, that a healthy channel begins a run that we call flat. A day
# of 306 channels at 1 kHz has 3e10 samples; real runs outlast the model a little.
FALSE_RUN_CHANCE = 1e-13
# Wireless amplifiers repeat a sample or two when a packet is late.
SHORTEST_RUN = 5
# No converter is so coarse that a live signal rests for this long.
_LONGEST_SECONDS = 2.0
_LONGEST_SAMPLES = 256
# Samples on each side of a run over which the signal's pace is taken; the slowest counts.
_CONTEXTS = (8, 32, 128)
# Among this many steps, the smallest is the converter's.
_FEWEST_STEPS = 16
# A slow signal drifts in or out of a run by a converter step or two.
_GENTLE_STEPS = 2.5
# A signal that creeps by single steps, or mostly rests, can rest for a hundred samples.
_MOSTLY = 0.5
_CREEPING_CHANCE = 0.8
# A gentle run must be this many times longer than those that turn up in most probes,
# if there are enough probes to tell.
_BEYOND_HABIT = 5
_FEWEST_PROBES = 4


def shortest_runs(repeat_chance: Floats, sfreq: float) -> Ints:
    """Return the length at which a run stops being chance."""
    needed = 1 + np.ceil(np.log(FALSE_RUN_CHANCE) / np.log(repeat_chance))
    longest = max(_LONGEST_SECONDS * sfreq, _LONGEST_SAMPLES)
    clipped: Ints = needed.clip(SHORTEST_RUN, longest).astype(np.int64)
    return clipped


def drop_natural(source: Source, profile: Profile, rails: Floats, runs: Spans) -> Spans:
    """Drop the runs that a signal makes where it is slow: at a crest, or in a lull."""
    count, context = len(runs), max(_CONTEXTS)
    sides = np.empty((7, 2 * count))
    starts = np.r_[runs.times[:, 0] - context, runs.times[:, 1] - 1]
    for which, values in source.snippets(np.tile(runs.rows, 2), starts, context + 1):
        outward = np.where((which < count)[:, np.newaxis], values[:, ::-1], values)
        steps = np.abs(np.diff(outward, axis=1))
        sides[:, which] = (
            outward[:, 0],
            steps[:, 0],
            (steps > 0).sum(axis=1),
            (steps == 0).mean(axis=1),
            np.where(steps > 0, steps, np.inf).min(axis=1),
            np.fmax.reduce(steps[:, : min(_CONTEXTS)], axis=1),
            np.fmin.reduce([steps[:, :width].mean(axis=1) for width in _CONTEXTS]),
        )
    # Each is a pair: the side before the run, and the side after.
    value, edge, n_steps, resting, smallest, largest, mean = sides.reshape(7, 2, count)

    quantum = smallest.min(axis=0)
    unsure = n_steps.sum(axis=0) < _FEWEST_STEPS
    quantum[unsure] = np.fmin(quantum, profile.quantum[runs.rows])[unsure]
    pace = np.fmin(*mean) / quantum
    # The chance of a repeat if the signal moves by single steps, and by Gaussian ones.
    chance = np.fmax(1 - pace, 1 / (1 + np.pi * pace))
    creeps = (np.fmax(*largest) < ONE_STEP * quantum) | (resting.max(axis=0) > _MOSTLY)
    chance = np.fmax(chance, np.where(creeps, _CREEPING_CHANCE, FALSE_RUN_CHANCE))
    gentle = np.fmin(*edge) < _GENTLE_STEPS * quantum
    gentle &= (value[0, :, np.newaxis] != rails[runs.rows]).all(axis=1)
    habit = _habitual_runs(source, profile, np.unique(runs.rows[gentle]))
    shortest = np.maximum(shortest_runs(chance, source.sfreq), _BEYOND_HABIT * habit[runs.rows])
    return runs[~gentle | (runs.lengths >= shortest)]


def _habitual_runs(source: Source, profile: Profile, rows: Ints) -> Floats:
    """Return the run length that three in four probes with any signal reach."""
    longest = np.full((source.n_rows, len(profile.starts)), np.nan)
    position = np.arange(profile.width - 1)
    for probe, start in enumerate(profile.starts if len(rows) else ()):
        changes = np.diff(source.read(start, start + profile.width, rows)) != 0
        since = position - np.maximum.accumulate(np.where(changes, position, -1), axis=1)
        longest[rows, probe] = np.where(changes.any(axis=1), since.max(axis=1) + 1, np.nan)
    enough = np.isfinite(longest).sum(axis=1) >= _FEWEST_PROBES
    return np.where(enough, row_quantile(longest, 0.25), 0)
