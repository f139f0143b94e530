"""Runs of one value that are too long for the channel to have produced."""

import numpy as np

from ...._findings import reasons
from ...._findings.rules import Rule, Variant, declare
from ...._findings.spans import Spans
from ...._util.aliases import Bools, Floats, Ints
from ...measure.profile import FEW_SAMPLES, FEW_STEPS, ONE_STEP, PROBE_SAMPLES
from ...measure.rails import at_edge
from ...measure.roughness import cell_samples
from ...measure.runs import EqualRuns, Sides, first_steps, measure_sides
from ...measure.shapes import last_digit
from ...measure.tile import Tile
from ..survey import Survey
from .base import Fault
from .constant import TWO_STEPS

# The chance, at any sample, that a healthy channel begins a run that we call flat. A day
# of 306 channels at 1 kHz has 3e10 samples; real runs outlast the model a little.
FALSE_RUN_CHANCE = 1e-13
# Wireless amplifiers repeat a sample or two when a packet is late.
SHORTEST_RUN = 5
# No ADC is so coarse that a live signal is constant for this long, and for a whole probe.
_LONGEST_SECONDS = 2.0
# Samples on each side of a run over which the signal's pace is taken; the slowest counts.
_CONTEXTS = (8, 32, 128)
# A signal that glides to a halt, or is mostly constant, can repeat a value for a hundred
# samples.
_CREEPING_CHANCE = 0.8

# How often a channel repeats values is measured in runs from half the shortest on, if it has so
# many. With a shorter threshold it hardly repeats values, and those runs are lost packets.
_FEWEST_RUNS, _SHORTEST_WITH_REPEATS = 30, 16
# Natural runs thin out at least so much from a half to three quarters of the threshold. Faults
# of all lengths do not.
_THINNING = 0.25
# The chance that ordinary repeats make one run in the whole recording that we call flat.
_FALSE_ALARM_CHANCE = 1e-3

_RULE = declare(
    Rule(
        "held",
        reasons.STUCK,
        of_segment="{name} was constant for {length}. The threshold for this channel is "
        "{limit:time}.",
        segment_variants=(
            Variant(
                lambda facts: facts.has_min_duration,
                "{name} was constant for {length}. The threshold was set to {limit:time}.",
            ),
        ),
        measure="samples",
    )
)


