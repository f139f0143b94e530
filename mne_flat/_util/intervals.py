"""Arithmetic on ``[start, stop)`` sample ranges, held as arrays of shape (n, 2).

A *merged* array is sorted and free of overlaps.
"""

import numpy as np
from numpy.typing import ArrayLike

from .aliases import Bools, Ints


def pairs(starts: ArrayLike = (), stops: ArrayLike = ()) -> Ints:
    """Build intervals from their starts and stops."""
    return np.array([starts, stops], np.int64).reshape(2, -1).T.copy()


def runs(flags: Bools) -> Ints:
    """Return the runs of True."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges.astype(np.int64).reshape(-1, 2)


def lengths(intervals: Ints) -> Ints:
    """Count the samples of each interval."""
    return intervals[:, 1] - intervals[:, 0]


def merge(intervals: Ints, gap: int = 0) -> Ints:
    """Join intervals that overlap or lie at most ``gap`` samples apart."""
    intervals = intervals[lengths(intervals) > 0]
    if not len(intervals):
        return intervals
    starts, stops = intervals[np.argsort(intervals[:, 0], kind="stable")].T
    reach = np.maximum.accumulate(stops)
    apart = starts[1:] > reach[:-1] + gap
    return pairs(starts[np.r_[True, apart]], reach[np.r_[apart, True]])


def intersect(intervals: Ints, merged: Ints) -> tuple[Ints, Ints]:
    """Return the pieces that lie inside ``merged``, and the interval each came from."""
    first = np.searchsorted(merged[:, 1], intervals[:, 0], side="right")
    counts = np.maximum(np.searchsorted(merged[:, 0], intervals[:, 1]) - first, 0)
    parent = np.repeat(np.arange(len(intervals)), counts)
    other = np.arange(len(parent)) - np.repeat(np.cumsum(counts) - counts - first, counts)
    pieces = pairs(
        np.maximum(intervals[parent, 0], merged[other, 0]),
        np.minimum(intervals[parent, 1], merged[other, 1]),
    )
    return pieces, parent


def window(merged: Ints, start: int, width: int) -> Ints:
    """Return the pieces within ``width`` samples from ``start``, counted from there."""
    pieces = (merged - start).clip(0, width)
    return pieces[lengths(pieces) > 0]


def complement(merged: Ints, stop: int) -> Ints:
    """Return the parts of ``[0, stop)`` that ``merged`` leaves free."""
    gaps = np.concatenate([[0], merged.ravel(), [stop]]).reshape(-1, 2)
    return gaps[lengths(gaps) > 0]


def subtract(intervals: Ints, merged: Ints) -> tuple[Ints, Ints]:
    """Return the pieces outside ``merged``, and the interval each came from."""
    return intersect(intervals, complement(merged, np.iinfo(np.int64).max))


def overlap(intervals: Ints, merged: Ints) -> Ints:
    """Count the samples of each interval that lie inside ``merged``."""
    pieces, parent = intersect(intervals, merged)
    return np.bincount(parent, lengths(pieces), len(intervals)).astype(np.int64)


def crowded(intervals: Ints, count: int) -> Ints:
    """Return the time that at least ``count`` of the intervals cover at once."""
    starts, stops = np.sort(intervals[:, 0]), np.sort(intervals[:, 1])
    # From the k-th start on, so many are open until k - count + 1 have ended.
    starts = starts[max(count, 1) - 1 :]
    return merge(pairs(starts, stops[: len(starts)]))


def centered(found: Ints, edges: Ints, slack: float, n_times: int) -> tuple[int, int] | None:
    """Return the edges near an interval's that pad some of ``found`` equally at both ends.

    Each edge may move by ``slack``. Return None if there are no such edges.
    """
    start, stop = edges.tolist()
    near = found[found[:, 0].searchsorted(start - slack) : found[:, 0].searchsorted(stop)]
    near = near[near[:, 1] <= stop + slack]
    befores, afters = near[:, :1] - start, stop - near[:, 1]
    is_alike = (np.abs(befores - afters) <= 2 * slack) | (start == 0) | (stop == n_times)
    if not is_alike.any():
        return None
    first, last = np.unravel_index(
        np.where(is_alike, befores + afters, np.inf).argmin(), is_alike.shape
    )
    pad = max(befores[first, 0], afters[last])
    pad = 0 if pad <= slack else int(pad)
    return max(int(near[first, 0]) - pad, 0), min(int(near[last, 1]) + pad, n_times)
