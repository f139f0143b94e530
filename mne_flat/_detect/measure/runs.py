"""Find runs of equal or flagged samples in data that arrives block by block."""

from __future__ import annotations

from dataclasses import replace
from itertools import chain

import numpy as np

from ..._findings.spans import STUCK, Spans
from ..._read.source import Source
from ..._util.aliases import Bools, Floats, Ints
from ..._util.intervals import pairs
from .profile import FEW_SAMPLES

# Eight repeats in a row are rare enough even in coarse data to leave few suspects.
_SCREEN_REPEATS = 8
_NOT_OPEN = -1


class FlagRuns:
    """Collects the runs of True that are at least ``shortest`` long, by row."""

    def __init__(self, shortest: Ints, reason: int) -> None:
        self._shortest = shortest
        self._reason = reason
        self._open_since = np.full(len(shortest), _NOT_OPEN)
        self._position = 0
        self._found: list[Spans] = []

    def add(self, flags: Bools) -> None:
        """Take the next block of flags."""
        first, width = self._position, flags.shape[1]
        self._position += width
        active = np.flatnonzero(flags.any(axis=1) | (self._open_since != _NOT_OPEN))
        if not len(active):
            return
        # Column 1 stands for the last sample of the block before.
        padded = np.zeros((len(active), width + 3), bool)
        padded[:, 1] = self._open_since[active] != _NOT_OPEN
        padded[:, 2:-1] = flags[active]
        line = padded.ravel()
        index, edge = np.divmod(np.flatnonzero(line[1:] != line[:-1]), width + 3)
        rows, starts, stops = active[index[::2]], edge[::2] - 1, edge[1::2] - 1
        starts = np.where(starts < 0, self._open_since[rows], starts + first)
        is_open = stops == width
        self._open_since[active] = _NOT_OPEN
        self._open_since[rows[is_open]] = starts[is_open]
        keep = ~is_open & (stops + first - starts >= self._shortest[rows])
        if keep.any():
            times = pairs(starts[keep], stops[keep] + first)
            self._found.append(Spans.of(rows[keep], times, self._reason))

    def skip(self, width: int) -> None:
        """Take a block with no flag set."""
        if (self._open_since != _NOT_OPEN).any():
            self.add(np.zeros((len(self._shortest), 1), bool))
            width -= 1
        self._position += width

    def finish(self) -> Spans:
        """Close the open runs and return all."""
        self.skip(1)
        return Spans.join(*self._found)


class EqualRuns:
    """Collects the runs of one value that are at least ``shortest`` long, by row."""

    def __init__(self, shortest: Ints) -> None:
        self._depth = min(_SCREEN_REPEATS, int(shortest.min()) - 1)
        self._runs = FlagRuns(shortest - self._depth, STUCK)
        self._last = np.full(len(shortest), np.nan)
        self._recent = np.zeros((len(shortest), self._depth), bool)
        self._scratch = np.empty((2, 0), bool)

    def add(self, block: Floats) -> None:
        """Take the next block of samples."""
        depth, (n_rows, width) = self._depth, block.shape
        size = n_rows * (depth + width)
        if self._scratch.shape[1] < size:
            self._scratch = np.empty((2, size), bool)
        line, spare = self._scratch[:, :size]
        repeats = line.reshape(n_rows, -1)
        repeats[:, :depth] = self._recent
        repeats[:, depth] = block[:, 0] == self._last
        np.equal(block[:, 1:], block[:, :-1], out=repeats[:, depth + 1 :])
        self._last, self._recent = block[:, -1].copy(), repeats[:, -depth:].copy()
        if not line.any():
            self._runs.skip(width)
            return
        # Keep the samples that end `depth` repeats in a row, by doubling. What spills
        # over from the row above stays within the columns of `_recent`.
        length = 1
        while length < depth:
            shift = min(length, depth - length)
            np.logical_and(line[shift:], line[:-shift], out=spare[shift:])
            line, spare, length = spare, line, length + shift
        self._runs.add(line.reshape(n_rows, -1)[:, depth:])

    def finish(self) -> Spans:
        """Close the open runs and return all."""
        runs = self._runs.finish()
        return replace(runs, times=runs.times - np.array([self._depth, 0], np.int64))


def stays_near(source: Source, rows: Ints, tolerance: Floats) -> Bools:
    """Flag the rows that never leave their first value. Reading stops when all have."""
    still = np.ones(len(rows), bool)
    if not len(rows):
        return still
    head = source.read(0, min(FEW_SAMPLES, source.n_times), rows)
    for _, block in chain([(0, head)], source.blocks(rows=rows)):
        still &= (np.abs(block - head[:, :1]) <= tolerance[:, np.newaxis]).all(axis=1)
        if not still.any():
            break
    return still