class Held(Fault):
    """A run counts if it is too long for the channel, and for the signal just there."""

    def __init__(self, survey: Survey) -> None:
        super().__init__(survey)
        never = survey.source.n_times + 1
        self._shortest = np.where(survey.is_auxiliary, never, shortest_held(survey))
        may_repeat_often = (self._shortest >= _SHORTEST_WITH_REPEATS) & survey.live
        may_repeat_often &= survey.options.min_duration == "auto"
        self._counted = np.where(may_repeat_often, self._shortest // 2 + 1, self._shortest)
        self._runs = EqualRuns(self._counted)

    def screen_tile(self, tile: Tile) -> None:
        """Look for repeats."""
        self._runs.screen_tile(tile.rows, tile.samples)

    def add_block(self, start: int, block: Floats) -> None:
        """Take the next block."""
        self._runs.add(block)

    def find_spans(self, earlier: Spans) -> Spans:
        """Apply the rule "held"."""
        survey, runs = self.survey, self._runs.finish()
        if not len(runs):
            return runs
        usual_runs = _longest_by_frequency(runs, self._counted, self._shortest)
        # Dead channels are reported whole, and their flicker would fill the memory.
        matters = survey.live[runs.rows] | (runs.lengths >= cell_samples(survey.source.sfreq))
        runs = runs[matters & (runs.lengths >= self._shortest[runs.rows])]
        needed = self._shortest[runs.rows]
        if survey.options.min_duration == "auto":
            needed = np.maximum(needed, _natural_lengths(survey, runs, usual_runs))
            needed[_is_slow_sensor(survey, runs)] = longest_rest(survey.source.sfreq)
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


def _is_slow_sensor(survey: Survey, runs: Spans) -> Bools:
    """Flag the runs of live channels that have very little fast activity.

    Such a channel may be a movement sensor, which often repeats a value. A run of zeros is
    still a dropout.
    """
    flags = np.isin(runs.rows, list(survey.doubts))
    flags[flags] = survey.source.values_at(runs.rows[flags], runs.times[flags, 0]) != 0
    return flags


def _longest_by_frequency(runs: Spans, counted: Ints, shortest: Ints) -> Ints:
    """Return by row the longest run that its many shorter runs make likely, or else 0."""
    middle = (counted + shortest) // 2
    n_runs = np.bincount(runs.rows, minlength=len(counted))
    share = np.bincount(runs.rows, runs.lengths >= middle[runs.rows], len(counted)) / n_runs
    repeats_often = (n_runs >= _FEWEST_RUNS) & (share > 0) & (share < _THINNING)
    reach = counted + (middle - counted) * np.log(_FALSE_ALARM_CHANCE / n_runs) / np.log(share)
    return np.where(repeats_often, reach, 0).astype(np.int64)


def _natural_lengths(survey: Survey, runs: Spans, usual_runs: Ints) -> Ints:
    """Return how long a live signal could be constant at each run, which is 0 at a rail."""
    profile, natural = survey.profile, np.zeros(len(runs), np.int64)
    values = survey.source.values_at(runs.rows, runs.times[:, 0])
    # Text with few significant digits has larger steps at larger values.
    digits = last_digit(profile, runs.rows, values)
    unchecked = (values != survey.rails[runs.rows].T).all(axis=0)
    # The longest runs come first, in ever larger batches. They usually reveal any rail that
    # the probes have missed, and then its thousands of shorter runs need no check.
    order = np.argsort(-runs.lengths)
    for batch in np.split(order[unchecked[order]], FEW_SAMPLES * 4 ** np.arange(6)):
        if not len(batch := batch[unchecked[batch]]):
            continue
        natural[batch] = _longest_natural_runs(survey, runs[batch], digits[batch], usual_runs)
        unchecked[batch] = False
        too_long = batch[runs.lengths[batch] >= natural[batch]]
        undecided_rows = runs.rows[unchecked | (runs.lengths < natural)]
        for row in np.intersect1d(runs.rows[too_long], undecided_rows):
            held = values[too_long[runs.rows[too_long] == row]]
            rails = held[at_edge(profile.samples[row], held)[0] != 0]
            at_rail = (runs.rows == row) & np.isin(values, rails)
            natural[at_rail], unchecked[at_rail] = 0, False
    return natural


def _longest_natural_runs(survey: Survey, runs: Spans, digit: Floats, usual_runs: Ints) -> Ints:
    """Return how long each run could last by chance, from how the signal moves beside it."""
    # The narrow contexts show that most runs of an outage are entered and left by a jump.
    may_be_gentle, smaller_step = np.ones(len(runs), bool), np.empty(len(runs))
    for width in _CONTEXTS[:-1]:
        steps, widest_grid = first_steps(survey.source, runs[may_be_gentle], width)
        smaller_step[may_be_gentle] = steps
        quantum = np.fmax(widest_grid, digit[may_be_gentle])
        may_be_gentle[may_be_gentle] = ~(steps >= TWO_STEPS * quantum)
    by_pace = np.zeros(len(runs), np.int64)
    by_pace[may_be_gentle] = _rests_by_pace(survey, runs[may_be_gentle], digit[may_be_gentle])
    # Frequent repeats do not explain a jump, such as one from an offset to zero.
    is_usual = smaller_step < FEW_STEPS * survey.profile.step_rms[runs.rows]
    return np.where(is_usual, np.maximum(by_pace, usual_runs[runs.rows]), by_pace)


def _rests_by_pace(survey: Survey, runs: Spans, digit: Floats) -> Ints:
    """Return how long a signal that is slow beside each run could be constant."""
    sides = measure_sides(survey.source, runs, _CONTEXTS)
    # A side that goes up and down a lot shows the grid, even if the other has values off it.
    is_lively = (sides.n_changes >= FEW_SAMPLES) & (sides.near_turns > 0)
    proven = np.where(is_lively, sides.grid, 0).max(axis=0)
    grid = np.maximum(sides.grid.min(axis=0), proven)
    quantum = np.fmax(grid, digit)
    chance = _local_repeat_chance(sides, quantum)
    # Only a run that the signal enters or leaves by a step or two can be the crest of a wave.
    is_gentle = np.fmin(*sides.first_step) < TWO_STEPS * quantum
    at_a_crest = np.where(is_gentle, shortest_runs(chance, survey.source.sfreq), 0)

    # A signal that only ever takes one step now and then can be constant for any number of
    # seconds.
    resting = sides.resting.max(axis=0)
    takes_single_steps = np.fmax(*sides.largest_step) < ONE_STEP * quantum
    crawls = takes_single_steps & (resting > _CREEPING_CHANCE)
    while_crawling = np.log(FALSE_RUN_CHANCE) / np.log(resting)
    return np.where(crawls, while_crawling, at_a_crest).astype(np.int64)


def _local_repeat_chance(sides: Sides, quantum: Floats) -> Floats:
    """Return the chance that a sample equals the one before, at the pace beside each run."""
    pace = np.fmin(*sides.mean_step) / quantum
    by_single_steps, by_gaussian_steps = 1 - pace, 1 / (1 + np.pi * pace)
    glides_to_a_halt = np.fmax(*sides.first_step) < ONE_STEP * quantum
    glides_to_a_halt &= ~sides.near_turns.any(axis=0)
    mostly_rests = sides.resting.max(axis=0) > 0.5
    least = np.where(glides_to_a_halt | mostly_rests, _CREEPING_CHANCE, FALSE_RUN_CHANCE)
    chance: Floats = np.fmax(np.fmax(by_single_steps, by_gaussian_steps), least)
    return chance
