"""Find runs of equal or flagged samples block by block, and measure the signal beside them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._findings.spans import NO_SPANS, STUCK, Spans
from ..._read.source import Source
from ..._util.aliases import Bools, Floats, Ints
from .profile import grid_step

# Eight repeats in a row are rare enough even in coarse data to leave few suspects.
_SCREEN_REPEATS = 8
_NOT_OPEN = -1


class FlagRuns:
    """Collects the runs of True that are at least ``shortest`` long, by row, across blocks.

    It counts the samples itself, so call ``add`` or ``skip`` for every block. ``reason`` is the
    index of REASONS that its spans get.
    """

    def __init__(self, shortest: Ints, reason: int) -> None:
        self._shortest = shortest
        self._reason = reason
        self._open_since = np.full(len(shortest), _NOT_OPEN)
        self._position = 0
        # Row, start and stop: clipping gives so many runs that whole Spans would add up.
        self._found: list[Ints] = []

    def add(self, flags: Bools, rows: Ints | None = None) -> None:
        """Take the next block of flags: of all rows, or of some if the others have none."""
        first, width = self._position, flags.shape[1]
        self._position += width
        if not width:
            return
        rows = np.arange(len(flags)) if rows is None else rows
        is_active, has_flags = self._open_since != _NOT_OPEN, flags.any(axis=1)
        is_active[rows[has_flags]] = True
        if not len(active := np.flatnonzero(is_active)):
            return
        # Column 1 stands for the last sample of the block before.
        padded = np.zeros((len(active), width + 3), bool)
        padded[:, 1] = self._open_since[active] != _NOT_OPEN
        padded[np.searchsorted(active, rows[has_flags]), 2:-1] = flags[has_flags]
        line = padded.ravel()
        index, edge = np.divmod(np.flatnonzero(line[1:] != line[:-1]), width + 3)
        rows, starts, stops = active[index[::2]], edge[::2] - 1, edge[1::2] - 1
        starts = np.where(starts < 0, self._open_since[rows], starts + first)
        is_open = stops == width
        self._open_since[active] = _NOT_OPEN
        self._open_since[rows[is_open]] = starts[is_open]
        keep = ~is_open & (stops + first - starts >= self._shortest[rows])
        if keep.any():
            self._found.append(np.column_stack([rows, starts, stops + first])[keep])

    def skip(self, width: int) -> None:
        """Take a block with no flag set."""
        if (self._open_since != _NOT_OPEN).any():
            self.add(np.zeros((len(self._shortest), 1), bool))
            width -= 1
        self._position += width

    def finish(self) -> Spans:
        """Close the open runs and return all."""
        self.skip(1)
        if not self._found:
            return NO_SPANS
        found = np.concatenate(self._found)
        return Spans.of(found[:, 0].copy(), found[:, 1:], self._reason)


class EqualRuns:
    """Collects the runs of one value that are at least ``shortest`` long, by row."""

    def __init__(self, shortest: Ints) -> None:
        self._depth = min(_SCREEN_REPEATS, int(shortest.min()) - 1)
        self._runs = FlagRuns(shortest - self._depth, STUCK)
        self._recent = np.full((len(shortest), self._depth), np.nan)
        self._found: list[tuple[Ints, Bools]] = []

    def screen_tile(self, rows: slice, tile: Floats) -> None:
        """Flag the samples of some rows that end ``depth`` repeats in a row."""
        depth, flags = self._depth, np.zeros(tile.shape, bool)
        if tile.flags.c_contiguous:
            # NumPy is twice as fast on one long row as on many short ones.
            np.equal(tile.ravel()[1:], tile.ravel()[:-1], out=flags.ravel()[1:])
        else:
            np.equal(tile[:, 1:], tile[:, :-1], out=flags[:, 1:])
        if flags.any() and (ends := _ends_of_runs(flags.ravel(), depth)).any():
            # What spills over from the row above stays within the first columns.
            flags.ravel()[depth - 1 :] = ends
            flagged_rows = np.flatnonzero(flags[:, depth:].any(axis=1))
            self._found.append((rows.start + flagged_rows, flags[flagged_rows]))

    def add(self, block: Floats) -> None:
        """Take the next block, after ``screen_tile`` has seen all its rows."""
        depth, width = self._depth, block.shape[1]
        seam = np.hstack([self._recent, block[:, :depth]])
        self._recent = np.hstack([self._recent, block[:, -depth:]])[:, -depth:]
        self._runs.add(_ends_of_runs((seam[:, 1:] == seam[:, :-1]).T, depth).T)
        if width > depth and self._found:
            rows, flags = map(np.concatenate, zip(*self._found, strict=True))
            self._runs.add(flags[:, depth:], rows)
        elif width > depth:
            self._runs.skip(width - depth)
        self._found.clear()

    def finish(self) -> Spans:
        """Close the open runs and return all."""
        runs = self._runs.finish()
        return replace(runs, times=runs.times - np.array([self._depth, 0], np.int64))


def _ends_of_runs(flags: Bools, depth: int) -> Bools:
    """Tell where ``depth`` flags in a row are set, by doubling; the first axis shrinks."""
    length = 1
    while length < depth:
        shift = min(length, depth - length)
        flags, length = flags[shift:] & flags[:-shift], length + shift
    return flags


def first_steps(source: Source, runs: Spans, width: int) -> tuple[Floats, Floats]:
    """Return the smaller step into or out of each run, and a bound on the quantization step."""
    steps, grids = np.empty((2, 2 * len(runs)))
    starts, stops = runs.times.T
    for which, outward in source.outward(runs.rows, starts - width, stops - 1, width + 1):
        steps[which], grids[which] = np.abs(outward[:, 1] - outward[:, 0]), grid_step(outward)
    widest_grid = np.nan_to_num(grids, nan=np.inf).reshape(2, -1).max(axis=0)
    return np.fmin(*steps.reshape(2, -1)), widest_grid


class Sides(NamedTuple):
    """Measures of the signal beside runs. Each is shaped (side, run): before, and after."""

    first_step: Floats  # into or out of the run
    resting: Floats  # the fraction of repeats
    n_changes: Floats
    grid: Floats  # the smallest gap between any two values, or Inf
    largest_step: Floats
    near_turns: Floats  # whether it both rises and falls
    mean_step: Floats  # the lowest over the widths


def measure_sides(source: Source, runs: Spans, widths: Sequence[int]) -> Sides:
    """Look at some numbers of samples on each side."""
    count, width = len(runs), max(widths)
    sides = Sides(*np.empty((len(Sides._fields), 2 * count)))
    starts, stops = runs.times.T
    for which, outward in source.outward(runs.rows, starts - width, stops - 1, width + 1):
        steps = np.abs(np.diff(outward, axis=1))
        sides.first_step[which] = steps[:, 0]
        sides.resting[which] = (steps == 0).mean(axis=1)
        sides.n_changes[which] = (steps > 0).sum(axis=1)
        sides.grid[which] = np.nan_to_num(grid_step(outward), nan=np.inf)
        sides.largest_step[which] = np.fmax.reduce(steps, axis=1)
        near = np.diff(outward[:, : min(widths) + 1])
        sides.near_turns[which] = (near > 0).any(axis=1) & (near < 0).any(axis=1)
        sides.mean_step[which] = np.fmin.reduce([steps[:, :n].mean(axis=1) for n in widths])
    return Sides(*(values.reshape(2, count) for values in sides))
