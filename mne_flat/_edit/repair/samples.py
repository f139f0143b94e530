"""Change the samples of a Raw or Epochs in a way that can be removed."""

from bisect import bisect
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..._findings.spans import Spans
from ..._read.epochs import read_across
from ..._util import intervals
from ..._util.aliases import Floats, Ints

# A longer segment is handled in pieces of this length, so that memory does not grow with it.
PIECE_SAMPLES = 2**17


class UnsuitableSamples(NamedTuple):
    """The time that must not be learned from."""

    by_channel: Spans  # on one channel each
    shared: Ints  # on all of them, merged
    # The part of that time which only others have rejected. The channels still record there.
    annotated: Ints = intervals.pairs()


class Samples:
    """Epochs count as laid end to end. A *part* is an epoch, or one run of a joined Raw."""

    def __init__(
        self, data: Floats, joints: Iterable[int] = (), limits: Floats | None = None
    ) -> None:
        """``limits`` are the lowest and highest value that each channel may be given.

        They are NaN for a channel that must not be changed.
        """
        if np.iscomplexobj(data) or not data.flags.writeable:
            raise ValueError(
                "The samples are complex or read-only. Repair before apply_hilbert, or "
                "repair a copy."
            )
        self._data = data
        self.length, self.n_times = data.shape[2], len(data) * data.shape[2]
        self._edges = sorted({*range(0, self.n_times + 1, self.length), *joints})
        self.parts = intervals.pairs(self._edges[:-1], self._edges[1:])
        self._limits = limits
        self._earlier: list[tuple[Floats, Ints | int, Floats]] = []
        self._written: list[tuple[Ints | int, int, int]] = []

    def read(self, rows: Ints, start: int, stop: int) -> Floats:
        """Return a copy of some channels."""
        return np.asarray(
            read_across(self._data.__getitem__, self.length, rows, start, stop), float
        )

    def part(self, sample: int) -> tuple[Floats, int]:
        """Return all channels in the part of a sample, as a view, and the sample's place."""
        after = bisect(self._edges, sample)
        start, stop = self._edges[after - 1 : after + 1]
        epoch, first = divmod(start, self.length)
        return self._data[epoch, :, first : first + stop - start], sample - start

    def line(self, row: int, sample: int) -> tuple[Floats, int]:
        """Do as ``part``, for one channel."""
        data, place = self.part(sample)
        return data[row], place

    def write(self, rows: Ints | int, start: int, values: Floats) -> None:
        """Replace samples of one channel, or of several, within one part."""
        data, place = self.part(start)
        target = data[:, place : place + values.shape[-1]]
        old = target[rows]
        if self._limits is not None:
            low, high = self._limits[rows].T[..., np.newaxis]
            values = np.where(np.isnan(low), old, values.clip(low, high))
        self._written.append((rows, start, start + values.shape[-1]))
        # Most faults are one value, which takes no memory to keep.
        is_one = np.array_equal(old[..., 1:], old[..., :-1], equal_nan=True)
        self._earlier.append((target, rows, old[..., : 1 if is_one else None].copy()))
        target[rows] = values

    def can_hold(self, row: int, values: Floats) -> bool:
        """Tell whether some values lie within the limits of a channel."""
        if self._limits is None:
            return True
        return bool(
            self._limits[row, 0] <= values.min() and values.max() <= self._limits[row, 1]
        )

    @property
    def written(self) -> Spans:
        """The samples that have been replaced."""
        tables = (Spans.of(np.ravel(rows), times) for rows, *times in self._written)
        return Spans.join(*tables).merged()

    @property
    def n_writes(self) -> int:
        """How often samples have been replaced."""
        return len(self._earlier)

    def undo(self) -> None:
        """Remove all that was written."""
        for target, rows, values in reversed(self._earlier):
            target[rows] = values

    def non_finite(self, rows: Ints) -> Iterator[tuple[int, Ints]]:
        """Yield the rows that have NaN or Inf, with those runs."""
        for row in rows.tolist():
            if not np.isfinite(self._data[:, row].sum()):
                yield row, intervals.runs(~np.isfinite(self._data[:, row]).ravel())
