"""Guess many stretches, with one fit for those that are near each other."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._findings.spans import Spans
from ..._util import intervals
from ..._util.aliases import Floats, Ints
from .guessing import guess
from .samples import Samples
from .window import EDGE, Window

# A longer stretch is no dropout, and the time around it is no longer near.
_LONGEST_SECONDS = 10.0
# Stretches up to this long share their fits; longer ones do so in steps of two.
_SHORT_SECONDS = 0.25
# The time on each side of a stretch: long enough to fit hundreds of channels, and short
# enough for the head not to move. In samples it is held within these bounds.
_CONTEXT_SECONDS = 5.0
_CONTEXT_SAMPLES = (1000, 4000)


class Guess(NamedTuple):
    """The samples of a span, and their expected RMS error over the SD of the signal."""

    span: int
    values: Floats
    error: float


class Faults(NamedTuple):
    """The time that must not be learned from."""

    own: Spans  # on one channel each
    shared: Ints  # on all of them, merged
    joints: Ints  # sorted samples before which the recording jumps


def guesses(
    samples: Samples, sfreq: float, spans: Spans, groups: list[Ints], faults: Faults
) -> Iterator[Guess]:
    """Yield a guess for each span that has enough clean time near it to test one."""
    group_of = {row: index for index, rows in enumerate(groups) for row in rows.tolist()}
    short = max(round(_SHORT_SECONDS * sfreq), EDGE)
    usual = int(np.clip(_CONTEXT_SECONDS * sfreq, *_CONTEXT_SAMPLES))
    tiles = defaultdict(list)
    for index, (row, (start, stop), *_) in enumerate(spans.entries()):
        if row in group_of and stop - start <= max(_LONGEST_SECONDS * sfreq, short):
            size = short << ((stop - start - 1) // short).bit_length()
            context = max(usual, 4 * size)
            tiles[group_of[row], size, context, start // context].append(index)
    for (group, size, context, tile), members in tiles.items():
        # At an end of the recording, all the context lies to one side.
        last = min(max(tile + 2, 3) * context, samples.n_times)
        first, rows = max(last - 3 * context, 0), groups[group]
        window = _open(samples, rows, first, last, size, faults)
        for index in members:
            row, (start, stop) = (
                np.searchsorted(rows, spans.rows[index]),
                spans.times[index] - first,
            )
            if found := guess(window, int(row), int(start), int(stop), sfreq):
                yield Guess(index, *found)


def _open(
    samples: Samples, rows: Ints, first: int, last: int, size: int, faults: Faults
) -> Window:
    data = samples.read(rows, first, last)
    clean = np.isfinite(data)
    own = faults.own
    own = own[(own.times[:, 0] < last) & (own.times[:, 1] > first) & np.isin(own.rows, rows)]
    for row, (start, stop) in zip(
        np.searchsorted(rows, own.rows), (own.times - first).clip(0).tolist(), strict=True
    ):
        clean[row, start:stop] = False
    for start, stop in intervals.window(faults.shared, first, last - first):
        clean[:, start:stop] = False
    parts = np.searchsorted(faults.joints, np.arange(first, last), side="right")
    block = size + 2 * EDGE
    if samples.length < samples.n_times:
        # A test must fit into an epoch wherever the stretch does.
        block = max(block, min(2 * block, samples.length))
    return Window(data, clean, parts, block, lag=max(min(size, samples.length) // 8, 1))
