"""Lost samples that were filled by a straight line."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...._findings.spans import INTERPOLATED, STUCK, Rule, Spans
from ...._util.aliases import Floats, Ints
from ...measure.lines import SHORTEST_LINE, WINDOW, bends, leading, on_lines, slight_windows
from ...measure.profile import FEW_SAMPLES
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

_RULE = Rule("line", "samples")


class Line(Fault):
    """A line counts if it has two corners, and is too long for the signal around it."""

    def __init__(self, survey: Survey) -> None:
        super().__init__(survey)
        # Data that was upsampled by straight lines is made of them.
        judged = survey.live & (survey.profile.straight < 0.5)
        self._slack = np.where(judged, survey.profile.slack, np.nan)
        self._runs = FlagRuns(np.ones(len(judged), np.int64), INTERPOLATED)
        self._slight: list[Ints] = []

    @staticmethod
    def is_wanted(survey: Survey) -> bool:
        """Follow the option ``lines``."""
        return survey.options.lines

    def glance(self, tile: Tile) -> None:
        """Screen the windows."""
        slight = slight_windows(tile.samples, tile.bends, self._slack[tile.rows])
        self._slight.append(tile.rows.start * tile.bends.shape[1] + slight)

    def watch(self, start: int, block: Floats) -> None:
        """Look closer at those that passed."""
        self._runs.add(*on_lines(block, np.concatenate(self._slight), self._slack))
        self._slight.clear()

    def find_spans(self, earlier: Spans) -> Spans:
        """Apply the rule "line". A span leaves out the two true samples at its ends."""
        source, runs = self.survey.source, self._runs.finish()
        count, width = len(runs), 3 * WINDOW + FEW_SAMPLES
        # The first and the last sample whose bend is known to be slight.
        firsts, lasts = (runs.times * WINDOW + np.array([1, -2])).T
        slight, hits, seen = np.empty((3, 2 * count), np.int64)
        corner, slope, grid, ends = np.empty((4, 2 * count))
        slack = np.tile(self._slack[runs.rows], 2)
        for which, values in source.outward(runs.rows, firsts + 2 - width, lasts - 1, width):
            bent, own = bends(values), slack[which, np.newaxis]
            slight[which] = leading(bent <= own)
            beyond = np.arange(bent.shape[1]) - slight[which, np.newaxis]
            corner[which] = np.where((beyond >= 0) & (beyond < 2), bent, 0).max(axis=1)
            hits[which] = ((beyond > 0) & (bent <= own)).sum(axis=1)
            seen[which] = ((beyond > 0) & np.isfinite(bent)).sum(axis=1)
            steps = np.abs(np.diff(values))
            sizes = np.where(beyond > 0, [bent, steps[:, 1:]], np.inf)
            grid[which] = np.where(sizes > own, sizes, np.inf).min(axis=(0, 2))
            slope[which] = steps[:, 0]
            ends[which] = values[np.arange(len(which)), slight[which]]
        times = np.column_stack([firsts + 1 - slight[:count], lasts + slight[count:]])
        runs, slack = replace(runs, times=times), slack[:count]

        chance = (hits.reshape(2, -1).sum(axis=0) + 1) / (seen.reshape(2, -1).sum(axis=0) + 2)
        # A converter's own lines rise by whole steps, and end by one.
        digit = last_digit(
            self.survey.profile, runs.rows, np.abs(ends).reshape(2, -1).max(axis=0)
        )
        step, slope = np.fmax(grid.reshape(2, -1).min(axis=0), digit), slope[:count]
        off_grid = np.abs(slope - np.round(slope / step) * step) > slack * (1 + slope / step)
        off_grid &= (digit == 0) & (step > _CORNER * slack) & (chance < 0.5)
        needed = np.where(off_grid, 0, shortest_runs(chance, source.sfreq))
        needed = np.maximum(needed, SHORTEST_LINE - 2)
        corner = corner.reshape(2, -1)
        is_filled = (corner > _CORNER * slack).all(axis=0)
        is_filled &= off_grid | (corner.max(axis=0) > TWO_STEPS * step)
        is_filled &= (slope * runs.lengths > _CORNER * slack) & (runs.lengths >= needed)
        # A level one is a plateau with jitter.
        is_level = np.ptp(ends.reshape(2, -1), axis=0) <= _CORNER * slack
        # Its first and last samples are part of it, and no true ones.
        times = runs.times + np.outer(is_level, [-1, 1])
        runs = replace(runs, times=times, reasons=np.where(is_level, STUCK, INTERPOLATED))
        return runs.by(_RULE, runs.lengths, needed)[is_filled].merged()
