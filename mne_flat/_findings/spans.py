"""A table of stretches of time, each on one channel."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from .._util import intervals
from .._util.aliases import Bools, Ints

REASONS = ("zero", "stuck", "saturated", "weak", "non-finite")
ZERO, STUCK, SATURATED, WEAK, NON_FINITE = range(len(REASONS))

# More samples than any recording has: shifted by this, channels never overlap.
_CHANNEL_SHIFT = 2**42


@dataclass(frozen=True)
class Spans:
    """Parallel arrays: the channel's row, ``[start, stop)``, and an index of REASONS."""

    rows: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    times: Ints = field(default_factory=intervals.pairs)
    reasons: Ints = field(default_factory=lambda: np.empty(0, np.int64))

    @classmethod
    def of(cls, rows: ArrayLike, times: ArrayLike, reasons: ArrayLike) -> Spans:
        """Build a table; one interval or one reason may stand for all rows."""
        rows = np.asarray(rows, np.int64)
        return cls(
            rows,
            np.broadcast_to(np.asarray(times, np.int64), (len(rows), 2)),
            np.broadcast_to(np.asarray(reasons, np.int64), len(rows)),
        )

    @classmethod
    def join(cls, *tables: Spans) -> Spans:
        """Put tables end to end."""
        tables = (cls(), *tables)
        return cls(
            np.concatenate([table.rows for table in tables]),
            np.concatenate([table.times for table in tables]),
            np.concatenate([table.reasons for table in tables]),
        )

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, which: Ints | Bools) -> Spans:
        return Spans(self.rows[which], self.times[which], self.reasons[which])

    @property
    def lengths(self) -> Ints:
        """The number of samples in each stretch."""
        return intervals.lengths(self.times)

    def totals(self, n_rows: int) -> Ints:
        """Add up the samples of each channel."""
        return np.bincount(self.rows, self.lengths, n_rows).astype(np.int64)

    def outside(self, merged: Ints) -> Spans:
        """Cut the same time out of every channel."""
        pieces, parent = intervals.subtract(self.times, merged)
        return replace(self[parent], times=pieces)

    def without(self, other: Spans) -> Spans:
        """Cut each channel's stretches in ``other`` out of that channel."""
        pieces, parent = intervals.subtract(self._shifted(), intervals.merge(other._shifted()))
        return replace(self[parent], times=pieces % _CHANNEL_SHIFT)

    def overlap(self, other: Spans) -> Ints:
        """Count the samples of each stretch that ``other`` has on the same channel."""
        return intervals.overlap(self._shifted(), intervals.merge(other._shifted()))

    def merged(self, reason: int, gap: int = 0) -> Spans:
        """Join each channel's stretches that lie at most ``gap`` samples apart."""
        joined = intervals.merge(self._shifted(), gap)
        return Spans.of(joined[:, 0] // _CHANNEL_SHIFT, joined % _CHANNEL_SHIFT, reason)

    def _shifted(self) -> Ints:
        return self.times + self.rows[:, np.newaxis] * _CHANNEL_SHIFT
