"""Draw straight lines across what stays rejected, so that no jump or NaN is left."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from ..._detect.measure.lines import bends
from ..._findings.findings import Findings, outage_times
from ..._util import intervals
from ..._util.aliases import Floats, Ints
from .samples import Samples

# Enough samples to tell whether a channel ran on through an outage.
_LOOK = 256


def bridge_all(samples: Samples, findings: Findings, good: Ints) -> None:
    """Bridge spans, outages on the ``good`` channels, and NaN or Inf."""
    spans, outages = findings.spans, findings.losses
    gaps = defaultdict(
        list, {int(r): [spans.times[spans.rows == r]] for r in np.unique(spans.rows)}
    )
    for outage in outages:
        for row in np.intersect1d(findings.outage_rows(outage), good).tolist():
            if not _runs_on(*samples.line(row, outage.start), outage.stop - outage.start):
                gaps[row].append(np.array([outage[:2]]))
    down = intervals.merge(outage_times(outages))
    for row, runs in samples.non_finite(np.arange(len(findings.ch_names))):
        # In an outage, a filter would spread the NaN of the other channels too.
        is_ours = (row in findings.picks) | (
            intervals.overlap(runs, down) == intervals.lengths(runs)
        )
        gaps[row].append(runs[is_ours])
    for row, parts in gaps.items():
        pieces = intervals.intersect(intervals.merge(np.concatenate(parts)), samples.parts)[0]
        for start, stop in pieces.tolist():
            _bridge(samples, row, start, stop - start, hold=findings.ch_types[row] == "stim")


def _runs_on(line: Floats, start: int, length: int) -> bool:
    """Tell whether a channel bends about as much inside a stretch as beside it."""
    middle, stop = start + length // 2, start + length
    inside = line[max(middle - _LOOK, start) : min(middle + _LOOK, stop)]
    beside = np.r_[line[max(start - _LOOK, 0) : start], line[stop : stop + _LOOK]]
    if min(len(inside), len(beside)) < 3:
        return False
    return bool(2 * np.median(bends(inside)) > np.median(bends(beside)))


def _bridge(samples: Samples, row: int, start: int, length: int, *, hold: bool) -> None:
    line, place = samples.line(row, start)
    ends = np.r_[line[max(place - 1, 0) : place], line[place + length : place + length + 1]]
    ends = np.nan_to_num(ends, posinf=0, neginf=0) if len(ends) else np.zeros(1)
    # A ramp on a trigger line would be a string of events.
    values = np.linspace(ends[0], ends[0 if hold else -1], length + 2)[1:-1]
    if not _is_bridged(line, place, values):
        samples.write(row, start, values)


def _is_bridged(line: Floats, start: int, values: Floats) -> bool:
    """Recognise a bridge, though a scan may find it with other edges, or a file round it."""
    stop = start + len(values)
    old, rounding = line[start:stop], 4 * np.finfo(np.float32).eps * np.abs(values).max()
    middle = old[len(old) // 8 : len(old) - len(old) // 8]
    if not np.isfinite(old).all():
        return False
    if np.ptp(old) == 0 and (start == 0 or stop == len(line)):
        # A value that is held to the end will do, if the signal leads up to it.
        beside = line[max(start - _LOOK, 0) : start] if start else line[stop : stop + _LOOK]
        rounding = np.abs(np.diff(beside)).max(initial=rounding)
    elif len(middle) > 2 and np.ptp(middle) > rounding:
        old, values = middle, np.linspace(middle[0], middle[-1], len(middle))
    return bool(np.abs(old - values).max() <= rounding)
