"""Spans that are nearly flat: noisy plateaus, and dropouts since filtered."""

from dataclasses import replace

import numpy as np

from ...._findings import reasons
from ...._findings.rules import Rule, declare
from ...._findings.spans import WEAK, Spans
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

# A segment, once found, reaches as far as the activity stays below this many thresholds.
REACH = 3.0
# All sensors at once must fall this far: further than when an MRI scanner stops.
_OUTAGE_RATIO = 1e-3
# The range of a live cell, in SDs of the channel.
USUAL_RANGE = 3.5
# Where few peers or none show whether the brain went quiet, assume that it did.
_ASSUMED_LULL = 0.3
# One quiet cell can be chance, two in a row cannot.
_FEWEST_CELLS = 2
# Slow or narrow-band signals pass through zero slowly, so a segment must outlast this
# many of the signal's own turns.
_FEWEST_TURNS = 8

_RULE = declare(
    Rule(
        "quiet",
        reasons.WEAK,
        of_segment="{name} fell to {relative_activity:fraction} of its usual amplitude for "
        "{length} (threshold: {limit:fraction}).",
        measure="relative_activity",
        still_varies=True,
    )
)


class Quiet(Fault):
    """Collects the cells in which a channel is far too quiet.

    A segment needs a *core* of cells below the threshold, and extends over the cells around it
    that are within *reach* of the threshold.
    """

    def __init__(self, survey: Survey) -> None:
        super().__init__(survey)
        profile, live = survey.profile, survey.live
        self._ratio = survey.options.quiet_ratio or 0
        self._cell = cell_samples(survey.source.sfreq)
        self._groups = [group[live[group]] for group in survey.recording.coil_groups]
        # Three levels of activity for each row: its own, and the lower and the higher of that
        # and the calm sensors'. A channel that is mostly noisy is not flat when it calms down.
        self._activity = np.where(live, profile.roughness, np.nan)
        calm = survey.usual(profile.roughness, SIZEABLE_MINORITY)
        self._usual = np.minimum(self._activity, calm)
        self._as_peer = np.fmax(self._activity, calm)
        self._usual[self._only_rounds()] = np.nan
        # Their constant cells may be healthy, and are left to the rule for exact runs.
        self._coarse = self._ratio * self._usual < FEW_STEPS * profile.quantum
        # Costly, so measured only for a row that comes under suspicion.
        self._broadband = np.full(len(live), np.nan)
        self._even: list[Floats] = []
        self._core_starts: list[Spans] = []
        self._cores = FlagRuns(_fewest_cells(profile), WEAK)
        self._reaches = FlagRuns(np.full(len(live), _FEWEST_CELLS), WEAK)

    def _only_rounds(self) -> Ints:
        """Return the rows with so few digits that their fast activity is mere rounding."""
        profile = self.survey.profile
        smooth = np.flatnonzero(self._usual < profile.spread)
        digit = last_digit(profile, smooth, np.fmax(profile.high, -profile.low)[smooth])
        return smooth[self._ratio * self._usual[smooth] < digit]

    @staticmethod
    def is_wanted(survey: Survey) -> bool:
        """Follow the option ``quiet_ratio``."""
        return bool(survey.options.quiet_ratio)

    def screen_tile(self, tile: Tile) -> None:
        """Measure every second cell."""
        self._even.append(quick_roughness(cut_cells(tile.samples, self._cell)[:, ::2]))

    def add_block(self, start: int, block: Floats) -> None:
        """Examine the pieces of the block in which the screen has found a low cell."""
        cells, even, self._even = cut_cells(block, self._cell), np.vstack(self._even), []
        is_suspect = self._suspect_pairs(cells, even)
        n_pairs = max(BLOCK_BYTES // (2 * len(block) * self._cell * block.itemsize), 1)
        for pair in range(0, len(is_suspect), n_pairs):
            pairs = slice(pair, pair + n_pairs)
            piece = cells[:, 2 * pair : 2 * (pair + n_pairs)]
            if is_suspect[pairs].any():
                rough = np.empty(piece.shape[:2])
                rough[:, ::2], rough[:, 1::2] = even[:, pairs], quick_roughness(piece[:, 1::2])
                self._examine(piece, rough, start // self._cell + 2 * pair)
            else:
                self._cores.skip(piece.shape[1])
                self._reaches.skip(piece.shape[1])

    def _suspect_pairs(self, cells: Floats, even: Floats) -> Bools:
        """Flag the pairs of cells that can hold part of a segment, going by the even cells."""
        threshold = REACH * self._ratio * self._usual[:, np.newaxis]
        is_low: Bools = np.asarray((even < threshold).any(axis=0))
        # A segment that begins in the very last cell has its even one in the next block.
        if cells.shape[1]:
            is_low[-1] |= (quick_roughness(cells[:, -1:]) < threshold).any()
        # One that begins in any other odd cell has it in the next pair.
        is_low[:-1] |= is_low[1:].copy()
        return is_low

    def _examine(self, cells: Floats, rough: Floats, first: int) -> None:
        """Flag the cells of core and reach. ``first`` is the number of the first cell."""
        activity, size, reach = self._measure_closely(cells, rough)
        core = np.zeros_like(reach)
        for rows in self._groups:
            if not reach[rows].any():
                continue
            # Noise on a plateau is rough for its size, so a small size counts too. A lone
            # channel has no peers to tell that from a calm moment.
            level = np.minimum(activity[rows], size[rows]) if len(rows) > 1 else activity[rows]
            # One value is below any threshold, and clipping gives a great many such cells.
            moves = np.flatnonzero((reach[rows] & (size[rows] > 0)).any(axis=0))
            core_thresholds, reach_thresholds = thresholds = np.full(
                (2, *level.shape), self._ratio
            )
            thresholds[..., moves] = self._thresholds(rough[:, moves], rows, reach[rows])
            core[rows] = reach[rows] & (level < core_thresholds)
            reach[rows] &= core[rows] | (activity[rows] < reach_thresholds)
            index, cell = np.nonzero(np.diff(core[rows], prepend=False) & core[rows])
            times = intervals.pairs(first + cell, first + cell + 1)
            numbers = level[index, cell], core_thresholds[index, cell]
            self._core_starts.append(Spans.of(rows[index], times, WEAK, _RULE, *numbers))
        self._cores.add(core)
        self._reaches.add(reach)

    def _measure_closely(self, cells: Floats, rough: Floats) -> tuple[Floats, Floats, Bools]:
        """Return each cell's activity and range over the usual, and whether it is in reach."""
        activity = rough / self._usual[:, np.newaxis]
        reach = activity < REACH * self._ratio
        rows, index = suspects = np.nonzero(reach)
        cells = cells[suspects]
        moves = (cells[:, 1:] != cells[:, :-1]).any(axis=1)
        moving, exact = cells[np.newaxis, moves], np.zeros(len(rows))
        # Look between the usual points too: they can all fall on zero crossings of line noise.
        exact[moves] = np.maximum(
            roughness(cell_differences(moving)),
            roughness(cell_differences(moving, halfway=True)),
        )[0]
        activity[suspects] = exact / self._usual[rows]
        may_rest = (exact == 0) & self._coarse[rows]
        reach[suspects] = (activity[suspects] < REACH * self._ratio) & ~may_rest
        size = np.full_like(activity, np.inf)
        size[suspects] = 0
        size[rows[moves], index[moves]] = np.ptp(moving[0], axis=1)
        size /= USUAL_RANGE * self.survey.calm_spread[:, np.newaxis]
        return activity, size, reach

    def _thresholds(self, rough: Floats, rows: Ints, reach: Bools) -> list[Floats]:
        """Return the thresholds of core and reach for sensors of one kind, by row and cell.

        They are lower where calm has an innocent cause: line noise stops, or the brain rests.
        """
        broadband = self._broadband_shares(rows, np.asarray(reach.any(axis=1)))
        without_line_noise = np.fmin(broadband * self._activity[rows] / self._usual[rows], 1)
        activity = rough[rows].T / (self._activity[rows] * broadband)
        quietest, liveliest = row_quantile(activity, 0.25), row_quantile(activity, 0.75)
        lull = self._lull(rough, rows, liveliest)
        # Below 1, the sensors have fallen further together than in any lull.
        depth = np.fmax(quietest / _OUTAGE_RATIO, liveliest / self._ratio)
        return [
            times
            * self._ratio
            * without_line_noise[:, np.newaxis]
            * np.where(depth < times, 1, lull)
            for times in (1, REACH)
        ]

    def _broadband_shares(self, rows: Ints, is_suspect: Bools) -> Floats:
        """Return the fraction of each suspect's activity that is not line noise, else 1."""
        for row in rows[is_suspect & np.isnan(self._broadband[rows])]:
            share = broadband_share(self.survey.profile, row, self.survey.source.sfreq)
            self._broadband[row] = np.fmin(share, 1)
        return np.where(is_suspect, self._broadband[rows], 1)

    def _lull(self, rough: Floats, rows: Ints, liveliest: Floats) -> Floats:
        """Return, by cell, the fraction of the usual activity that the brain itself shows."""
        if len(rows) == 1:
            return np.full_like(liveliest, _ASSUMED_LULL)
        # If most sensors are on a plateau, the few that keep it from being an outage tell.
        last_of_quorum = (np.ceil(QUORUM * len(rows)) - 1) / (len(rows) - 1)
        of_the_few = row_quantile(rough[rows].T / self._as_peer[rows], last_of_quorum)
        lull = np.maximum(liveliest, _ASSUMED_LULL * np.minimum(of_the_few, 1))
        return np.minimum(np.maximum(lull, SILENT_RATIO / self._ratio), 1)

    def find_spans(self, earlier: Spans) -> Spans:
        """Apply the rule "quiet"."""
        if not len(cores := self._cores.finish()):
            return cores
        reaches = self._reaches.finish()
        found = reaches[reaches.overlap(cores) > 0]
        # Each segment takes its numbers from the first cell of its core.
        spans = Spans.join(*self._core_starts).next_after(found.rows, found.times[:, 0])
        spans = replace(spans, times=found.times * self._cell)
        # Exact spans keep their exact edges.
        spans = spans[spans.lengths - spans.overlap(earlier) >= _FEWEST_CELLS * self._cell]
        return sharpen(self.survey.source, spans)


def _fewest_cells(profile: Profile) -> Ints:
    cells = np.maximum(_FEWEST_TURNS / profile.turn_rate / CELL_POINTS, _FEWEST_CELLS)
    rounded: Ints = np.round(cells).astype(np.int64)
    return rounded
