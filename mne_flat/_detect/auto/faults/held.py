"""Runs of one value that are too long for the channel to have produced."""

from __future__ import annotations

import numpy as np

from ...._findings.spans import Rule, Spans
from ...._util.aliases import Floats, Ints
from ...measure.profile import FEW_SAMPLES, ONE_STEP, PROBE_SAMPLES, Profile
from ...measure.roughness import cell_samples
from ...measure.runs import EqualRuns
from ...measure.shapes import last_digit
from ...measure.sides import Sides, measure_sides
from ...measure.tile import Tile
from ..survey import Survey
from .base import Fault
from .clipping import at_edge, find_rails
from .constant import TWO_STEPS

# The chance, at any sample, that a healthy channel begins a run that we call flat. A day
# of 306 channels at 1 kHz has 3e10 samples; real runs outlast the model a little.
FALSE_RUN_CHANCE = 1e-13
# Wireless amplifiers repeat a sample or two when a packet is late.
SHORTEST_RUN = 5
# No converter is so coarse that a live signal rests for this long, and for a whole probe.
_LONGEST_SECONDS = 2.0
# Samples on each side of a run over which the signal's pace is taken; the slowest counts.
_CONTEXTS = (8, 32, 128)
# A signal that creeps by single steps, glides to a halt, or mostly rests, can rest for a
# hundred samples.
_CREEPING_CHANCE = 0.8

_RULE = Rule("held", "samples")


class Held(Fault):
    """A run counts if it is too long for the channel, and for the signal just there."""

    def __init__(self, survey: Survey) -> None:
        super().__init__(survey)
        never = survey.source.n_times + 1
        self._shortest = np.where(survey.side, never, shortest_held(survey))
        self._runs = EqualRuns(self._shortest)

    def glance(self, tile: Tile) -> None:
        """Look for repeats."""
        self._runs.glance(tile.rows, tile.samples)

    def watch(self, start: int, block: Floats) -> None:
        """Take the next block."""
        self._runs.add(block)

    def find_spans(self, earlier: Spans) -> Spans:
        """Apply the rule "held"."""
        survey, runs = self.survey, self._runs.finish()
        if not len(runs):
            return runs
        # Dead channels are reported whole, and their flicker would fill the memory.
        runs = runs[
            survey.live[runs.rows] | (runs.lengths >= cell_samples(survey.source.sfreq))
        ]
        needed = self._shortest[runs.rows]
        if survey.options.min_duration == "auto":
            needed = np.maximum(needed, _natural_lengths(survey, runs))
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
    needed = np.where(repeat_chance < 1, needed, np.inf)
    clipped: Ints = needed.clip(SHORTEST_RUN, longest_rest(sfreq)).astype(np.int64)
    return clipped


def longest_rest(sfreq: float) -> int:
    """Return the length from which any run counts."""
    return max(round(_LONGEST_SECONDS * sfreq), PROBE_SAMPLES)


def _natural_lengths(survey: Survey, runs: Spans) -> Ints:
    """Return how long a live signal could rest at each run. At a rail, that is not at all."""
    profile, natural = survey.profile, np.zeros(len(runs), np.int64)
    values = survey.source.values_at(runs.rows, runs.times[:, 0])
    unchecked = (values != find_rails(profile)[runs.rows].T).all(axis=0)
    # The longest runs come first, in ever larger batches. They usually reveal any rail that
    # the probes have missed, and then its thousands of shorter runs need no check.
    order = np.argsort(-runs.lengths)
    for batch in np.split(order[unchecked[order]], FEW_SAMPLES * 4 ** np.arange(6)):
        if not len(batch := batch[unchecked[batch]]):
            continue
        natural[batch] = _longest_rests(survey, runs[batch], values[batch])
        unchecked[batch] = False
        too_long = batch[runs.lengths[batch] >= natural[batch]]
        undecided_rows = runs.rows[unchecked | (runs.lengths < natural)]
        for row in np.intersect1d(runs.rows[too_long], undecided_rows):
            held = values[too_long[runs.rows[too_long] == row]]
            rails = held[at_edge(profile, row, held)[0]]
            at_rail = (runs.rows == row) & np.isin(values, rails)
            natural[at_rail], unchecked[at_rail] = 0, False
    return natural


def _longest_rests(survey: Survey, runs: Spans, values: Floats) -> Ints:
    """Return how long each run could last by chance, from how the signal moves beside it."""
    sides = measure_sides(survey.source, runs, _CONTEXTS)
    quantum = _local_quantum(survey.profile, runs.rows, values, sides)
    chance = _local_repeat_chance(sides, quantum)
    # Only a run that the signal enters or leaves by a step or two can be the crest of a wave.
    is_gentle = np.fmin(*sides.first_step) < TWO_STEPS * quantum
    at_a_crest = np.where(is_gentle, shortest_runs(chance, survey.source.sfreq), 0)

    # A signal that only ever takes one step now and then can rest for any number of seconds.
    resting = sides.resting.max(axis=0)
    takes_single_steps = np.fmax(*sides.largest_step) < ONE_STEP * quantum
    crawls = takes_single_steps & (resting > _CREEPING_CHANCE)
    while_crawling = np.log(FALSE_RUN_CHANCE) / np.log(resting)
    return np.where(crawls, while_crawling, at_a_crest).astype(np.int64)


def _local_quantum(profile: Profile, rows: Ints, values: Floats, sides: Sides) -> Floats:
    """Return the converter's step beside each run."""
    quantum = sides.smallest_step.min(axis=0)
    has_few_steps = sides.changes.sum(axis=0) < FEW_SAMPLES / 4
    quantum = np.where(has_few_steps, np.fmin(quantum, profile.quantum[rows]), quantum)
    # Text with few significant digits has larger steps at larger values.
    largest: Floats = np.fmax(quantum, last_digit(profile, rows, values))
    return largest


def _local_repeat_chance(sides: Sides, quantum: Floats) -> Floats:
    """Return the chance that a sample equals the one before, at the pace beside each run."""
    pace = np.fmin(*sides.mean_step) / quantum
    by_single_steps, by_gaussian_steps = 1 - pace, 1 / (1 + np.pi * pace)
    creeps = np.fmax(*sides.largest_near_step) < ONE_STEP * quantum
    glides_to_a_halt = np.fmax(*sides.first_step) < ONE_STEP * quantum
    glides_to_a_halt &= ~sides.near_turns.any(axis=0)
    mostly_rests = sides.resting.max(axis=0) > 0.5
    least = np.where(
        creeps | glides_to_a_halt | mostly_rests, _CREEPING_CHANCE, FALSE_RUN_CHANCE
    )
    chance: Floats = np.fmax(np.fmax(by_single_steps, by_gaussian_steps), least)
    return chance
