"""Runs and lines that are too short to count on one channel, but that all channels share."""

import math

import numpy as np

from ...._findings.rules import Rule, declare
from ...._findings.spans import INTERPOLATED, STUCK, ZERO, Spans
from ...._util import intervals
from ...._util.aliases import Bools, Floats, Ints
from ...measure.lines import bends, leading
from ...measure.profile import PROBE_SAMPLES
from ..options import QUORUM
from ..survey import Survey
from .base import Fault
from .held import SHORTEST_RUN

TOGETHER = declare(
    Rule(
        "together",
        of_segment="{name} was {state} for {length}, together with the other channels.",
        measure="samples",
        is_shared=True,
    )
)


class Together(Fault):
    """Where one channel has a short run or line, checks whether the others have it too."""

    @staticmethod
    def is_wanted(survey: Survey) -> bool:
        """Follow the option ``outages``."""
        return survey.options.outages

    def find_spans(self, earlier: Spans) -> Spans:
        """Apply the rule "together"."""
        survey, found = self.survey, []
        short = earlier[earlier.lengths < PROBE_SAMPLES]
        for group in survey.recording.groups:
            rows = group[survey.live[group]]
            needed = math.ceil(QUORUM * len(rows))
            hints = _not_yet_shared(short, rows, needed)
            for reason in (STUCK, ZERO, INTERPOLATED) if len(hints) else ():
                times = intervals.merge(hints.times[hints.reasons == reason])
                middles = times.sum(axis=1) // 2
                # A stray zero shows only on the rows with an offset, and may be one sample.
                half = 0 if reason == ZERO else SHORTEST_RUN // 2
                agrees = self._goes_on(rows, middles, half, reason).all(axis=2)
                for start, stop in times[agrees.sum(axis=1) >= needed].tolist():
                    found.append(self._on_each_row(rows, start, stop, reason, needed))
        return Spans.join(*found)

    def _on_each_row(
        self, rows: Ints, start: int, stop: int, reason: int, needed: int
    ) -> Spans:
        """Return each row's part of a span, if enough rows have half of it or more."""
        middle = (start + stop) // 2
        half = middle - start
        goes_on = self._goes_on(rows, np.array([middle]), half, reason)[0]
        first = middle + 1 - leading(goes_on[:, half::-1])
        last = np.minimum(middle + leading(goes_on[:, half:]), stop)
        spans = Spans.of(
            rows, intervals.pairs(first, last), reason, TOGETHER, last - first, half
        )
        is_long = spans.lengths >= half
        return spans[is_long & (is_long.sum() >= needed)]

    def _goes_on(self, rows: Ints, middles: Ints, half: int, reason: int) -> Bools:
        """Flag the samples, shaped (middle, row, time), that go on as ``reason`` says."""
        survey, width = self.survey, 2 * half + 1
        slack: Floats = survey.profile.slack[rows, np.newaxis]
        flags = np.empty((len(middles), len(rows), width), bool)
        for which, values in survey.source.around(rows, middles - half - 1, width + 2):
            if reason == STUCK:
                flags[which] = values[..., 1:-1] == values[..., half + 1, np.newaxis]
            elif reason == ZERO:
                flags[which] = values[..., 1:-1] == 0
            else:
                flags[which] = bends(values) <= slack
        return flags


def _not_yet_shared(spans: Spans, rows: Ints, needed: int) -> Spans:
    """Return the spans of some rows that are not already part of an outage."""
    if not len(on_rows := spans[np.isin(spans.rows, rows)]):
        return on_rows
    return on_rows[
        intervals.overlap(on_rows.times, intervals.crowded(on_rows.times, needed)) == 0
    ]
