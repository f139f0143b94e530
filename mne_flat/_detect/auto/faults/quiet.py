"""Spans that are nearly flat: noisy plateaus, and dropouts since filtered."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...._findings.spans import WEAK, Rule, Spans
from ...._read.recording import Recording
from ...._read.source import Source
from ...._util import intervals
from ...._util.aliases import Bools, Floats, Ints
from ...measure.content import broadband_share
from ...measure.profile import SILENT_RATIO, Profile, row_quantile
from ...measure.roughness import (
    CELL_POINTS,
    cell_differences,
    cell_samples,
    cut_cells,
    quick_roughness,
    roughness,
)
from ...measure.runs import FlagRuns
from ..survey import Survey
from .base import Fault

# A stretch, once found, reaches as far as the activity stays below this many limits.
_REACH = 3.0
# All sensors at once must fall this far: further than when an MRI scanner stops.
_OUTAGE_RATIO = 1e-3
# The range of a live cell, in SDs of the channel.
_USUAL_RANGE = 3.5
# A lone channel has no peers to show whether the brain went quiet; assume it did.
_LONE_ACTIVITY = 0.3
# Smoothing away spectral lines also takes up to this factor off a line-free spectrum.
_BROADBAND_ALLOWANCE = 2.0
# One quiet cell can be chance, two in a row cannot.
_FEWEST_CELLS = 2
# Slow or narrow-band signals pass through zero slowly, so a stretch must outlast this
# many of the signal's own turns, and this many beats of the passband.
_FEWEST_TURNS = 8
_FEWEST_BEATS = 2
# One flicker of the converter adds this many steps to a cell's roughness.
_FLICKER_STEPS = 8
# A step this many times the median inside a stretch (5 SD of noise) ends the stretch.
_EDGE_CONTRAST = 8
# A step below this share of the live ones is a filter's fading tail, and does not.
_EDGE_FLOOR = 0.01


_RULE = Rule("quiet", "relative_activity")


class Quiet(Fault):
    """Collects the cells in which a channel is far too quiet."""

    def __init__(self, survey: Survey) -> None:
        super().__init__(survey)
        recording, profile, live = survey.recording, survey.profile, survey.live
        ratio = survey.options.quiet_ratio or 0
        self._core_starts: list[Spans] = []
        self.cell = cell_samples(recording.source.sfreq)
        self._profile, self._sfreq, self._ratio = profile, recording.source.sfreq, ratio
        # Costly, so measured only for a row that comes under suspicion.
        self._broadband = np.full(len(live), np.nan)
        self._groups = [group[live[group]] for group in recording.coil_groups]
        self._own = np.where(live, profile.roughness, np.nan)
        # A channel that is noisy most of the time is not flat when it calms down.
        self._usual, self._spread = self._own.copy(), profile.spread.copy()
        for rows in filter(len, self._groups):
            for level in (self._usual, self._spread):
                level[rows] = np.minimum(
                    level[rows], row_quantile(level[np.newaxis, rows], 0.25)
                )
        # Their constant cells may be healthy, and are left to the rule for exact runs.
        self._coarse = ratio * self._usual < _FLICKER_STEPS * profile.quantum
        self._cores = FlagRuns(self._fewest_cells(recording, profile), WEAK)
        self._reaches = FlagRuns(np.full(len(live), _FEWEST_CELLS), WEAK)

    def watch(self, start: int, block: Floats) -> None:
        """Take the next block."""
        cells = cut_cells(block, self.cell)
        if not (n_cells := cells.shape[1]) or not self._ratio:
            return
        # Every stretch includes one of these, even if it goes on in the next block.
        screened = cells[:, ::_FEWEST_CELLS], cells[:, -1:]
        limit = _REACH * self._ratio * self._usual[:, np.newaxis]
        if any((quick_roughness(part) < limit).any() for part in screened):
            self._examine(cells, start // self.cell)
        else:
            self._cores.skip(n_cells)
            self._reaches.skip(n_cells)

    def _examine(self, cells: Floats, first: int) -> None:
        rough = quick_roughness(cells)
        activity = rough / self._usual[:, np.newaxis]
        reach = activity < _REACH * self._ratio
        suspects = np.flatnonzero(reach.any(axis=1))
        # Look between the points too: they can all fall on zero crossings of line noise.
        cells = cells[suspects]
        exact = np.maximum(
            roughness(cell_differences(cells)),
            roughness(cell_differences(cells, halfway=True)),
        )
        activity[suspects] = exact / self._usual[suspects, np.newaxis]
        reach &= activity < _REACH * self._ratio
        reach[suspects] &= (exact > 0) | ~self._coarse[suspects, np.newaxis]
        # White noise on a plateau is rough for its size, so its size gets a say too.
        size = np.full_like(activity, np.inf)
        size[suspects] = np.ptp(cells, axis=2) / (
            _USUAL_RANGE * self._spread[suspects, np.newaxis]
        )
        core = np.zeros_like(reach)
        for rows in self._groups:
            level = np.minimum(activity[rows], size[rows]) if len(rows) > 1 else activity[rows]
            if (suspect := reach[rows] & (level < self._ratio)).any():
                limits = self._limits(rough, rows, suspect)
                core[rows] = suspect & (level < limits)
                index, cell = np.nonzero(np.diff(core[rows], prepend=False) & core[rows])
                times = intervals.pairs(first + cell, first + cell + 1)
                numbers = level[index, cell], limits[index, cell]
                self._core_starts.append(Spans.of(rows[index], times, WEAK, _RULE, *numbers))
        self._cores.add(core)
        self._reaches.add(reach)

    def _limits(self, rough: Floats, rows: Ints, suspect: Bools) -> Floats:
        """Tighten the limit where a drop in activity has an innocent explanation."""
        activity = rough[rows].T / self._own[rows]
        lower, upper = row_quantile(activity, 0.25), row_quantile(activity, 0.75)
        # A lull that all sensors share is physiology, unless it is very deep.
        lull = np.minimum(upper, 1) if len(rows) > 1 else np.full_like(upper, _LONE_ACTIVITY)
        silent = (lower < _OUTAGE_RATIO) & (upper < self._ratio)
        # Line noise that stops leaves a healthy channel behind.
        for row in rows[suspect.any(axis=1) & np.isnan(self._broadband[rows])]:
            share = broadband_share(self._profile, row, self._sfreq)
            calm = self._usual[row] / self._own[row]
            self._broadband[row] = np.fmin(_BROADBAND_ALLOWANCE * share / calm, 1)
        own = np.fmax(self._ratio * self._broadband[rows, np.newaxis], SILENT_RATIO)
        return np.where(silent, self._ratio, own * lull)

    def find_spans(self, earlier: Spans) -> Spans:
        """Apply the rule "quiet"."""
        reaches = self._reaches.finish()
        found = reaches[reaches.overlap(self._cores.finish()) > 0]
        seen = Spans.join(*self._core_starts).next_after(found.rows, found.times[:, 0])
        return _sharpen(
            self.survey.source, replace(seen, times=found.times * self.cell), earlier
        )

    def _fewest_cells(self, recording: Recording, profile: Profile) -> Ints:
        info = recording.info
        passband = info["lowpass"] - info["highpass"]
        beats = _FEWEST_BEATS * info["sfreq"] / passband if passband > 0 else 0
        turns = _FEWEST_TURNS / profile.turn_rate / CELL_POINTS
        cells = np.maximum(np.maximum(turns, beats / self.cell), _FEWEST_CELLS)
        rounded: Ints = np.round(cells).astype(np.int64)
        return rounded


def _sharpen(source: Source, quiet: Spans, exact: Spans) -> Spans:
    """Move the edges from the grid to the sample."""
    cell = cell_samples(source.sfreq)
    quiet = quiet[quiet.lengths - quiet.overlap(exact) >= _FEWEST_CELLS * cell]
    count, (starts, stops) = len(quiet), quiet.times.T
    # Each snippet is the last cell inside and two outside, to be read outward.
    inward = np.r_[starts - 2 * cell, stops - cell]
    flat_samples = np.empty(2 * count, np.int64)
    for which, values in source.snippets(np.tile(quiet.rows, 2), inward, 3 * cell):
        values = np.where((which < count)[:, np.newaxis], values[:, ::-1], values)
        # Second differences two samples apart, which ignore ringing at Nyquist.
        bends = np.abs(values[:, 4:] - 2 * values[:, 2:-2] + values[:, :-4])
        inside = row_quantile(bends[:, : cell // 2], 0.5)
        outside = row_quantile(bends[:, cell:], 0.9)
        midway = np.fmax(np.sqrt(inside * outside) / 2, _EDGE_FLOOR * outside)
        limit = np.fmax(_EDGE_CONTRAST * inside, midway)
        live = ~(bends <= limit[:, np.newaxis])
        # Without contrast, the grid is the best that we know.
        first = live.argmax(axis=1)
        at_end = np.isnan(bends[np.arange(len(first)), first])
        sharp = live.any(axis=1) & (at_end | ~(limit > outside))
        flat_samples[which] = np.where(sharp, first + 4, cell)
    times = intervals.pairs(
        starts + cell - flat_samples[:count], stops - cell + flat_samples[count:]
    )
    return replace(quiet, times=times).merged()
