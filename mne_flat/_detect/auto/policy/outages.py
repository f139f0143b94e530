"""Spans in which the live channels of a type go flat together."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...._findings.findings import Outage, outage_times
from ...._findings.reasons import REASONS
from ...._findings.spans import NON_FINITE, SATURATED, STUCK, WEAK, ZERO, Spans
from ...._read.source import Source
from ...._util import intervals
from ...._util.aliases import Bools, Ints
from ..options import QUORUM
from ..sweep import Sweep
from ..views import Surveys

# A filter blurs an outage's edges, differently on each channel, by up to this long.
BLUR_SECONDS = 1.0


class _OfType(NamedTuple):
    """The outages of one channel type."""

    times: Ints
    rows: Ints  # the channels that count towards them


def find_outages(surveys: Surveys, swept: Sweep, usable: Ints) -> list[Outage]:
    """Return the outages in order of time, those of different types joined."""
    if not surveys.options.outages or not len(swept.spans):
        return []
    recording = surveys.recording
    found = swept.spans.outside(intervals.complement(usable, recording.source.n_times))
    # A held value begins with one true sample, which is left over if its repeats are annotated.
    is_scrap = (found.lengths == 1) & (found.reasons == STUCK)
    is_scrap[is_scrap] = ~found[is_scrap].have_rule_that(lambda rule: rule.is_shared)
    found = found[~is_scrap]
    # A channel that the user marked may run on through a pause with its own noise, and is left
    # out. Not if it is ever flat: we may have marked it, and a second find must see the same.
    never_flat = found.totals(len(surveys.live)) + swept.rail_touches == 0
    live = surveys.live & ~(never_flat & np.isin(recording.names, recording.info["bads"]))
    by_type = {}
    for group in recording.groups:
        # With no live channel, the probes may all have fallen into one long outage.
        rows = group[live[group]] if live[group].any() else group[~surveys.is_auxiliary[group]]
        if of_type := _of_type(found, rows, usable, recording.source):
            by_type[recording.types[group[0]]] = of_type
    return _joined(found, by_type, len(live))


def _of_type(found: Spans, rows: Ints, usable: Ints, source: Source) -> _OfType | None:
    """Return the outages of some rows, or None if all are always flat, and so simply bad."""
    blur = round(BLUR_SECONDS * source.sfreq)
    times = _together(found, rows, blur)
    if not (remaining := intervals.lengths(intervals.subtract(usable, times)[0]).sum()):
        return None
    # A channel that is flat for most of the remaining time would agree with any outage.
    rows = rows[2 * found.outside(times).totals(source.n_rows)[rows] <= remaining]
    return _OfType(_together(found, rows, blur), rows)


def _joined(found: Spans, by_type: dict[str, _OfType], n_rows: int) -> list[Outage]:
    """Join the outages that overlap, and give each its reason and its count of channels."""
    times, counts = intervals.pairs(), np.zeros(n_rows, bool)
    for of_type in by_type.values():
        times, counts[of_type.rows] = intervals.merge(np.r_[times, of_type.times]), True
    inside = found.within(times)
    outage = np.searchsorted(times[:, 0], inside.times[:, 0], side="right") - 1
    samples = np.zeros((len(times), len(REASONS)))
    # A channel that is flat anyway says nothing about the cause.
    np.add.at(samples, (outage, inside.reasons), inside.lengths * counts[inside.rows])
    # A filter must be kept from any NaN.
    reasons = np.where(samples[:, NON_FINITE] > 0, NON_FINITE, samples.argmax(axis=1))
    fits = _fits_reason(inside, reasons[outage])
    pairs, pair_of = np.unique(outage[fits] * n_rows + inside.rows[fits], return_inverse=True)
    shares = (
        np.bincount(pair_of, inside.lengths[fits]) / intervals.lengths(times)[pairs // n_rows]
    )
    n_flat = np.bincount(pairs[shares >= QUORUM] // n_rows, minlength=len(times))
    struck = {
        kind: intervals.overlap(times, of_type.times) for kind, of_type in by_type.items()
    }
    outages = []
    for index, (start, stop) in enumerate(times.tolist()):
        types = tuple(kind for kind in struck if struck[kind][index])
        needed = sum(math.ceil(QUORUM * len(by_type[kind].rows)) for kind in types)
        outages.append(
            Outage(start, stop, int(reasons[index]), types, int(n_flat[index]), needed)
        )
    return outages


def _fits_reason(spans: Spans, reasons: Ints) -> Bools:
    """Flag the spans of which the reason of their outage is true."""
    is_one_value = np.isin(spans.reasons, [ZERO, STUCK, SATURATED])
    # A noisy plateau is saturated too.
    at_rail = spans.reasons == SATURATED
    is_one_value[at_rail] = ~spans[at_rail].have_rule_that(lambda rule: rule.still_varies)
    is_named = np.where(reasons == STUCK, is_one_value, spans.reasons == reasons)
    # These two reasons say no more than that a channel is flat.
    return np.asarray(is_named | np.isin(reasons, [NON_FINITE, WEAK]), bool)


def not_annotated(outages: Sequence[Outage], annotated: Ints) -> tuple[Outage, ...]:
    """Return what annotations leave of the outages."""
    if not outages:
        return ()
    pieces, parents = intervals.subtract(outage_times(outages), annotated)
    return tuple(
        outages[parent]._replace(start=start, stop=stop)
        for (start, stop), parent in zip(pieces.tolist(), parents, strict=True)
    )


def _together(found: Spans, rows: Ints, blur: int) -> Ints:
    """Return the time in which nearly all of the rows are flat."""
    if len(rows) < 2:
        return intervals.pairs()
    on_rows = found[np.isin(found.rows, rows)]
    times = intervals.crowded(on_rows.times, math.ceil(QUORUM * len(rows)))
    # Ringing can break a filtered outage in two; exact outages keep their gaps.
    blurred = intervals.merge(on_rows.times[on_rows.reasons == WEAK])
    gaps = intervals.pairs(times[:-1, 1], times[1:, 0])
    lengths = intervals.lengths(gaps)
    bridges = gaps[(lengths <= blur) & (intervals.overlap(gaps, blurred) == lengths)]
    return intervals.merge(np.concatenate([times, bridges]))


def trim(swept: Sweep, cut: Ints, sfreq: float) -> Spans:
    """Cut time out of the segments, and drop scraps too short to mean anything."""
    found = swept.spans
    if not len(cut):
        return found
    pieces, parent = intervals.subtract(found.times, cut)
    left = replace(found[parent], times=pieces)
    is_never_chance = left.have_rule_that(lambda rule: rule.is_never_chance)
    is_never_chance |= left.reasons == NON_FINITE
    least = np.select(
        [is_never_chance, left.reasons == WEAK, left.reasons == ZERO],
        [1, BLUR_SECONDS * sfreq, swept.shortest_zeros[left.rows]],
        swept.shortest[left.rows],
    )
    return left[(left.lengths == found.lengths[parent]) | (left.lengths >= least)]
