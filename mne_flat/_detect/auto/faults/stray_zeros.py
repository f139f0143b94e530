"""Exact zeros, however few, in a signal that lies far from zero."""

import numpy as np

from ...._findings import reasons
from ...._findings.rules import Rule, declare
from ...._findings.spans import NO_SPANS, ZERO, Spans
from ...._util import intervals
from ...._util.aliases import Bools, Floats, Ints
from ...measure.lines import leading
from ...measure.profile import FEW_SAMPLES, FEW_STEPS
from ...measure.tile import Tile
from ..survey import Survey
from .base import Fault
from .held import shortest_held

# The jumps to zero and back must be this many times the largest step beside them. For white
# noise that is an offset of 11 SD; a signal that passes through zero comes nowhere near.
_JUMP = 3.0
# The chance that a channel is zero by itself, for some samples, just as an outage begins.
_CHANCE_AT_AN_OUTAGE = 1e-6

_RULE = declare(
    Rule(
        "stray zeros",
        reasons.ZERO,
        of_segment="{name} dropped to exactly zero for {length}. The jump was "
        "{jump_in_steps:number} times as large as the largest step nearby (threshold: "
        "{limit:number}).",
        measure="jump_in_steps",
        is_never_chance=True,
    )
)


class StrayZeros(Fault):
    """Finds samples lost as zeros, on an offset or in fNIRS light, however few."""

    def __init__(self, survey: Survey) -> None:
        super().__init__(survey)
        profile = survey.profile
        self._has_offset = survey.live & _has_offset(survey)
        # From nearer than this, the ADC's noise can reach zero.
        self._near = np.nan_to_num(FEW_STEPS * profile.quantum)
        self._suspects: list[Ints] = []
        self._last = np.full(len(self._near), np.inf)
        self._falls: list[Ints] = []

    @staticmethod
    def is_wanted(survey: Survey) -> bool:
        """Leave it to the user's ``min_duration``, if there is one."""
        return survey.options.min_duration == "auto"

    def screen_tile(self, tile: Tile) -> None:
        """Note the rows that have an offset and a zero."""
        if len(rows := np.flatnonzero(self._has_offset[tile.rows])):
            is_zero = tile.samples[rows[0] : rows[-1] + 1] == 0
            if is_zero.any():
                self._suspects.append(
                    tile.rows.start + rows[is_zero.any(axis=1)[rows - rows[0]]]
                )

    def add_block(self, start: int, block: Floats) -> None:
        """Note the row and sample of each fall to zero from far away."""
        for row in np.concatenate(self._suspects) if self._suspects else ():
            zeros = np.flatnonzero(block[row] == 0)
            before = np.where(zeros > 0, block[row, zeros - 1], self._last[row])
            falls = start + zeros[np.abs(before) > self._near[row]]
            self._falls.append(intervals.pairs(np.full(len(falls), row), falls))
        self._suspects, self._last = [], block[:, -1].copy()

    def find_spans(self, earlier: Spans) -> Spans:
        """Apply the rule "stray zeros"."""
        if not self._falls:
            return NO_SPANS
        rows, starts = np.concatenate(self._falls).T
        falls = Spans.of(rows, intervals.pairs(starts, starts + 1))
        if not len(falls := falls[falls.overlap(earlier) == 0]):
            return falls
        rows, starts = falls.rows, falls.times[:, 0]
        # Longer runs are held values, and among the earlier spans.
        longest = int(shortest_held(self.survey)[rows].max())
        lengths, contrast = np.empty(len(rows), np.int64), np.empty(len(rows))
        for which, values in self.survey.source.snippets(
            rows, starts - FEW_SAMPLES, longest + 2 * FEW_SAMPLES
        ):
            lengths[which] = leading(values[:, FEW_SAMPLES:-FEW_SAMPLES] == 0)
            contrast[which] = _contrast(values, FEW_SAMPLES + lengths[which])
        times = intervals.pairs(starts, starts + lengths)
        is_stray: Bools = contrast > _JUMP
        return Spans.of(rows, times, ZERO, _RULE, contrast, _JUMP)[is_stray]


def shortest_zeros(survey: Survey) -> Ints:
    """Return by row how many zeros beside an outage show that the channel had stopped."""
    by_chance = np.log(_CHANCE_AT_AN_OUTAGE) / np.log(survey.profile.repeat_chance)
    lengths = np.fmin(np.ceil(np.abs(by_chance)), shortest_held(survey))
    return np.where(_has_offset(survey), 1, lengths).astype(np.int64)


def _has_offset(survey: Survey) -> Bools:
    return survey.profile.offset > _JUMP * survey.profile.spread


def _contrast(values: Floats, stops: Ints) -> Floats:
    """Return the smaller jump at the ends of a run over the largest step beside the run."""
    before = values[:, :FEW_SAMPLES]
    after = np.take_along_axis(values, stops[:, np.newaxis] + np.arange(FEW_SAMPLES), axis=1)
    sides = np.stack([before[:, ::-1], after])
    jump = np.fmin(*np.abs(sides[..., 0]))
    # Other lost samples nearby are no steps of the signal.
    steps = np.abs(np.diff(np.where(sides == 0, np.nan, sides)))
    contrast: Floats = jump / np.fmax.reduce(steps, axis=(0, 2))
    return contrast
