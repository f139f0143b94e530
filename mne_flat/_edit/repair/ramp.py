"""Join what stays rejected to the signal around it, so that no jump or NaN is left.

A line is added to the samples, not put in their place: a mark may be wrong, or be withdrawn.
"""

from collections.abc import Iterator

import numpy as np

from ..._detect.measure.lines import bends
from ..._findings.findings import Findings, outage_times
from ..._findings.spans import NO_SPANS, Spans
from ..._read.channels import PHYSIOLOGY
from ..._read.source import BLOCK_BYTES
from ..._util import intervals
from ..._util.aliases import Bools, Floats, Ints
from .predict.rails import are_clipped
from .samples import PIECE_SAMPLES, Samples

# Enough samples to tell whether a channel ran on through an outage.
_LOOK = 256
# A step of this many times the usual is a jump from one fault to another, and no signal.
_JUMP = 20
# In samples: amplifiers glitch for about so long as they stop or start.
_LONGEST_SPIKE = 3
# A bend is a second difference.
_FEWEST_FOR_A_BEND = 3


def ramp_all(samples: Samples, findings: Findings, good: Ints, done: Spans = NO_SPANS) -> Spans:
    """Ramp spans, outages on the ``good`` channels, and NaN or Inf; return them all.

    An outage is also ramped on the EOG, ECG and EMG channels that stopped with it. What is
    ``done`` was ramped before.
    """
    down = intervals.merge(outage_times(findings.losses))
    struck, _ = findings.outage_spans(findings.losses, good)
    struck = struck[struck.overlap(done) == 0]
    is_live = np.zeros(len(struck), bool)
    for which, start, stop in _by_time(struck):
        is_live[which] = _runs_on(samples, struck.rows[which], start, stop, down)
    tables = [findings.spans.without(done), struck[~is_live]]
    physiology = np.flatnonzero(np.isin(findings.ch_types, PHYSIOLOGY))
    for start, stop, *_ in findings.losses if len(physiology) else ():
        stopped = physiology[_have_stopped(samples, physiology, start, stop, down)]
        tables.append(Spans.of(stopped, (start, stop)))
    for row, runs in samples.non_finite(np.arange(len(findings.ch_names))):
        # In an outage, a filter would spread the NaN of the other channels too.
        if row not in findings.picks:
            runs = runs[intervals.overlap(runs, down) == intervals.lengths(runs)]
        tables.append(Spans.of([row] * len(runs), runs))

    pieces = Spans.join(*tables)
    segments = pieces.merged().within(samples.parts)
    seams = _seams(pieces, segments)
    is_stim = np.array(findings.ch_types)[segments.rows] == "stim"
    for which, start, stop in _by_time(segments):
        # A rail that the signal runs into is no jump, and nearer the truth than a line.
        which = which[~are_clipped(samples, segments.rows[which], start, stop)]
        for row in segments.rows[which[is_stim[which]]].tolist():
            _hold(samples, row, start, stop)
        if len(which := which[~is_stim[which]]):
            places = [
                (i, x) for i, index in enumerate(which.tolist()) for x in seams.get(index, ())
            ]
            _ramp(samples, segments.rows[which], start, stop, places)
    return Spans.join(segments, struck[is_live])


