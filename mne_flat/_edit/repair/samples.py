"""Change the samples of a Raw or Epochs in a way that can be taken back."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._util import intervals
from ..._util.aliases import Floats, Ints


class Samples:
    """Epochs count as laid end to end, and a Raw as one epoch."""

    def __init__(self, data: Floats) -> None:
        if np.iscomplexobj(data) or not data.flags.writeable:
            raise ValueError(
                "The samples are complex or read-only. Repair before apply_hilbert, or "
                "repair a copy."
            )
        self._data = data
        self.length, self.n_times = data.shape[2], len(data) * data.shape[2]
        self.epochs = np.add.outer(np.arange(len(data)), [0, 1]) * self.length
        self._earlier: list[tuple[Floats, Floats]] = []

    def read(self, rows: Ints, start: int, stop: int) -> Floats:
        """Return a copy of some channels."""
        parts = [
            self._data[first // self.length][
                rows, first % self.length : (last - 1) % self.length + 1
            ]
            for first, last in intervals.intersect(np.array([[start, stop]]), self.epochs)[0]
        ]
        return np.asarray(parts[0] if len(parts) == 1 else np.hstack(parts), float)

    def line(self, row: int, sample: int) -> tuple[Floats, int]:
        """Return a channel in the epoch of a sample, as a view, and the sample's place."""
        epoch, place = divmod(sample, self.length)
        return self._data[epoch, row], place

    def write(self, row: int, start: int, values: Floats) -> None:
        """Replace samples within one epoch."""
        line, place = self.line(row, start)
        target = line[place : place + len(values)]
        # Most faults are one value, which takes no memory to keep.
        is_one = np.array_equal(target[1:], target[:-1], equal_nan=True)
        self._earlier.append((target, target[: 1 if is_one else None].copy()))
        target[:] = values

    def undo(self) -> None:
        """Take back all that was written."""
        for target, values in reversed(self._earlier):
            target[:] = values

    def non_finite(self, rows: Ints) -> Iterator[tuple[int, Ints]]:
        """Yield the rows that have NaN or Inf, with those runs."""
        for row in rows.tolist():
            if not np.isfinite(self._data[:, row].sum()):
                yield row, intervals.runs(~np.isfinite(self._data[:, row]).ravel())
