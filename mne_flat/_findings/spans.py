"""A table of spans: segments of time, each on one channel."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._util import intervals
from .._util.aliases import Bools, Floats, Ints
from . import reasons
from .rules import RULES, Rule, rule_named

# The codes of the reasons that much of the code computes with.
ZERO, STUCK, SATURATED = reasons.ZERO.code, reasons.STUCK.code, reasons.SATURATED.code
WEAK, NON_FINITE = reasons.WEAK.code, reasons.NON_FINITE.code
INTERPOLATED, BLANKED = reasons.INTERPOLATED.code, reasons.BLANKED.code

# More samples than any recording has: shifted by this, channels never overlap.
MOST_SAMPLES = 2**42


_NO_RULE = rule_named("")


@dataclass(frozen=True)
class Spans:
    """Many pieces of time, each on one channel, as arrays with an entry for each.

    This is the form in which scans and repairs compute. A channel is an index: a row of the
    Recording within a method, and an index of ``ch_names`` afterwards.
    """

    rows: Ints
    times: Ints  # [start, stop)
    reasons: Ints  # indices of REASONS
    rules: NDArray[Any]  # of Rule
    values: Floats  # what the rule measured
    thresholds: Floats

    @classmethod
    def of(
        cls,
        rows: ArrayLike = (),
        times: ArrayLike = (0, 0),
        reasons: ArrayLike = STUCK,
        rule: Rule = _NO_RULE,
        values: ArrayLike = np.nan,
        thresholds: ArrayLike = np.nan,
    ) -> Spans:
        """Build a table; one value may stand for all spans."""
        rows = np.asarray(rows, np.int64)
        return cls(
            rows,
            np.full((len(rows), 2), times, np.int64),
            np.full(len(rows), reasons, np.int64),
            np.full(len(rows), rule, object),
            np.full(len(rows), values, float),
            np.full(len(rows), thresholds, float),
        )

    @classmethod
    def join(cls, *tables: Spans) -> Spans:
        """Put tables end to end."""
        # Most tables are empty, and a short scan would spend a tenth of its time on them.
        if len(filled := [table for table in tables if len(table)]) <= 1:
            return filled[0] if filled else NO_SPANS
        columns = zip(*(table._columns() for table in filled), strict=True)
        return cls(*map(np.concatenate, columns))

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, which: Ints | Bools) -> Spans:
        if not len(self) or (which.dtype == bool and which.all()):
            return self
        if which.dtype == bool:
            which = np.flatnonzero(which)
        return Spans(*(column.take(which, axis=0) for column in self._columns()))

    @property
    def lengths(self) -> Ints:
        """The number of samples in each span."""
        return intervals.lengths(self.times)

    def entries(self) -> Iterator[tuple[Any, ...]]:
        """Yield each span's fields as plain Python values."""
        return zip(*(column.tolist() for column in self._columns()), strict=True)

    def by(self, rule: Rule, values: ArrayLike, thresholds: ArrayLike) -> Spans:
        """Return the spans with their rule, the values that it measured, and its threshold."""
        return Spans.of(self.rows, self.times, self.reasons, rule, values, thresholds)

    def have_rule_that(self, test: Callable[[Rule], bool]) -> Bools:
        """Flag the spans whose rule passes a test."""
        flags = np.zeros(len(self), bool)
        for rule in filter(test, RULES.values()):
            flags |= self.rules == rule
        return flags

    def totals(self, n_rows: int) -> Ints:
        """Add up the samples of each channel."""
        return np.bincount(self.rows, self.lengths, n_rows).astype(np.int64)

    def within(self, parts: Ints) -> Spans:
        """Cut the spans at the edges of sorted parts, and keep what lies inside."""
        if not len(self) or (len(parts) == 1 and self._lies_in(*parts[0])):
            return self
        pieces, parent = intervals.intersect(self.times, parts)
        return replace(self[parent], times=pieces)

    def outside(self, merged: Ints) -> Spans:
        """Cut the same time out of every channel."""
        if not len(merged):
            return self
        pieces, parent = intervals.subtract(self.times, merged)
        return replace(self[parent], times=pieces)

    def without(self, other: Spans) -> Spans:
        """Cut each channel's spans in ``other`` out of that channel."""
        if not len(self) or not len(other):
            return self
        pieces, parent = intervals.subtract(self.shifted(), intervals.merge(other.shifted()))
        return replace(self[parent], times=pieces % MOST_SAMPLES)

    def overlap(self, other: Spans) -> Ints:
        """Count the samples of each span that ``other`` has on the same channel."""
        if not len(self):
            return self.lengths
        return intervals.overlap(self.shifted(), intervals.merge(other.shifted()))

    def merged(self, gap: int = 0) -> Spans:
        """Join each channel's spans that lie at most ``gap`` apart, as the first of them."""
        if not len(self):
            return self
        joined = intervals.merge(self.shifted(), gap)
        firsts = self.next_after(joined[:, 0] // MOST_SAMPLES, joined[:, 0] % MOST_SAMPLES)
        return replace(firsts, times=joined % MOST_SAMPLES)

    def next_after(self, rows: Ints, starts: Ints) -> Spans:
        """Return the first span from each of these places on, of which there must be one."""
        shifted_starts = self.shifted()[:, 0]
        order = np.argsort(shifted_starts, kind="stable")
        return self[order[np.searchsorted(shifted_starts[order], starts + rows * MOST_SAMPLES)]]

    def _lies_in(self, start: int, stop: int) -> bool:
        return bool(start <= self.times.min() and self.times.max() <= stop)

    def shifted(self) -> Ints:
        """Return the times on one axis, on which the channels follow each other."""
        return self.times + self.rows[:, np.newaxis] * MOST_SAMPLES

    def _columns(self) -> list[NDArray[Any]]:
        return [self.rows, self.times, self.reasons, self.rules, self.values, self.thresholds]


NO_SPANS = Spans.of()
