"""Guess the samples of stretches, and the error of each guess. Nearby ones share a fit."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...._findings.spans import Spans
from ...._util import intervals
from ...._util.aliases import Floats, Ints
from ..samples import Samples
from .guessing import Setup, guess, set_up
from .rails import beyond_rail, rail_of
from .window import EDGE, Window

# A longer stretch is no dropout, and the time around it is no longer near.
_LONGEST_SECONDS = 10.0
# Stretches up to this long share their fits; longer ones do so in steps of two.
_SHORT_SECONDS = 0.25
# The time on each side of a stretch: long enough to fit hundreds of channels, and short
# enough for the head not to move. In samples it is held within these bounds.
_CONTEXT_SECONDS = 5.0
_CONTEXT_SAMPLES = (1000, 4000)
# The sums of so many stretches take as much memory as the window of a usual cap.
_BATCH = 8


class Guess(NamedTuple):
    """The samples of a span, and their expected RMS error over the SD of the signal."""

    span: int
    values: Floats
    error: float


class UnfitSamples(NamedTuple):
    """The time that must not be learned from."""

    by_channel: Spans  # on one channel each
    shared: Ints  # on all of them, merged


def guesses(
    samples: Samples,
    sfreq: float,
    spans: Spans,
    groups: list[Ints],
    unfit: UnfitSamples,
    baseline: slice | None = None,
) -> Iterator[Guess]:
    """Yield a guess for each span that has enough clean time near it to test one."""
    for (group, size, first, last), members in _by_window(
        samples, sfreq, spans, groups
    ).items():
        window = _open(samples, groups[group], first, last, size, unfit)
        for done in range(0, len(members), _BATCH):
            setups = {}
            for index in members[done : done + _BATCH]:
                target = int(np.searchsorted(groups[group], spans.rows[index]))
                if setup := set_up(window, target, *(spans.times[index] - first).tolist()):
                    setups[index] = setup
            for index, sums in zip(setups, _weigh(window, [*setups.values()]), strict=True):
                whole = baseline if setups[index].length == samples.length else None
                estimate = guess(window, setups[index], sums, sfreq, whole)
                if rail := rail_of(
                    samples, int(spans.rows[index]), *spans.times[index].tolist()
                ):
                    estimate = beyond_rail(estimate, rail)
                yield Guess(index, estimate.values, estimate.error)


def _weigh(window: Window, setups: list[Setup]) -> list[Floats]:
    """Apply the weights of several stretches in one pass over the window."""
    if not setups:
        return []
    sums = np.vstack([setup.weights for setup in setups]) @ window.data
    return np.split(sums, np.cumsum([len(setup.weights) for setup in setups[:-1]], dtype=int))


def _by_window(
    samples: Samples, sfreq: float, spans: Spans, groups: list[Ints]
) -> dict[tuple[int, int, int, int], list[int]]:
    """Sort the spans by their group, their length rounded up, and the time to learn from."""
    group_of = {row: index for index, rows in enumerate(groups) for row in rows.tolist()}
    short = max(round(_SHORT_SECONDS * sfreq), EDGE)
    usual = int(np.clip(_CONTEXT_SECONDS * sfreq, *_CONTEXT_SAMPLES))
    windows = defaultdict(list)
    for index, (row, (start, stop), *_) in enumerate(spans.entries()):
        if row in group_of and stop - start <= max(_LONGEST_SECONDS * sfreq, short):
            size = short << ((stop - start - 1) // short).bit_length()
            context = max(usual, 4 * size)
            # At an end of the recording, all the context lies to one side.
            last = min(max(start // context + 2, 3) * context, samples.n_times)
            windows[group_of[row], size, max(last - 3 * context, 0), last].append(index)
    return windows


def _open(
    samples: Samples, rows: Ints, first: int, last: int, size: int, unfit: UnfitSamples
) -> Window:
    data = samples.read(rows, first, last)
    clean = np.isfinite(data)
    nearby = unfit.by_channel
    nearby = nearby[
        (nearby.times[:, 0] < last) & (nearby.times[:, 1] > first) & np.isin(nearby.rows, rows)
    ]
    for row, (start, stop) in zip(
        np.searchsorted(rows, nearby.rows), (nearby.times - first).clip(0).tolist(), strict=True
    ):
        clean[row, start:stop] = False
    for start, stop in intervals.window(unfit.shared, first, last - first):
        clean[:, start:stop] = False
    places = np.arange(first, last)
    # The recording can also jump in time that is rejected on all channels.
    joints = np.union1d(samples.parts[:, 0], unfit.shared)
    parts = np.searchsorted(joints, places, side="right")
    block = size + 2 * EDGE
    if samples.length < samples.n_times:
        # A test must fit into an epoch wherever the stretch does, so long ones hold out epochs.
        blocks = (
            places // samples.length if 2 * block >= samples.length else places // (2 * block)
        )
    else:
        blocks = (places - first) // block
    return Window(data, clean, parts, blocks, lag=max(min(size, samples.length) // 8, 1))
