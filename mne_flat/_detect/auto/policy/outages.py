"""Spans in which the live channels of a type go flat together."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...._findings.findings import Outage, outage_times
from ...._findings.spans import NON_FINITE, REASONS, STRAY_ZEROS, STUCK, WEAK, Spans
from ...._util import intervals
from ...._util.aliases import Ints
from ..options import QUORUM
from ..sweep import Sweep
from ..views import Surveys

# A filter blurs an outage's edges, differently on each channel, by up to this long.
BLUR_SECONDS = 1.0


def find_outages(surveys: Surveys, swept: Sweep, usable: Ints) -> list[Outage]:
    """Return the outages in order of time, those of different types joined."""
    if not surveys.options.outages:
        return []
    recording = surveys.recording
    found = swept.spans.outside(intervals.complement(usable, recording.source.n_times))
    # A held value begins with one true sample, which is left over if its repeats are annotated.
    found = found[(found.lengths > 1) | (found.reasons != STUCK)]
    # A channel that the user marked may run on through a pause with its own noise.
    # One that is ever flat stays a witness, or our own marks would change the answer.
    never_flat = found.totals(len(surveys.live)) + swept.brief == 0
    live = surveys.live & ~(never_flat & np.isin(recording.names, recording.info["bads"]))
    n_rows, blur = len(live), round(BLUR_SECONDS * recording.source.sfreq)
    by_type, needed, is_witness = {}, {}, np.zeros(n_rows, bool)
    for group in recording.groups:
        # With no live channel, the probes may all have fallen into one long outage.
        rows = group[live[group]] if live[group].any() else group[~surveys.side[group]]
        times = _together(found, rows, blur)
        remaining = intervals.lengths(intervals.subtract(usable, times)[0]).sum()
        flat = found.outside(times).totals(n_rows)[rows]
        # A channel that is flat for most of the remaining time is no witness.
        witnesses = rows[2 * flat <= remaining]
        if remaining:
            is_witness[witnesses] = True
            by_type[recording.types[group[0]]] = _together(found, witnesses, blur)
            needed[recording.types[group[0]]] = math.ceil(QUORUM * len(witnesses))
    times = intervals.merge(np.concatenate([intervals.pairs(), *by_type.values()]))

    pieces, parent = intervals.intersect(found.times, times)
    samples = np.zeros((len(times), len(REASONS)))
    outage = np.searchsorted(times[:, 0], pieces[:, 0], side="right") - 1
    reasons = found.reasons[parent]
    # A channel that is flat anyway says nothing about the cause of an outage.
    weights = intervals.lengths(pieces) * is_witness[found.rows[parent]]
    np.add.at(samples, (outage, reasons), weights)
    n_flat = np.bincount(np.unique(outage * n_rows + found.rows[parent]) // n_rows)
    struck = {kind: intervals.overlap(times, own) for kind, own in by_type.items()}
    return [
        Outage(
            int(start),
            int(stop),
            int(samples[index].argmax()),
            types := tuple(kind for kind in struck if struck[kind][index]),
            int(n_flat[index]),
            sum(needed[kind] for kind in types),
        )
        for index, (start, stop) in enumerate(times)
    ]


def not_annotated(outages: Sequence[Outage], annotated: Ints) -> tuple[Outage, ...]:
    """Return what annotations leave of the outages."""
    pieces, parents = intervals.subtract(outage_times(outages), annotated)
    return tuple(
        outages[parent]._replace(start=start, stop=stop)
        for (start, stop), parent in zip(pieces.tolist(), parents, strict=True)
    )


def _together(found: Spans, rows: Ints, blur: int) -> Ints:
    if len(rows) < 2:
        return intervals.pairs()
    own = found[np.isin(found.rows, rows)]
    times = intervals.crowded(own.times, math.ceil(QUORUM * len(rows)))
    # Ringing can break a filtered outage in two; exact outages keep their gaps.
    blurred = intervals.merge(own.times[own.reasons == WEAK])
    gaps = intervals.pairs(times[:-1, 1], times[1:, 0])
    lengths = intervals.lengths(gaps)
    bridges = gaps[(lengths <= blur) & (intervals.overlap(gaps, blurred) == lengths)]
    return intervals.merge(np.concatenate([times, bridges]))


def trim(found: Spans, cut: Ints, shortest: Ints, sfreq: float) -> Spans:
    """Cut time out of the stretches, and drop scraps too short to mean anything."""
    if not len(cut):
        return found
    pieces, parent = intervals.subtract(found.times, cut)
    left = replace(found[parent], times=pieces)
    least = np.select(
        [(left.reasons == NON_FINITE) | (left.rules == STRAY_ZEROS), left.reasons == WEAK],
        [1, BLUR_SECONDS * sfreq],
        shortest[left.rows],
    )
    return left[(left.lengths == found.lengths[parent]) | (left.lengths >= least)]