def _by_time(spans: Spans) -> Iterator[tuple[Ints, int, int]]:
    """Yield each time, in order, with the indices of the spans that have just that time."""
    order = np.lexsort(spans.times.T[::-1])
    breaks = np.flatnonzero(np.diff(spans.times[order], axis=0).any(axis=1)) + 1
    for which in np.split(order, breaks) if len(order) else ():
        start, stop = spans.times[which[0]].tolist()
        # A long outage is taken in several goes, since ramping copies it a few times.
        most_rows = max(BLOCK_BYTES // (64 * (stop - start)), 1)
        for first in range(0, len(which), most_rows):
            yield which[first : first + most_rows], start, stop


def _seams(pieces: Spans, segments: Spans) -> dict[int, list[int]]:
    """Return, by segment, the samples within it at which one fault gives way to another."""
    edges = np.unique(pieces.shifted())
    starts, stops = segments.shifted().T
    firsts, lasts = edges.searchsorted(starts, "right"), edges.searchsorted(stops)
    return {
        index: (edges[firsts[index] : lasts[index]] - starts[index]).tolist()
        for index in np.flatnonzero(lasts > firsts).tolist()
    }


def _have_stopped(samples: Samples, rows: Ints, start: int, stop: int, down: Ints) -> Bools:
    """Flag the channels, which no scan has evaluated, that are flat in an outage."""
    if stop - start < _FEWEST_FOR_A_BEND:
        return ~np.asarray(samples.read(rows, start, stop).any(axis=1))
    return ~_runs_on(samples, rows, start, stop, down)


def _runs_on(samples: Samples, rows: Ints, start: int, stop: int, down: Ints) -> Bools:
    """Flag the channels that bend about as much in a segment as beside it, outages apart."""
    data, first = samples.part(start)
    middle, last = first + (stop - start) // 2, first + stop - start
    inside = data[rows, max(middle - _LOOK, first) : min(middle + _LOOK, last)]
    if inside.shape[1] < _FEWEST_FOR_A_BEND or not (bends(inside) > 0).any():
        return np.zeros(len(rows), bool)
    near = np.r_[max(first - _LOOK, 0) : first, last : min(last + _LOOK, data.shape[1])]
    near = near[down.ravel().searchsorted(near + start - first, "right") % 2 == 0]
    if len(near) < _FEWEST_FOR_A_BEND:
        return np.zeros(len(rows), bool)
    return 2 * _medians(bends(inside)) > _medians(bends(data[np.ix_(rows, near)]))


def _hold(samples: Samples, row: int, start: int, stop: int) -> None:
    """Keep a trigger line at its value, since a ramp on it would be a string of events."""
    line, place = samples.line(row, start)
    value = np.r_[line[:place][-1:], line[place + stop - start :][:1], 0][0]
    samples.write(row, start, np.full(stop - start, np.nan_to_num(value)))


def _ramp(
    samples: Samples, rows: Ints, start: int, stop: int, seams: list[tuple[int, int]]
) -> None:
    """Ramp one time on some channels. Each seam is an index of ``rows``, and a sample."""
    data, place = samples.part(start)
    end = place + stop - start
    # Both lead away from the segment.
    sides = [data[rows, max(place - _LOOK, 0) : place][:, ::-1], data[rows, end : end + _LOOK]]
    moves = np.abs(np.hstack([np.diff(side) for side in sides]))
    usual_step = _positive_medians(moves)
    ends = [_end(side, usual_step) for side in sides if side.size] or [np.zeros(len(rows))]
    slope = (ends[-1] - ends[0]) / (stop - start + 1)

    def ramped(first: int) -> tuple[Floats, Bools]:
        """Return the piece from ``first`` samples on, and flag the rows that have a step."""
        last = min(first + PIECE_SAMPLES, stop - start)
        old = data[rows, place + first : place + last]
        inside = [(index, seam - first) for index, seam in seams if first < seam < last]
        signal = _signal_in(old, inside, usual_step)
        values = (
            np.outer(slope, np.arange(first + 1, last + 1)) + ends[0][:, np.newaxis] + signal
        )
        rounding = 4 * np.finfo(np.float32).eps * np.abs(values).max(axis=1)
        tolerance = np.ptp(signal, axis=1) + rounding
        if len(ends) == 1:
            # It may be held to an end of the recording.
            largest_move = np.fmax.reduce(moves, axis=1, initial=0)
            tolerance += np.where(np.ptp(old, axis=1) <= tolerance, largest_move, 0)
        return values, ~(np.abs(values - old).max(axis=1) <= tolerance)

    # What has no step stays as it is.
    values, has_step = ramped(0)
    for first in range(PIECE_SAMPLES, stop - start, PIECE_SAMPLES):
        has_step |= ramped(first)[1]
    for first in range(0, stop - start, PIECE_SAMPLES) if has_step.any() else ():
        values = ramped(first)[0] if first else values
        samples.write(rows[has_step], start + first, values[has_step])


def _end(side: Floats, usual_step: Floats) -> Floats:
    """Return the values to join: the nearest, unless a line to it would draw out a spike."""
    level, nearest = _medians(side[:, : 2 * _LONGEST_SPIKE + 1]), side[:, 0]
    end = np.where(np.abs(nearest - level) > _JUMP * usual_step, level, nearest)
    return np.where(np.isfinite(end), end, 0)


def _signal_in(old: Floats, seams: list[tuple[int, int]], usual_step: Floats) -> Floats:
    """Return how the samples vary, without jumps and NaN, starting and ending at zero."""
    steps = np.diff(old)
    steps[~np.isfinite(steps)] = 0
    if not steps.any():
        return np.zeros(old.shape)
    usual = np.maximum(_medians(np.abs(steps)), usual_step)
    steps[np.abs(steps) > _JUMP * usual[:, np.newaxis]] = 0
    for index, seam in seams:
        steps[index, seam - 1] = 0
    course = np.cumsum(np.pad(steps, [(0, 0), (1, 0)]), axis=1)
    signal: Floats = course - np.linspace(0, course[:, -1], course.shape[1], axis=1)
    return signal


def _medians(values: Floats) -> Floats:
    """Do as ``np.median`` along rows, which is several times slower on short ones."""
    ordered, width = np.sort(values), values.shape[1]
    middle = (ordered[:, (width - 1) // 2] + ordered[:, width // 2]) / 2
    return np.where(np.isnan(ordered[:, -1]), np.nan, middle)


def _positive_medians(values: Floats) -> Floats:
    """Return the median of each row's values above zero, or 0 if it has none."""
    # Zeros, and the one that is added, come first in each row.
    ordered = np.sort(np.hstack([np.zeros((len(values), 1)), np.fmax(values, 0)]))
    count, last = np.count_nonzero(ordered, axis=1), values.shape[1]
    lower, upper = last - count // 2, last - np.maximum(count - 1, 0) // 2
    rows = np.arange(len(values))
    return np.asarray((ordered[rows, lower] + ordered[rows, upper]) / 2)
