"""Mark channels and time, wholly or not at all, and keep the record of it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import mne
import numpy as np
from mne.time_frequency import EpochsSpectrum, Spectrum

from .._detect.spectra import evaluate_spectrum
from .._findings.findings import Findings, Segment
from .._findings.rejection import flat_epochs
from .._provenance.marks import Mark, read_marks, recognized
from .._provenance.plan import Plan, added_by, plan_annotations, unmarked_segments
from .._provenance.record import ATTRIBUTE, follow_marks, write_record
from .._provenance.timing import in_seconds
from .._read.annotations import EDGE_LABEL, FLAT_LABEL, annotation_times, bad_time, is_called
from .._read.channels import with_partners
from .._util import intervals
from .._util.aliases import Bools, Instance, Ints
from .._util.checks import check_channels, check_flags, check_instance
from .._util.log import count, listing, logger, warn
from .._util.mne_internals import event_times
from .changes import Change, add_bads, commit, share_bads
from .filter_edges import with_edges
from .rescanning import scan_with_peers
from .side_effects import side_effects


class Cleared(NamedTuple):
    """What a reviewed table calls good, so that our earlier marks on it are removed."""

    channels: Sequence[str]
    has_row: Callable[[Segment], bool]  # whether a row clears the segment
    lost_its_row: Callable[[Segment], bool]  # whether its row must have been deleted


def check_marking(inst: Instance, drop: bool, ch_names: bool) -> None:
    """Check the arguments of ``apply``."""
    check_instance(inst)
    check_flags(drop=drop, ch_names=ch_names)
    if drop and not isinstance(inst, mne.BaseEpochs):
        raise ValueError("drop=True drops epochs, and applies to Epochs alone. Leave it out.")


def plan_marks(
    findings: Findings,
    raw: mne.io.BaseRaw,
    new: list[Segment],
    earlier: Sequence[Mark] = (),
    ch_names: bool = False,
) -> tuple[Plan, list[str]]:
    """Return the annotations for new segments and earlier marks, and what to warn of."""
    plan = plan_annotations(raw, findings, new, earlier)
    warnings = list(side_effects(findings, raw, added_by(plan, earlier), drop=False))
    plan = plan if ch_names else without_channels(plan)
    added, of_filters = with_edges(findings, raw, added_by(plan, earlier))
    return plan | added, warnings + of_filters


def apply(
    findings: Findings, inst: Instance, *, drop: bool = False, ch_names: bool = True
) -> None:
    """Mark bad channels, then annotate a Raw or drop epochs."""
    check_marking(inst, drop, ch_names)
    if isinstance(inst, mne.io.BaseRaw):
        mark_runs([inst], [findings], ch_names)
        return
    check_channels("The result", findings.marked, inst.ch_names)
    # A warning may be set to raise.
    with undone_on_error([inst]):
        to_drop = flat_epochs(findings, inst) if drop else []
        for message in side_effects(findings, inst, {}, drop):
            warn(message)
        if isinstance(inst, mne.Evoked):
            add_bads(inst, findings.marked)
            return
        change = Change(inst)
        change.mark_channels(findings)
        write_record(inst, change.record)
        if to_drop:
            inst.drop(to_drop, reason=FLAT_LABEL)


def mark_runs(
    raws: Sequence[mne.io.BaseRaw],
    scans: Sequence[Findings],
    ch_names: bool,
    cleared: Cleared | None = None,
) -> None:
    """Mark the channels of each Raw, give all the same bads, annotate, and record that."""
    for raw, findings in zip(raws, scans, strict=True):
        check_channels("The result", findings.marked, raw.ch_names)
    with undone_on_error(raws):
        changes = [Change(raw) for raw in raws]
        for change, findings in zip(changes, scans, strict=True):
            change.free_channels(cleared.channels if cleared else ())
            change.mark_channels(findings)
        share_bads(changes)
        for change, findings in zip(changes, scans, strict=True):
            _annotate_run(change, findings, ch_names, cleared)
            change.note_search(findings)
        commit(changes, scans)


def _annotate_run(
    change: Change, findings: Findings, ch_names: bool, cleared: Cleared | None
) -> None:
    """Annotate the segments of one Raw, and bring our earlier annotations into line."""
    raw, recorded = change.inst, change.record
    marks = read_marks(raw, recorded.segments, recorded.rates)
    known = {segment for mark in marks for segment in mark.segments}
    may_change_marks = findings.margins or cleared or not ch_names
    if may_change_marks and not all(mark.segments for mark in marks):
        # Only the samples tell what a mark from a file is for, and how much of it is padding.
        picks = [name for name in raw.ch_names if name in findings.scanned] or None
        scan = scan_with_peers(raw, "auto", picks, {}, flags_of(marks, raw))
        marks = recognized(marks, raw, scan.with_peers)
    marks = [mark for mark in marks if mark.is_ours]
    leftovers: list[Segment] = []
    if cleared:
        # A scan writes no row for time that its file rejects, so only our own calls count.
        gone = {x for mark in marks for x in mark.segments if cleared.has_row(x)}
        gone.update(filter(cleared.lost_its_row, known))
        marks, leftovers = _remove_ours(raw, marks, gone)
    new = unmarked_segments(findings, raw)
    plan, warnings = plan_marks(findings, raw, [*new, *leftovers], marks, ch_names)
    for message in warnings:
        warn(message)
    if n_added := replace_marks(raw, marks, plan):
        logger.info(f"Added {count(n_added, 'annotation')}")
    change.note_segments([*(x for mark in marks for x in mark.segments), *leftovers], new)


def _remove_ours(
    raw: mne.io.BaseRaw, marks: list[Mark], cleared: set[Segment]
) -> tuple[list[Mark], list[Segment]]:
    """Delete the marks of cleared segments. Return the others, and what now lacks a mark."""
    going = [mark for mark in marks if not cleared.isdisjoint(mark.segments)]
    if staying := [x for x in going if any(segment.may_have_spread for segment in x.segments)]:
        onsets = [f"{mark.start / raw.info['sfreq']:.3f} s" for mark in staying]
        warn(
            f"The table clears the time at {listing(onsets)}, but a filter or a new reference "
            "may have contaminated it since, so it stays rejected. Apply the table before find."
        )
    going = [mark for mark in going if mark not in staying]
    times, is_going = annotation_times(raw), flags_of(going, raw)
    is_going |= is_called(raw, EDGE_LABEL) & (
        intervals.overlap(times, bad_time(raw, is_going)) == 0
    )
    raw.annotations.delete(np.flatnonzero(is_going))
    new_indices = (np.cumsum(~is_going) - 1).tolist()
    kept = [replace(x, index=new_indices[x.index]) for x in marks if not is_going[x.index]]
    return kept, [x for mark in going for x in mark.segments if x not in cleared]


def mark_spectrum(spectrum: Spectrum | EpochsSpectrum, picks: Ints, reference: object) -> None:
    """Add the flat ones among the picks, and a zero reference, to a spectrum's bads."""
    names, types = spectrum.ch_names, spectrum.info.get_channel_types()
    flat, is_reference = evaluate_spectrum(spectrum, picks, reference)
    if references := [names[pick] for pick in picks[is_reference[picks]]]:
        logger.info(
            f"The reference has no power, so it is excluded too: {listing(references)}. It is "
            "not a faulty channel."
        )
    chosen = picks[(flat | is_reference)[picks]]
    add_bads(spectrum, with_partners([names[pick] for pick in chosen], names, types))


