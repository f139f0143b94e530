"""Join what stays rejected to the signal around it, so that no jump or NaN is left.

A line is added to the samples, not put in their place: a mark may be wrong, or be withdrawn.
"""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from ..._detect.measure.lines import bends
from ..._findings.findings import Findings, outage_times
from ..._util import intervals
from ..._util.aliases import Floats, Ints
from .rails import rail_of
from .samples import Samples

# Enough samples to tell whether a channel ran on through an outage.
_LOOK = 256
# A step of this many times the usual is a jump from one fault to another, and no signal.
_JUMP = 20


def bridge_all(samples: Samples, findings: Findings, good: Ints) -> None:
    """Bridge spans, outages on the ``good`` channels, and NaN or Inf."""
    spans, outages = findings.spans, findings.losses
    gaps = defaultdict(
        list, {int(r): [spans.times[spans.rows == r]] for r in np.unique(spans.rows)}
    )
    down = intervals.merge(outage_times(outages))
    for outage in outages:
        beside = _live_samples_beside(outage.start, outage.stop, down) - outage.start
        for row in np.intersect1d(findings.outage_rows(outage), good).tolist():
            line, place = samples.line(row, outage.start)
            if not _runs_on(line, place, outage.stop - outage.start, place + beside):
                gaps[row].append(np.array([outage[:2]]))
    for row, runs in samples.non_finite(np.arange(len(findings.ch_names))):
        # In an outage, a filter would spread the NaN of the other channels too.
        is_ours = (row in findings.picks) | (
            intervals.overlap(runs, down) == intervals.lengths(runs)
        )
        gaps[row].append(runs[is_ours])
    for row, parts in gaps.items():
        pieces = np.concatenate(parts)
        stretches = intervals.intersect(intervals.merge(pieces), samples.parts)[0]
        for start, stop in stretches.tolist():
            # A rail that the signal runs into is no jump, and nearer the truth than a line.
            if not rail_of(samples, row, start, stop):
                seams = pieces[(start < pieces) & (pieces < stop)] - start
                _bridge(samples, row, start, stop - start, seams, findings.ch_types[row])


def _live_samples_beside(start: int, stop: int, down: Ints) -> Ints:
    """Return the samples on both sides of an outage that lie in no other."""
    near = np.r_[start - _LOOK : start, stop : stop + _LOOK]
    live: Ints = near[intervals.overlap(intervals.pairs(near, near + 1), down) == 0]
    return live


def _runs_on(line: Floats, start: int, length: int, places: Ints) -> bool:
    """Tell whether a channel bends about as much inside a stretch as at some other places."""
    middle, stop = start + length // 2, start + length
    inside = line[max(middle - _LOOK, start) : min(middle + _LOOK, stop)]
    beside = line[places[(places >= 0) & (places < len(line))]]
    if min(len(inside), len(beside)) < 3:
        return False
    return bool(2 * np.median(bends(inside)) > np.median(bends(beside)))


def _bridge(
    samples: Samples, row: int, start: int, length: int, seams: Ints, ch_type: str
) -> None:
    """``seams`` are the samples within the stretch at which one fault gives way to another."""
    line, place = samples.line(row, start)
    old = line[place : place + length]
    before = line[max(place - _LOOK, 0) : place]
    after = line[place + length : place + length + _LOOK]
    ends = np.r_[before[-1:], after[:1]]
    ends = np.nan_to_num(ends, posinf=0, neginf=0) if len(ends) else np.zeros(1)
    if ch_type == "stim":
        # A ramp on a trigger line would be a string of events.
        samples.write(row, start, np.full(length, ends[0]))
        return
    moves = np.abs(np.r_[np.diff(before), np.diff(after)])
    moves = moves[moves > 0]
    usual_step = float(np.median(moves)) if len(moves) else 0.0
    signal = _signal_in(old, seams, usual_step)
    values = np.linspace(ends[0], ends[-1], length + 2)[1:-1] + signal

    # What has no jump stays. That includes a bridge, though a scan finds it with other edges.
    tolerance = np.ptp(signal) + 4 * np.finfo(np.float32).eps * np.abs(values).max()
    is_held_to_the_end = len(ends) == 1 and np.ptp(old) <= tolerance
    if is_held_to_the_end or _slopes(old):
        tolerance += moves.max(initial=0)
    if not np.abs(values - old).max() <= tolerance:
        samples.write(row, start, values)


def _slopes(old: Floats) -> bool:
    """Tell whether the middle of a stretch is a sloping line, with little on top of it."""
    middle = old[len(old) // 8 : len(old) - len(old) // 8]
    on_top = middle - np.linspace(middle[0], middle[-1], len(middle))
    return bool(abs(middle[-1] - middle[0]) > 2 * np.ptp(on_top))


def _signal_in(old: Floats, seams: Ints, usual_step: float) -> Floats:
    """Return how the samples vary, without jumps and NaN, starting and ending at zero."""
    steps = np.nan_to_num(np.diff(old), posinf=0, neginf=0)
    usual = max(np.median(np.abs(steps)), usual_step) if len(steps) else 0
    steps[seams - 1] = steps[np.abs(steps) > _JUMP * usual] = 0
    course = np.r_[0, np.cumsum(steps)]
    signal: Floats = course - np.linspace(0, course[-1], len(course))
    return signal
