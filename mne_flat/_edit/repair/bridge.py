"""Join what stays rejected to the signal around it, so that no jump or NaN is left.

A line is added to the samples, not put in their place: a mark may be wrong, or be withdrawn.
"""

import numpy as np

from ..._detect.measure.lines import bends
from ..._findings.findings import Findings, outage_times
from ..._findings.spans import NO_SPANS, Spans
from ..._read.channels import PHYSIOLOGY
from ..._util import intervals
from ..._util.aliases import Floats, Ints
from .predict.rails import rail_of
from .samples import Samples

# Enough samples to tell whether a channel ran on through an outage.
_LOOK = 256
# A step of this many times the usual is a jump from one fault to another, and no signal.
_JUMP = 20
# In samples: amplifiers glitch for about so long as they stop or start.
_LONGEST_SPIKE = 3
# A bend is a second difference.
_FEWEST_FOR_A_BEND = 3


def bridge_all(
    samples: Samples, findings: Findings, good: Ints, done: Spans = NO_SPANS
) -> Spans:
    """Bridge spans, outages on the ``good`` channels, and NaN or Inf; return them all.

    An outage is also bridged on the EOG, ECG and EMG channels that stopped with it. What is
    ``done`` was bridged before.
    """
    down = intervals.merge(outage_times(findings.losses))
    tables, running = [findings.spans.without(done)], []
    physiology = np.flatnonzero(np.isin(findings.ch_types, PHYSIOLOGY)).tolist()
    for outage in findings.losses:
        struck = findings.outage_spans(outage, good)
        struck = struck[struck.overlap(done) == 0]
        is_live = np.array(
            [_runs_on(samples, row, *outage[:2], down) for row in struck.rows], bool
        )
        tables.append(struck[~is_live])
        running.append(struck[is_live])
        stopped = [row for row in physiology if _has_stopped(samples, row, *outage[:2], down)]
        tables.append(Spans.of(stopped, outage[:2]))
    for row, runs in samples.non_finite(np.arange(len(findings.ch_names))):
        # In an outage, a filter would spread the NaN of the other channels too.
        if row not in findings.picks:
            runs = runs[intervals.overlap(runs, down) == intervals.lengths(runs)]
        tables.append(Spans.of([row] * len(runs), runs))
    pieces = Spans.join(*tables)
    stretches = pieces.merged().within(samples.parts)
    edges = {row: pieces.times[pieces.rows == row] for row in np.unique(pieces.rows).tolist()}
    for row, (start, stop), *_ in stretches.entries():
        # A rail that the signal runs into is no jump, and nearer the truth than a line.
        if not rail_of(samples, row, start, stop):
            seams = edges[row][(start < edges[row]) & (edges[row] < stop)] - start
            _bridge(samples, row, start, stop - start, seams, findings.ch_types[row])
    return Spans.join(stretches, *running)


def _has_stopped(samples: Samples, row: int, start: int, stop: int, down: Ints) -> bool:
    """Tell whether a channel that no scan has judged is flat in an outage."""
    if stop - start < _FEWEST_FOR_A_BEND:
        return not samples.read(np.array([row]), start, stop).any()
    return not _runs_on(samples, row, start, stop, down)


def _runs_on(samples: Samples, row: int, start: int, stop: int, down: Ints) -> bool:
    """Tell whether a channel bends about as much in a stretch as beside it, outages apart."""
    line, first = samples.line(row, start)
    middle, last = first + (stop - start) // 2, first + stop - start
    inside = line[max(middle - _LOOK, first) : min(middle + _LOOK, last)]
    near = np.r_[max(first - _LOOK, 0) : first, last : min(last + _LOOK, len(line))]
    near = near[down.ravel().searchsorted(near + start - first, "right") % 2 == 0]
    if min(len(inside), len(near)) < _FEWEST_FOR_A_BEND:
        return False
    return bool(2 * np.median(bends(inside)) > np.median(bends(line[near])))


def _bridge(
    samples: Samples, row: int, start: int, length: int, seams: Ints, ch_type: str
) -> None:
    """``seams`` are the samples within the stretch at which one fault gives way to another."""
    line, place = samples.line(row, start)
    old = line[place : place + length]
    before = line[max(place - _LOOK, 0) : place]
    after = line[place + length : place + length + _LOOK]
    moves = np.abs(np.r_[np.diff(before), np.diff(after)])
    moves = moves[moves > 0]
    usual_step = float(np.median(moves)) if len(moves) else 0.0
    ends = [_end(side, usual_step) for side in (before[::-1], after) if len(side)] or [0.0]
    if ch_type == "stim":
        # A ramp on a trigger line would be a string of events.
        samples.write(
            row, start, np.full(length, np.nan_to_num(np.r_[before[-1:], after, 0][0]))
        )
        return
    signal = _signal_in(old, seams, usual_step)
    values = np.linspace(ends[0], ends[-1], length + 2)[1:-1] + signal

    # What has no jump stays.
    tolerance = np.ptp(signal) + 4 * np.finfo(np.float32).eps * np.abs(values).max()
    if len(ends) == 1 and np.ptp(old) <= tolerance:
        # It is held to an end of the recording.
        tolerance += moves.max(initial=0)
    if not np.abs(values - old).max() <= tolerance:
        samples.write(row, start, values)


def _end(side: Floats, usual_step: float) -> float:
    """Return the value to join: the nearest, unless a line to it would draw out a spike."""
    level = np.median(side[: 2 * _LONGEST_SPIKE + 1])
    end = level if abs(side[0] - level) > _JUMP * usual_step else side[0]
    return float(end) if np.isfinite(end) else 0.0


def _signal_in(old: Floats, seams: Ints, usual_step: float) -> Floats:
    """Return how the samples vary, without jumps and NaN, starting and ending at zero."""
    steps = np.nan_to_num(np.diff(old), posinf=0, neginf=0)
    usual = max(np.median(np.abs(steps)), usual_step) if len(steps) else 0
    steps[seams - 1] = steps[np.abs(steps) > _JUMP * usual] = 0
    course = np.r_[0, np.cumsum(steps)]
    signal: Floats = course - np.linspace(0, course[-1], len(course))
    return signal