def warn_if_other_recording(findings: Findings, inst: Instance) -> None:
    """Compare the date and the fingerprint of a Raw with those of what was scanned."""
    if isinstance(inst, mne.io.BaseRaw) and findings.is_of_other(inst):
        warn(
            "The result seems to belong to another recording, because the date or the "
            "samples differ. Check that it is the right file, or scan this recording."
        )


def mark_by_hand(raw: mne.io.BaseRaw, names: Sequence[str]) -> None:
    """Mark channels on the user's word, which no later call removes."""
    marks = follow_marks(raw)
    add_bads(raw, names)
    marks.bads = {name: why for name, why in marks.bads.items() if name not in names}
    write_record(raw, marks)


@contextmanager
def undone_on_error(instances: Sequence[Instance]) -> Iterator[ExitStack]:
    """Put the bad channels, annotations, epochs and records back if the block fails.

    The callbacks that the block adds to the stack are run at the same time.
    """

    def restore(inst: Instance, bads: list[str], state: dict[str, Any], notes: object) -> None:
        # Dropping epochs replaces attributes, and changes none in place.
        vars(inst).update({ATTRIBUTE: {}} | state)
        inst.info["bads"] = bads
        if notes is not None:
            vars(inst.annotations).update(vars(notes))

    with ExitStack() as stack:
        for inst in instances:
            notes = getattr(inst, "annotations", None)
            notes = None if notes is None else notes.copy()
            stack.callback(restore, inst, list(inst.info["bads"]), dict(vars(inst)), notes)
        yield stack
        stack.pop_all()


def flags_of(marks: Sequence[Mark], raw: mne.io.BaseRaw) -> Bools:
    """Return flags over the annotations of a Raw, set for these marks."""
    return np.isin(np.arange(len(raw.annotations)), [mark.index for mark in marks])


def without_channels(plan: Plan) -> Plan:
    """Let the annotations name no channel, so that they outlast the dropping of any."""
    return {key: [] for key in plan}


def replace_marks(
    raw: mne.io.BaseRaw, marks: Sequence[Mark], plan: Plan, outdated: Sequence[int] = ()
) -> int:
    """Put a plan in the place of marks and other annotations, and count what that adds."""
    lacking, to_delete = dict(plan), list(outdated)
    for mark in marks:
        key = str(raw.annotations.description[mark.index]), mark.start, mark.stop
        if key in lacking and {*lacking[key]} == {*mark.channels} and not mark.moved_by:
            del lacking[key]
        else:
            to_delete.append(mark.index)
    if to_delete:
        raw.annotations.delete(np.unique(to_delete))
    annotate(raw, lacking)
    return len(lacking)


def annotate(inst: mne.io.BaseRaw | mne.BaseEpochs, plan: Plan) -> None:
    """Add annotations over exactly the planned samples."""
    if not plan:
        return
    labels, starts, stops = (np.array(column) for column in zip(*plan, strict=True))
    if isinstance(inst, mne.BaseEpochs):
        epoch = starts // len(inst.times)
        starts, stops = (edge - epoch * len(inst.times) for edge in (starts, stops))
        first_time = event_times(inst)[epoch] + inst.tmin
        if inst.annotations is None:
            inst.set_annotations(mne.Annotations([], [], []), verbose="error")
    else:
        first_time = inst.first_time
    onsets, durations = in_seconds(starts, stops, inst.info["sfreq"])
    # HEDAnnotations want a tag for each, which may be empty.
    tags = {"hed_string": [""] * len(plan)} if hasattr(inst.annotations, "hed_string") else {}
    # Not set_annotations, which moves the earlier ones when there is no meas_date.
    inst.annotations.append(
        onset=first_time + onsets,
        duration=durations,
        description=labels,
        ch_names=list(plan.values()),
        **tags,
    )
