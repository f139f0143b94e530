"""Lost samples that were filled by a straight line."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...._findings import reasons
from ...._findings.rules import Option, Rule, declare
from ...._findings.spans import INTERPOLATED, STUCK, Spans
from ...._read.source import Source
from ...._util import intervals
from ...._util.aliases import Floats, Ints
from ...measure.lines import SHORTEST_LINE, WINDOW, bends, leading, on_lines, slight_windows
from ...measure.profile import FEW_SAMPLES, row_quantile
from ...measure.runs import FlagRuns
from ...measure.shapes import last_digit
from ...measure.tile import Tile
from ..survey import Survey
from .base import Fault
from .constant import TWO_STEPS
from .held import shortest_runs

# A filled gap meets the signal at a corner of this many times the slack. A slow wave
# straightens gradually.
_CORNER = 4

RULE = declare(
    Rule(
        "line",
        reasons.INTERPOLATED,
        of_segment="{name} was a straight line for {length}. The threshold for this channel "
        "is {limit:time}.",
        measure="samples",
        option=Option(
            "lines", "Whether to detect gaps that were filled by linear interpolation."
        ),
    )
)


class Line(Fault):
    """A line counts if it has two corners, and is too long for the signal around it."""

    rule = RULE

    def __init__(self, survey: Survey) -> None:
        super().__init__(survey)
        # Data that was upsampled by straight lines is made of them.
        evaluated = survey.live & (survey.profile.straight < 0.5)
        self._slack = np.where(evaluated, survey.profile.slack, np.nan)
        self._runs = FlagRuns(np.ones(len(evaluated), np.int64), INTERPOLATED)
        self._slight: list[Ints] = []

    def screen_tile(self, tile: Tile) -> None:
        """Screen the windows."""
        slight = slight_windows(tile.samples, tile.bends, self._slack[tile.rows])
        self._slight.append(tile.rows.start * tile.bends.shape[1] + slight)

    def add_block(self, start: int, block: Floats) -> None:
        """Examine the windows that the screen could not rule out."""
        self._runs.add(*on_lines(block, np.concatenate(self._slight), self._slack))
        self._slight.clear()

    def find_spans(self, earlier: Spans) -> Spans:
        """Apply the rule "line". A span leaves out the two true samples at its ends."""
        if not len(runs := self._runs.finish()):
            return runs
        slack, sfreq = self._slack[runs.rows], self.survey.source.sfreq
        times, ends = _follow_to_the_ends(self.survey.source, runs, slack)
        runs = replace(runs, times=times)

        # How often the signal beside the line is as straight as that by itself.
        chance = (ends.n_straight.sum(axis=0) + 1) / (ends.n_seen.sum(axis=0) + 2)
        # The bends of a smooth wave change slowly, so they stay slight along its flank.
        chance = np.fmax(chance, slack / (slack + np.fmin(*ends.bend_change)))
        digit = last_digit(self.survey.profile, runs.rows, np.abs(ends.value).max(axis=0))
        step, slope = np.fmax(ends.grid.min(axis=0), digit), ends.slope[0]
        needed = np.maximum(shortest_runs(chance, sfreq), SHORTEST_LINE - 2)

        has_corners = (ends.corner > _CORNER * slack).all(axis=0)
        # An ADC's own lines end by a single step.
        has_corners &= ends.corner.max(axis=0) > TWO_STEPS * step
        moves = slope * runs.lengths > _CORNER * slack
        # A level line is a plateau with jitter, and its end samples belong to it.
        is_level = np.ptp(ends.value, axis=0) <= _CORNER * slack
        # A natural rest is a line too, if a filter has tilted it. Jitter lets it last longer.
        rests = shortest_runs(self.survey.profile.repeat_chance, sfreq)[runs.rows] - 1
        needed = np.maximum(needed, rests * (1 + is_level))
        is_filled = has_corners & moves & (runs.lengths >= needed)
        times = runs.times + np.outer(is_level, [-1, 1])
        runs = replace(runs, times=times, reasons=np.where(is_level, STUCK, INTERPOLATED))
        return runs.by(RULE, runs.lengths, needed)[is_filled].merged()


class _Ends(NamedTuple):
    """What lies at the ends of lines. Each is shaped (end, line): the start, and the stop."""

    value: Floats
    slope: Floats  # of the line, per sample
    corner: Floats  # the bend at which it meets the signal
    grid: Floats  # the smallest step or bend of the signal beyond
    n_straight: Floats  # the samples beyond whose bend is as slight as the line's
    n_seen: Floats
    bend_change: Floats  # from one sample to the next, typically


def _follow_to_the_ends(source: Source, runs: Spans, slack: Floats) -> tuple[Ints, _Ends]:
    """Turn runs of straight windows into whole lines, and describe their ends."""
    count, width = len(runs), 3 * WINDOW + FEW_SAMPLES
    # The first and the last sample whose bend is known to be slight.
    firsts, lasts = (runs.times * WINDOW + np.array([1, -2])).T
    further = np.empty(2 * count, np.int64)
    ends, slack = _Ends(*np.empty((len(_Ends._fields), 2 * count))), np.tile(slack, 2)
    for which, values in source.outward(runs.rows, firsts + 2 - width, lasts - 1, width):
        bent = bends(values)
        steps = np.abs(np.diff(values))
        tolerance = slack[which, np.newaxis]
        further[which] = leading(bent <= tolerance)
        past_end = np.arange(bent.shape[1]) - further[which, np.newaxis]
        is_corner, is_beyond = (past_end >= 0) & (past_end < 2), past_end > 0
        sizes = np.where(is_beyond, [bent, steps[:, 1:]], np.inf)
        ends.value[which] = values[np.arange(len(which)), further[which]]
        ends.slope[which] = steps[:, 0]
        ends.corner[which] = np.where(is_corner, bent, 0).max(axis=1)
        ends.grid[which] = np.where(sizes > tolerance, sizes, np.inf).min(axis=(0, 2))
        ends.n_straight[which] = (is_beyond & (bent <= tolerance)).sum(axis=1)
        ends.n_seen[which] = (is_beyond & np.isfinite(bent)).sum(axis=1)
        changes = np.where(is_beyond[:, :-1], np.abs(np.diff(values, 3)), np.nan)
        ends.bend_change[which] = row_quantile(np.where(changes > 0, changes, np.nan), 0.5)
    times = intervals.pairs(firsts + 1 - further[:count], lasts + further[count:])
    return times, _Ends(*(column.reshape(2, count) for column in ends))
