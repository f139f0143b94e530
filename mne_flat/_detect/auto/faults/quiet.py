"""Spans that are nearly flat: noisy plateaus, and dropouts since filtered."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...._findings.spans import QUIET, WEAK, Spans
from ...._read.source import BLOCK_BYTES
from ...._util import intervals
from ...._util.aliases import Bools, Floats, Ints
from ...measure.content import broadband_share
from ...measure.edges import sharpen
from ...measure.profile import FEW_STEPS, SILENT_RATIO, Profile, row_quantile
from ...measure.roughness import (
    CELL_POINTS,
    cell_differences,
    cell_samples,
    cut_cells,
    quick_roughness,
    roughness,
)
from ...measure.runs import FlagRuns
from ...measure.shapes import last_digit
from ...measure.tile import Tile
from ...weakness import SIZEABLE_MINORITY
from ..options import QUORUM
from ..survey import Survey
from .base import Fault

# A stretch, once found, reaches as far as the activity stays below this many limits.
REACH = 3.0
# All sensors at once must fall this far: further than when an MRI scanner stops.
_OUTAGE_RATIO = 1e-3
# The range of a live cell, in SDs of the channel.
USUAL_RANGE = 3.5
# Where few peers or none show whether the brain went quiet, assume that it did.
_ASSUMED_LULL = 0.3
# One quiet cell can be chance, two in a row cannot.
_FEWEST_CELLS = 2
# Slow or narrow-band signals pass through zero slowly, so a stretch must outlast this
# many of the signal's own turns.
_FEWEST_TURNS = 8


class Quiet(Fault):
    """Collects the cells in which a channel is far too quiet."""

    def __init__(self, survey: Survey) -> None:
        super().__init__(survey)
        recording, profile, live = survey.recording, survey.profile, survey.live
        ratio = survey.options.quiet_ratio or 0
        self._even: list[Floats] = []
        self._core_starts: list[Spans] = []
        self.cell = cell_samples(recording.source.sfreq)
        self._profile, self._sfreq, self._ratio = profile, recording.source.sfreq, ratio
        # Costly, so measured only for a row that comes under suspicion.
        self._broadband = np.full(len(live), np.nan)
        self._groups = [group[live[group]] for group in recording.coil_groups]
        self._own = np.where(live, profile.roughness, np.nan)
        calm_level = survey.usual(profile.roughness, SIZEABLE_MINORITY)
        # A channel that is noisy most of the time is not flat when it calms down.
        self._usual = np.minimum(self._own, calm_level)
        self._spread = survey.calm_spread
        self._peer = np.fmax(self._own, calm_level)
        # With few significant digits, activity is rounding, and comes and goes with the value.
        smooth = np.flatnonzero(self._usual < profile.spread)
        digit = last_digit(profile, smooth, np.fmax(profile.high, -profile.low)[smooth])
        self._usual[smooth[ratio * self._usual[smooth] < digit]] = np.nan
        # Their constant cells may be healthy, and are left to the rule for exact runs.
        self._coarse = ratio * self._usual < FEW_STEPS * profile.quantum
        self._cores = FlagRuns(_fewest_cells(profile), WEAK)
        self._reaches = FlagRuns(np.full(len(live), _FEWEST_CELLS), WEAK)

    @staticmethod
    def is_wanted(survey: Survey) -> bool:
        """Follow the option ``quiet_ratio``."""
        return bool(survey.options.quiet_ratio)

    def glance(self, tile: Tile) -> None:
        """Measure every second cell."""
        self._even.append(quick_roughness(cut_cells(tile.samples, self.cell)[:, ::2]))

    def watch(self, start: int, block: Floats) -> None:
        """Take the next block."""
        cells, even, self._even = cut_cells(block, self.cell), np.vstack(self._even), []
        # Every stretch includes an even cell, or goes on beyond the last.
        limit = REACH * self._ratio * self._usual[:, np.newaxis]
        is_low = np.asarray((even < limit).any(axis=0))
        if cells.shape[1]:
            is_low[-1] |= (quick_roughness(cells[:, -1:]) < limit).any()
        # In pairs of cells: each piece is examined if it holds a low cell or ends before one.
        is_low[:-1] |= is_low[1:].copy()
        step = max(BLOCK_BYTES // (2 * len(block) * self.cell * block.itemsize), 1)
        for pair in range(0, len(is_low), step):
            part = cells[:, 2 * pair : 2 * (pair + step)]
            if is_low[pair : pair + step].any():
                rough = np.empty(part.shape[:2])
                rough[:, ::2], rough[:, 1::2] = (
                    even[:, pair : pair + step],
                    quick_roughness(part[:, 1::2]),
                )
                self._examine(part, rough, start // self.cell + 2 * pair)
            else:
                self._cores.skip(part.shape[1])
                self._reaches.skip(part.shape[1])

    def _examine(self, cells: Floats, rough: Floats, first: int) -> None:
        activity = rough / self._usual[:, np.newaxis]
        reach = activity < REACH * self._ratio
        rows, index = suspects = np.nonzero(reach)
        # Look between the points too: they can all fall on zero crossings of line noise.
        cells = cells[suspects]
        size, exact = np.full_like(activity, np.inf), np.zeros(len(rows))
        moves = (cells[:, 1:] != cells[:, :-1]).any(axis=1)
        cells = cells[np.newaxis, moves]
        exact[moves] = np.maximum(
            roughness(cell_differences(cells)),
            roughness(cell_differences(cells, halfway=True)),
        )[0]
        activity[suspects] = exact / self._usual[rows]
        reach[suspects] = (activity[suspects] < REACH * self._ratio) & (
            (exact > 0) | ~self._coarse[rows]
        )
        # White noise on a plateau is rough for its size, so its size gets a say too.
        size[suspects] = 0
        size[rows[moves], index[moves]] = np.ptp(cells[0], axis=1)
        size /= USUAL_RANGE * self._spread[:, np.newaxis]
        core = np.zeros_like(reach)
        for rows in self._groups:
            if reach[rows].any():
                size_counts = len(rows) > 1
                level = (
                    np.minimum(activity[rows], size[rows]) if size_counts else activity[rows]
                )
                limits, far_limits = self._limits(rough, rows, reach[rows])
                core[rows] = reach[rows] & (level < limits)
                reach[rows] &= core[rows] | (activity[rows] < far_limits)
                index, cell = np.nonzero(np.diff(core[rows], prepend=False) & core[rows])
                times = intervals.pairs(first + cell, first + cell + 1)
                numbers = level[index, cell], limits[index, cell]
                self._core_starts.append(Spans.of(rows[index], times, WEAK, QUIET, *numbers))
        self._cores.add(core)
        self._reaches.add(reach)

    def _limits(self, rough: Floats, rows: Ints, reach: Bools) -> list[Floats]:
        """Return the limits of core and reach, tighter where calm has an innocent cause."""
        suspect = reach.any(axis=1)
        # Line noise that stops leaves a healthy channel behind.
        for row in rows[suspect & np.isnan(self._broadband[rows])]:
            share = broadband_share(self._profile, row, self._sfreq)
            self._broadband[row] = np.fmin(share, 1)
        broadband = np.where(suspect, self._broadband[rows], 1)
        activity = rough[rows].T / (self._own[rows] * broadband)
        lower, upper = row_quantile(activity, 0.25), row_quantile(activity, 0.75)
        # A lull that all sensors share is physiology, unless it is very deep.
        lull = np.full_like(upper, _ASSUMED_LULL)
        if len(rows) > 1:
            quorum = (np.ceil(QUORUM * len(rows)) - 1) / (len(rows) - 1)
            others = row_quantile(rough[rows].T / self._peer[rows], quorum)
            lull = np.maximum(upper, _ASSUMED_LULL * np.minimum(others, 1))
            lull = np.minimum(np.maximum(lull, SILENT_RATIO / self._ratio), 1)
        own = np.fmin(broadband * self._own[rows] / self._usual[rows], 1)[:, np.newaxis]
        silence = np.fmax(lower / _OUTAGE_RATIO, upper / self._ratio)
        return [
            times * self._ratio * own * np.where(silence < times, 1, lull)
            for times in (1, REACH)
        ]

    def find_spans(self, earlier: Spans) -> Spans:
        """Apply the rule "quiet"."""
        reaches = self._reaches.finish()
        found = reaches[reaches.overlap(self._cores.finish()) > 0]
        seen = Spans.join(*self._core_starts).next_after(found.rows, found.times[:, 0])
        spans = replace(seen, times=found.times * self.cell)
        # Exact spans keep their exact edges.
        spans = spans[spans.lengths - spans.overlap(earlier) >= _FEWEST_CELLS * self.cell]
        return sharpen(self.survey.source, spans)


def _fewest_cells(profile: Profile) -> Ints:
    cells = np.maximum(_FEWEST_TURNS / profile.turn_rate / CELL_POINTS, _FEWEST_CELLS)
    rounded: Ints = np.round(cells).astype(np.int64)
    return rounded
