"""Plan the annotations for new findings and for our earlier marks, and change nothing."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import compress

import mne
import numpy as np

from .._findings.findings import Findings, Segment, times_of
from .._read.annotations import annotation_times, bad_time, is_called
from .._read.channels import is_optical, types_of, with_partners
from .._util import intervals
from .._util.aliases import Ints
from .marks import Mark

# The label, first sample and stop of an annotation that is to be written.
PlanKey = tuple[str, int, int]
# Such annotations, each with the channels that it names.
Plan = dict[PlanKey, list[str]]


def annotations_called(raw: mne.io.BaseRaw, labels: Sequence[str]) -> Plan:
    """Return the annotations of a Raw that have one of these descriptions."""
    notes, times, found = raw.annotations, annotation_times(raw).tolist(), Plan()
    for index in np.flatnonzero(is_called(raw, *labels)):
        key = str(notes.description[index]), times[index][0], times[index][1]
        names = list(notes.ch_names[index])
        # One that names no channel is for all.
        found[key] = [*found.get(key, ()), *names] if names and found.get(key) != [] else []
    return found


def unmarked_segments(findings: Findings, raw: mne.io.BaseRaw) -> list[Segment]:
    """List what is not rejected yet, since applying a result twice must add nothing."""
    absent = [name for name in findings.ch_names if name not in raw.ch_names]
    segments = findings.segments([*raw.info["bads"], *absent])
    if segments and not findings.has_timing_of(raw):
        raise ValueError(
            "This Raw does not have the samples that were scanned, so the flat segments "
            "would land in the wrong place. Apply the result before cropping or "
            "resampling, or scan again."
        )
    times = times_of(segments)
    is_new = intervals.overlap(times, bad_time(raw)) < intervals.lengths(times)
    return list(compress(segments, is_new))


def plan_annotations(
    raw: mne.io.BaseRaw,
    findings: Findings,
    new: Sequence[Segment],
    earlier: Sequence[Mark] = (),
) -> Plan:
    """Plan the annotations for new segments, and for our earlier marks as they are to be.

    Both get the pad and min_gap of the findings. Those over the same samples become one.
    """
    ratio = raw.info["sfreq"] / findings.sfreq
    pad, min_gap = round(findings.pad * ratio), round(findings.min_gap * ratio)
    marks = [*map(Mark.over, new), *earlier]
    times = np.array([mark.padded(pad) for mark in marks], np.int64).reshape(-1, 2)
    times = times.clip(0, raw.n_times)
    if min_gap:
        joined = intervals.merge(times, min_gap)
        times = joined[np.searchsorted(joined[:, 0], times[:, 0], side="right") - 1]
    groups: dict[PlanKey, list[Mark]] = defaultdict(list)
    for mark, (start, stop) in zip(marks, times.tolist(), strict=True):
        groups[mark.label, start, stop].append(mark)
    order, plan = {name: row for row, name in enumerate(raw.ch_names)}, Plan()
    for key, group in groups.items():
        names = {name for mark in group for name in mark.channels}
        is_for_all = not all(mark.channels for mark in group)
        plan[key] = [] if is_for_all else sorted(names, key=order.__getitem__)
    return with_optodes(plan, raw)


def added_by(plan: Plan, marks: Sequence[Mark]) -> Plan:
    """Return the part of a plan that these marks do not carry out already."""
    standing = {(mark.label, mark.start, mark.stop) for mark in marks}
    return {key: names for key, names in plan.items() if key not in standing}


def with_optodes(plan: Plan, raw: mne.io.BaseRaw) -> Plan:
    """Name the fNIRS partners too: each chromophore is computed from all wavelengths."""
    types = types_of(raw.info) if plan else []
    if not any(map(is_optical, types)):
        return plan
    return {key: with_partners(names, raw.ch_names, types) for key, names in plan.items()}


def samples_of_plan(plan: Plan) -> Ints:
    """Return the samples of each planned annotation."""
    return np.array([key[1:] for key in plan], np.int64).reshape(-1, 2)


def planned_time(plan: Plan) -> Ints:
    """Return the merged samples that a plan covers."""
    return intervals.merge(samples_of_plan(plan))
