"""Runs of one value that are too long for the channel to have produced."""

from __future__ import annotations

import numpy as np

from ..._measure.profile import Profile, row_quantile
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
# Samples on each side of a run over which the signal's pace is taken; the slowest counts.
_CONTEXTS = (8, 32, 128)
# Among this many steps, the smallest is the converter's.
_FEWEST_STEPS = 16
# A slow signal drifts in or out of a run by a converter step or two.
_GENTLE_STEPS = 2.5
_SINGLE_STEP = 1.5
# A signal that creeps by single steps, or mostly rests, can rest for a hundred samples.
_MOSTLY = 0.5
_CREEPING_CHANCE = 0.8
# A gentle run must be this many times longer than those that turn up in most probes,
# if there are enough probes to tell.
_BEYOND_HABIT = 5
_FEWEST_PROBES = 4

# Samples pile up at a rail: this share of them, and several times as many as at the next
# levels inward. A sine wave piles up by a factor of 2.4.
_RAIL_SHARE = 0.005
_RAIL_SAMPLES = 10
_RAIL_CONTRAST = 3
_INNER_LEVELS = 3
# The signal must come back this often, or the pile may be a flat crest or two.
_ABRUPT_VISITS = 3
_GENTLE_VISITS = 10
# A square wave spends under a fifth of its time between its levels.
_SHARE_BETWEEN = 0.25


def shortest_runs(repeat_chance: Floats, sfreq: float) -> Ints:
    """Return the length at which a run stops being chance."""
    needed = 1 + np.ceil(np.log(FALSE_RUN_CHANCE) / np.log(repeat_chance))
    longest = max(_LONGEST_SECONDS * sfreq, _LONGEST_SAMPLES)
    clipped: Ints = needed.clip(SHORTEST_RUN, longest).astype(np.int64)
    return clipped


def drop_natural(source: Source, profile: Profile, rails: Floats, runs: Stretches) -> Stretches:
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
    creeps = (np.fmax(*largest) < _SINGLE_STEP * quantum) | (resting.max(axis=0) > _MOSTLY)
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


def find_rails(profile: Profile) -> Floats:
    """Return each row's lower and upper rail, NaN where its samples do not pile up."""
    rails = np.full((len(profile.low), 2), np.nan)
    samples = profile.samples.reshape(len(rails), -1)
    least = max(_RAIL_SHARE * samples.shape[1], _RAIL_SAMPLES)
    for side, extreme in enumerate((profile.low, profile.high)):
        piled: Bools = (samples == extreme[:, np.newaxis]).sum(axis=1) >= least
        for row in np.flatnonzero(piled):
            if _is_rail(np.abs(profile.samples[row] - extreme[row]), profile.quantum[row]):
                rails[row, side] = extreme[row]
    return rails


def _is_rail(distance: Floats, quantum: float) -> bool:
    """Judge an extreme value by each sample's distance from it."""
    counts = np.unique(distance[~np.isnan(distance)], return_counts=True)[1]
    inner = counts[1:-1][:_INNER_LEVELS]
    if not len(inner) or counts[0] < _RAIL_CONTRAST * inner.max():
        return False
    before = distance[:, :-1]
    arrivals = before[(distance[:, 1:] == 0) & (before > 0)]
    # A square wave on a coarse converter settles on its extremes too. A clipped signal
    # runs into them, or else spends much of its time in between.
    abrupt = len(arrivals) >= _ABRUPT_VISITS and np.median(arrivals) > _SINGLE_STEP * quantum
    between = counts[_INNER_LEVELS:-_INNER_LEVELS].sum() / counts.sum()
    return bool(abrupt or (len(arrivals) >= _GENTLE_VISITS and between >= _SHARE_BETWEEN))
