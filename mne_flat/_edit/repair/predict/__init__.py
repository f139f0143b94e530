"""Predict the samples of segments, and estimate the errors. Nearby segments share a fit."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...._findings.repairs import LONG_SECONDS
from ...._findings.spans import Spans
from ...._util import intervals
from ...._util.aliases import Floats, Ints
from ..samples import Samples, UnsuitableSamples
from .long import LongSegment
from .rails import beyond_rail, rail_of
from .short import Setup, prediction, set_up
from .window import EDGE, Window

# A longer segment is only predicted in parts, since its edges say nothing of its middle.
_LONGEST_SHORT_SECONDS = 10.0
# Segments up to this long share their fits; longer ones do so in steps of two.
_SHORT_SECONDS = 0.25
# The time on each side of a segment: long enough to fit hundreds of channels, and short
# enough for the head not to move. In samples it is held within these bounds.
_CONTEXT_SECONDS = 5.0
_CONTEXT_SAMPLES = (1000, 4000)
# The sums of so many segments take as much memory as the window of a usual cap.
_BATCH = 8


class Prediction(NamedTuple):
    """The samples of a span or of a part of it, and their RMS error over the signal's SD."""

    span: int
    start: int
    values: Floats
    error: float


def predictions(
    samples: Samples,
    sfreq: float,
    spans: Spans,
    groups: list[Ints],
    unsuitable: UnsuitableSamples,
    max_error: float,
    baseline: slice | None = None,
) -> Iterator[Prediction]:
    """Yield a prediction for each span that has enough clean time to test one.

    A long span gives one for each of its parts. Those within ``max_error`` join each other.
    """
    group_of = {row: index for index, rows in enumerate(groups) for row in rows.tolist()}
    has_group = np.isin(spans.rows, list(group_of))
    is_long = spans.lengths > max(_LONGEST_SHORT_SECONDS * sfreq, EDGE)

    def in_parts(index: int) -> Iterator[Prediction]:
        row, (start, stop) = int(spans.rows[index]), spans.times[index].tolist()
        segment = LongSegment(samples, sfreq, groups[group_of[row]], row, unsuitable)
        return (Prediction(index, *part) for part in segment.predict(start, stop, max_error))

    for index in np.flatnonzero(has_group & is_long).tolist():
        yield from in_parts(index)
    # Parts need less clean time nearby, and can pass through annotated time. An epoch is too
    # short for them.
    has_second_try = spans.lengths > LONG_SECONDS * sfreq
    for index in np.flatnonzero(intervals.overlap(spans.times, unsuitable.annotated)).tolist():
        # Parts know nothing of a rail.
        has_second_try[index] |= not rail_of(samples, spans.rows[index], *spans.times[index])
    has_second_try &= has_group & ~is_long & (samples.length == samples.n_times)
    refused: dict[int, list[Prediction]] = {
        x: [] for x in np.flatnonzero(has_second_try).tolist()
    }
    windows = _by_window(samples, sfreq, spans, np.flatnonzero(has_group & ~is_long), group_of)
    for (group, size, first, last), members in windows.items():
        window = _open(samples, groups[group], first, last, size, unsuitable)
        for whole in _in_one_piece(
            samples, sfreq, spans, members, groups[group], window, first, baseline
        ):
            if whole.span in refused and not whole.error <= max_error:
                refused[whole.span].append(whole)
            else:
                refused.pop(whole.span, None)
                yield whole
    for index, first_try in refused.items():
        parts = list(in_parts(index))
        yield from parts if any(part.error <= max_error for part in parts) else first_try


def _in_one_piece(
    samples: Samples,
    sfreq: float,
    spans: Spans,
    members: list[int],
    rows: Ints,
    window: Window,
    first: int,
    baseline: slice | None,
) -> Iterator[Prediction]:
    """Predict the ``members`` among the spans from a window that begins at ``first``."""
    for done in range(0, len(members), _BATCH):
        setups = {}
        for index in members[done : done + _BATCH]:
            target = int(np.searchsorted(rows, spans.rows[index]))
            if setup := set_up(window, target, *(spans.times[index] - first).tolist()):
                setups[index] = setup
        for index, sums in zip(setups, _weigh(window, [*setups.values()]), strict=True):
            whole = baseline if setups[index].length == samples.length else None
            estimate = prediction(window, setups[index], sums, sfreq, whole)
            start, stop = spans.times[index].tolist()
            if rail := rail_of(samples, int(spans.rows[index]), start, stop):
                estimate = beyond_rail(estimate, rail)
            yield Prediction(index, start, estimate.values, estimate.error)


def _weigh(window: Window, setups: list[Setup]) -> list[Floats]:
    """Apply the weights of several segments in one pass over the window."""
    if not setups:
        return []
    sums = np.vstack([setup.weights for setup in setups]) @ window.data
    return np.split(sums, np.cumsum([len(setup.weights) for setup in setups[:-1]], dtype=int))


def _by_window(
    samples: Samples, sfreq: float, spans: Spans, indices: Ints, group_of: dict[int, int]
) -> dict[tuple[int, int, int, int], list[int]]:
    """Sort the spans by their group, their length rounded up, and the time to learn from."""
    short = max(round(_SHORT_SECONDS * sfreq), EDGE)
    usual = int(np.clip(_CONTEXT_SECONDS * sfreq, *_CONTEXT_SAMPLES))
    windows = defaultdict(list)
    for index in indices.tolist():
        row, (start, stop) = int(spans.rows[index]), spans.times[index].tolist()
        size = short << ((stop - start - 1) // short).bit_length()
        context = max(usual, 4 * size)
        # At an end of the recording, all the context lies to one side.
        last = min(max(start // context + 2, 3) * context, samples.n_times)
        windows[group_of[row], size, max(last - 3 * context, 0), last].append(index)
    return windows


def _open(
    samples: Samples,
    rows: Ints,
    first: int,
    last: int,
    size: int,
    unsuitable: UnsuitableSamples,
) -> Window:
    data = samples.read(rows, first, last)
    clean = np.isfinite(data)
    nearby = unsuitable.by_channel
    nearby = nearby[
        (nearby.times[:, 0] < last) & (nearby.times[:, 1] > first) & np.isin(nearby.rows, rows)
    ]
    for row, (start, stop) in zip(
        np.searchsorted(rows, nearby.rows), (nearby.times - first).clip(0).tolist(), strict=True
    ):
        clean[row, start:stop] = False
    for start, stop in intervals.window(unsuitable.shared, first, last - first):
        clean[:, start:stop] = False
    places = np.arange(first, last)
    # The recording can also jump in time that is rejected on all channels.
    joints = np.union1d(samples.parts[:, 0], unsuitable.shared)
    parts = np.searchsorted(joints, places, side="right")
    block = size + 2 * EDGE
    if samples.length < samples.n_times:
        # A test must fit into an epoch wherever the segment does, so long ones hold out epochs.
        blocks = (
            places // samples.length if 2 * block >= samples.length else places // (2 * block)
        )
    else:
        blocks = (places - first) // block
    return Window(data, clean, parts, blocks, lag=max(min(size, samples.length) // 8, 1))
