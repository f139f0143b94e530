"""Runs of one value that are too long for the channel to have produced."""

from __future__ import annotations

import numpy as np

from ...._findings.spans import Rule, Spans
from ...._read.source import Source
from ...._util.aliases import Floats, Ints
from ...measure.profile import ONE_STEP, Profile, row_quantile
from ...measure.roughness import cell_samples
from ...measure.runs import EqualRuns
from ...measure.sides import measure_sides
from ..survey import Survey
from .base import Fault
from .clipping import find_rails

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


_RULE = Rule("held", "samples")


class Held(Fault):
    """A run counts if it is too long for the channel, and for the signal just there."""

    def __init__(self, survey: Survey) -> None:
        super().__init__(survey)
        self._shortest = shortest_held(survey)
        self._runs = EqualRuns(self._shortest)

    def watch(self, start: int, block: Floats) -> None:
        """Take the next block."""
        self._runs.add(block)

    def find_spans(self, earlier: Spans) -> Spans:
        """Apply the rule "held"."""
        survey, runs = self.survey, self._runs.finish()
        # Dead channels are reported whole, and their flicker would fill the memory.
        runs = runs[
            survey.live[runs.rows] | (runs.lengths >= cell_samples(survey.source.sfreq))
        ]
        needed = self._shortest[runs.rows]
        if survey.options.min_duration == "auto":
            rails = find_rails(survey.profile)
            needed = np.maximum(
                needed, _natural_lengths(survey.source, survey.profile, rails, runs)
            )
        return runs.by(_RULE, runs.lengths, needed)[runs.lengths >= needed]


def shortest_held(survey: Survey) -> Ints:
    """Return, by row, the shortest run of one value that can count."""
    source, duration = survey.source, survey.options.min_duration
    if isinstance(duration, str):
        return shortest_runs(survey.profile.repeat_chance, source.sfreq)
    samples = np.ceil(np.round((np.inf if duration is None else duration) * source.sfreq, 6))
    return np.full(source.n_rows, int(samples.clip(2, source.n_times + 1)))


def shortest_runs(repeat_chance: Floats, sfreq: float) -> Ints:
    """Return the length at which a run stops being chance."""
    needed = 1 + np.ceil(np.log(FALSE_RUN_CHANCE) / np.log(repeat_chance))
    longest = max(_LONGEST_SECONDS * sfreq, _LONGEST_SAMPLES)
    clipped: Ints = needed.clip(SHORTEST_RUN, longest).astype(np.int64)
    return clipped


def _natural_lengths(source: Source, profile: Profile, rails: Floats, runs: Spans) -> Ints:
    """Return how long the signal could rest just there: at a crest, or in a lull."""
    sides = measure_sides(source, runs, _CONTEXTS)
    quantum = sides.smallest_step.min(axis=0)
    unsure = sides.changes.sum(axis=0) < _FEWEST_STEPS
    quantum[unsure] = np.fmin(quantum, profile.quantum[runs.rows])[unsure]
    pace = np.fmin(*sides.mean_step) / quantum
    # The chance of a repeat if the signal moves by single steps, and by Gaussian ones.
    chance = np.fmax(1 - pace, 1 / (1 + np.pi * pace))
    creeps = np.fmax(*sides.largest_near_step) < ONE_STEP * quantum
    creeps |= sides.resting.max(axis=0) > _MOSTLY
    chance = np.fmax(chance, np.where(creeps, _CREEPING_CHANCE, FALSE_RUN_CHANCE))
    gentle = np.fmin(*sides.first_step) < _GENTLE_STEPS * quantum
    gentle &= (sides.value[0, :, np.newaxis] != rails[runs.rows]).all(axis=1)
    habit = _habitual_runs(source, profile, np.unique(runs.rows[gentle]))
    shortest = np.maximum(shortest_runs(chance, source.sfreq), _BEYOND_HABIT * habit[runs.rows])
    return np.where(gentle, shortest, 0).astype(np.int64)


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
