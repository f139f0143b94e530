"""Rests too short to count on one channel, which all channels of a type share."""

from __future__ import annotations

import math

import numpy as np

from ...._findings.spans import INTERPOLATED, STUCK, Rule, Spans
from ...._util import intervals
from ...._util.aliases import Bools, Floats, Ints
from ...measure.lines import bends, leading
from ...measure.profile import FEW_SAMPLES, PROBE_SAMPLES
from ..options import QUORUM
from .base import Fault
from .held import SHORTEST_RUN

_RULE = Rule("together", "samples")


class Together(Fault):
    """Calls the other channels as witnesses of each short run or line that counts."""

    def find_spans(self, earlier: Spans) -> Spans:
        """Apply the rule "together"."""
        survey, found = self.survey, []
        short = earlier[earlier.lengths < PROBE_SAMPLES]
        for group in survey.recording.groups if survey.options.outages else ():
            rows = group[survey.live[group]]
            own, needed = short[np.isin(short.rows, rows)], math.ceil(QUORUM * len(rows))
            own = own[intervals.overlap(own.times, intervals.crowded(own.times, needed)) == 0]
            own = Spans.join(own, self._padding(rows, needed))
            for reason in STUCK, INTERPOLATED:
                seeds = intervals.merge(own.times[own.reasons == reason])
                middles = seeds.sum(axis=1) // 2
                agree = self._still(rows, middles, SHORTEST_RUN // 2, reason).all(axis=2)
                for start, stop in seeds[agree.sum(axis=1) >= needed].tolist():
                    found.append(self._witnesses(rows, start, stop, reason, needed))
        return Spans.join(*found)

    def _padding(self, rows: Ints, needed: int) -> Spans:
        """Suspect the two ends of the recording, where chance has only two tries."""
        source, rows = self.survey.source, rows[self.survey.profile.repeat_chance[rows] < 0.5]
        if not len(rows) >= needed > 1:
            return Spans.of()
        width = min(FEW_SAMPLES, end := source.n_times)
        head, tail = (
            np.sort(leading(values == values[:, :1]))[-needed]
            for values in (
                source.read(0, width, rows),
                source.read(end - width, end, rows)[:, ::-1],
            )
        )
        ends = Spans.of(rows[:2], [[0, head], [end - tail, end]])
        return ends[(ends.lengths >= SHORTEST_RUN) & (ends.lengths < width)]

    def _witnesses(self, rows: Ints, start: int, stop: int, reason: int, needed: int) -> Spans:
        middle = (start + stop) // 2
        half = middle - start
        still = self._still(rows, np.array([middle]), half, reason)[0]
        first = middle + 1 - leading(still[:, half::-1])
        last = np.minimum(middle + leading(still[:, half:]), stop)
        spans = Spans.of(rows, intervals.pairs(first, last), reason, _RULE, last - first, half)
        is_long = spans.lengths >= half
        return spans[is_long & (is_long.sum() >= needed)]

    def _still(self, rows: Ints, middles: Ints, half: int, reason: int) -> Bools:
        """Flag the samples, shaped (middle, row, time), that go on as the middle does."""
        survey, width = self.survey, 2 * half + 1
        still = np.empty((len(middles), len(rows), width), bool)
        for which, values in survey.source.around(rows, middles - half - 1, width + 2):
            slack: Floats = survey.profile.slack[rows, np.newaxis]
            still[which] = (
                values[..., 1:-1] == values[..., half + 1, np.newaxis]
                if reason == STUCK
                else bends(values) <= slack
            )
        return still
