"""Touches of a rail, however brief."""

import numpy as np

from ...._findings.spans import NO_SPANS, Spans
from ...._util import intervals
from ...._util.aliases import Floats
from ...measure.rails import at_edge
from ..survey import Survey
from .base import Fault


class Clipping(Fault):
    """Counts towards a channel's flat time, and gives no spans."""

    def __init__(self, survey: Survey) -> None:
        super().__init__(survey)
        rails = survey.rails
        self._rows = np.flatnonzero(survey.live & np.isfinite(rails).any(axis=1))
        self._rails = rails[self._rows]
        self._unusable = intervals.complement(survey.usable, survey.source.n_times)

    def add_block(self, start: int, block: Floats) -> None:
        """Count the usable samples at a rail."""
        unusable = intervals.window(self._unusable, start, block.shape[1])
        for row, (low, high) in zip(self._rows, self._rails, strict=True):
            hits = (block[row] == low) | (block[row] == high)
            for first, stop in unusable:
                hits[first:stop] = False
            self.rail_touches[row] += np.count_nonzero(hits)

    def find_spans(self, earlier: Spans) -> Spans:
        """Take off the samples that count as spans already."""
        survey = self.survey
        spans = earlier[np.isin(earlier.rows, self._rows)].within(survey.usable)
        values = survey.source.values_at(spans.rows, spans.times.sum(axis=1) // 2)
        for row, (low, high) in zip(self._rows, self._rails, strict=True):
            margin = at_edge(survey.profile.samples[row], values[:0])[1]
            at_rail = (spans.rows == row) & (
                (values <= low + margin) | (values >= high - margin)
            )
            self.rail_touches[row] = max(
                self.rail_touches[row] - spans.lengths[at_rail].sum(), 0
            )
        return NO_SPANS
