"""Tell which of our annotations reject more than flat stretches, and must outlast a repair."""

from __future__ import annotations

import numpy as np

from ..._detect.measure.lines import SHORTEST_LINE
from ..._findings.findings import Findings, outage_times
from ..._findings.spans import NON_FINITE, SATURATED, ZERO
from ..._read.annotations import EDGE_LABEL, labelled
from ..._read.channels import good_data_channels, is_optical
from ..._util import intervals
from ..._util.aliases import Bools, Ints
from ..jumps import Jumps
from .bridging import roughness_of, runs_on
from .marks import Marks
from .samples import Samples

# So many channels are asked what happened to those that were not flat.
_WITNESSES = 7
# No signal gets this much rougher on most channels, just where a mark is.
_ROUGHER = 3.5


def lasting_marks(
    marks: Marks, found: Findings, samples: Samples, review: Findings | None
) -> Bools:
    """Flag the marks that a person has drawn, or that hold a fault which is not repaired."""
    raw, flat, named = marks.raw, found.flat_times(), marks.named
    good = good_data_channels(raw.info)
    lasts = marks.is_nameless & (not np.isin(good, found.picks).all())
    may_be_partner = [row for row in found.picks if is_optical(found.ch_types[row])]
    is_unseen = (named.overlap(found.spans) == 0) & ~np.isin(named.rows, may_be_partner)
    lasts[marks.owners[is_unseen]] = True
    if review:
        padded = intervals.merge(flat + np.array([-review.pad, review.pad]), review.min_gap)
        lasts |= intervals.overlap(marks.times, padded) < intervals.lengths(marks.times)
    for index in np.flatnonzero(marks.is_ours & ~lasts):
        lasts[index] = not intervals.centred(flat, marks.times[index], 1, raw.n_times)
    # Of an outage that was bridged before saving, a scan may see only some channels.
    bridges = found.spans[~np.isin(found.spans.reasons, [ZERO, SATURATED, NON_FINITE])]
    bridges = bridges[bridges.lengths >= SHORTEST_LINE]
    down = intervals.merge(outage_times(found.outages))
    for index in np.flatnonzero(marks.is_nameless & ~lasts):
        if len(own := bridges.within(marks.times[[index]])):
            start, stop = own.times[0]
            live = _witnesses(good, found.spans.within(own.times[:1]).rows)
            lasts[index] = 2 * sum(
                runs_on(samples, row, start, stop, down) for row in live
            ) <= len(live)
    lasts |= intervals.overlap(marks.times, _skipped_by_a_filter(marks, found, samples)) > 0
    return marks.is_ours & lasts


def idle_edges(marks: Marks, samples: Samples) -> Bools:
    """Flag the EDGE annotations under which no good channel has a jump or NaN any more."""
    good, flags = good_data_channels(marks.raw.info), labelled(marks.raw, [EDGE_LABEL])
    if (flags := flags & (intervals.lengths(marks.times) > 0)).any() and len(good):
        times = marks.times[flags]
        jumps = Jumps(marks.raw, good, marks.time_of(marks.is_ours))
        is_harmful = jumps.are_harmful(
            np.tile(good, len(times)), times.repeat(len(good), axis=0)
        )
        has_nan = [not np.isfinite(samples.read(good, *pair)).all() for pair in times]
        flags[flags] = ~is_harmful.reshape(len(times), -1).any(axis=1) & ~np.array(has_nan)
    return flags


def _skipped_by_a_filter(marks: Marks, found: Findings, samples: Samples) -> Ints:
    """Return the EDGE annotations under which a filter has left live channels as they were."""
    good, flags = good_data_channels(marks.raw.info), labelled(marks.raw, [EDGE_LABEL])
    flags &= intervals.overlap(marks.times, outage_times(found.outages)) == 0
    for index in np.flatnonzero(flags):
        live = _witnesses(good, found.spans.within(marks.times[[index]]).rows)
        ratios = [roughness_of(samples, row, *marks.times[index]) for row in live]
        flags[index] = bool(ratios) and np.median(ratios) > _ROUGHER
    return marks.time_of(flags)


def _witnesses(good: Ints, flat: Ints) -> list[int]:
    live = np.setdiff1d(good, flat)
    return [int(row) for row in live[:: len(live) // _WITNESSES + 1]]
