"""Lost packets: every channel is exactly zero, too briefly to count on any one of them."""

import numpy as np

from ...._findings.spans import ZERO, Rule, Spans
from ...._read.annotations import annotated
from ...._util import intervals
from ...._util.aliases import Bools, Floats, Ints
from ...measure.profile import row_quantile
from ..survey import Survey
from .base import Fault
from .held import FALSE_RUN_CHANCE, longest_rest

# The samples on each side from which the size of the signal's steps is taken.
_CONTEXT = 16
# Normal steps with a median size of 1 land within a range of 1 with at most this chance.
_DENSITY = 0.27
# Each zero of a run makes chance less likely. But a signal whose samples were doubled repeats
# a chance zero, so no more than two count.
_MOST_COUNTED = 2

_RULE = Rule("together", "samples")


class SharedZeros(Fault):
    """Finds samples at which all rows of a type are zero, which chance cannot explain."""

    def __init__(self, survey: Survey) -> None:
        super().__init__(survey)
        groups = (group[survey.live[group]] for group in survey.recording.groups)
        self._groups = [rows for rows in groups if len(rows) > 1]
        self._zeros: list[list[Ints]] = [[] for _ in self._groups]

    @staticmethod
    def is_wanted(survey: Survey) -> bool:
        """Follow the option ``outages``, unless the user has set a ``min_duration``."""
        return survey.options.outages and survey.options.min_duration == "auto"

    def add_block(self, start: int, block: Floats) -> None:
        """Note the samples that are zero on all rows of a type."""
        for rows, found in zip(self._groups, self._zeros, strict=True):
            zeros = np.flatnonzero(block[rows[0]] == 0)
            for row in rows[1:]:
                if not len(zeros := zeros[block[row, zeros] == 0]):
                    break
            if len(zeros):
                found.append(intervals.merge(start + intervals.pairs(zeros, zeros + 1)))

    def find_spans(self, earlier: Spans) -> Spans:
        """Apply the rule "together" to the zeros that chance cannot explain."""
        tables, longest = [], longest_rest(self.survey.source.sfreq)
        for rows, found in zip(self._groups, self._zeros, strict=True):
            if not found:
                continue
            times = intervals.merge(np.concatenate(found))
            known = intervals.crowded(earlier.times[np.isin(earlier.rows, rows)], len(rows))
            lengths = intervals.lengths(times)
            is_new = (intervals.overlap(times, known) < lengths) & (lengths < longest)
            times = times[is_new & ~self._may_be_baseline(times)]
            times = times[self._log_chance(rows, times) < np.log(FALSE_RUN_CHANCE)]
            spans = Spans.of(np.tile(rows, len(times)), times.repeat(len(rows), axis=0), ZERO)
            tables.append(spans.by(_RULE, spans.lengths, 1))
        return Spans.join(*tables)

    def _may_be_baseline(self, times: Ints) -> Bools:
        """Flag the single samples that may have been subtracted from their run or epoch."""
        is_single: Bools = intervals.lengths(times) == 1
        if (raw := self.survey.recording.raw) is None:
            return is_single
        run_starts = self.survey.view.to_view(annotated(raw, ["edge boundary"])[:, 0])
        return is_single & np.isin(times[:, 0], [0, *run_starts])

    def _log_chance(self, rows: Ints, times: Ints) -> Floats:
        """Return the logarithm of the chance that live rows all land on zero at these times."""
        source, (starts, stops) = self.survey.source, times.T
        sides = np.empty((2 * len(times), len(rows), _CONTEXT))
        for which, values in source.around(rows, np.r_[starts - _CONTEXT, stops], _CONTEXT):
            sides[which] = values
        # Other lost samples nearby are no steps of the signal.
        steps = np.diff(np.where(sides.any(axis=1, keepdims=True), sides, np.nan))
        steps = np.concatenate(np.split(steps, 2), axis=2)
        sizes = np.abs(_unexplained(steps)).reshape(-1, steps.shape[2])
        usual_step = row_quantile(sizes, 0.5).reshape(len(times), len(rows))
        chance = np.fmin(_DENSITY * self.survey.profile.quantum[rows] / usual_step, 1)
        n_counted = np.minimum(stops - starts, _MOST_COUNTED)
        return np.asarray(n_counted * np.log(chance).sum(axis=1))


def _unexplained(steps: Floats) -> Floats:
    """Take from the steps, shaped (place, row, time), what each row shares with the one before.

    Rows that follow one signal, such as the mains, all pass through zero together.
    """
    before, after = np.nan_to_num(steps[:, :-1]), np.nan_to_num(steps[:, 1:])
    gain = np.nan_to_num((before * after).sum(axis=2) / (before**2).sum(axis=2))
    return np.concatenate([steps[:, :1], steps[:, 1:] - gain[..., np.newaxis] * before], axis=1)
