"""Mark channels and time, wholly or not at all, and keep the record of it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import mne
import numpy as np

from .._detect.registry import changed_options
from .._findings import paragraph
from .._findings.findings import Findings
from .._findings.plan import Plan, flat_epochs, plan_annotations
from .._findings.record import (
    ATTRIBUTE,
    Record,
    count_joints,
    last_findings,
    marked_for_nan,
    record_of,
)
from .._findings.stored import to_arrays
from .._read.annotations import FLAT_LABEL, in_seconds, is_ours
from .._read.channels import mixing_steps, with_partners
from .._util.aliases import Instance
from .._util.checks import check_channels, check_flags, check_instance
from .._util.log import count, logger, warn
from .._util.mne_internals import event_times
from .filter_edges import with_edges
from .side_effects import side_effects


def check_marking(inst: Instance, drop: bool, ch_names: bool) -> None:
    """Check the arguments of ``apply``."""
    check_instance(inst)
    check_flags(drop=drop, ch_names=ch_names)
    if drop and not isinstance(inst, mne.BaseEpochs):
        raise ValueError("drop=True drops epochs, and applies to Epochs alone. Leave it out.")


def plan_marks(
    findings: Findings, inst: Instance, drop: bool = False
) -> tuple[Plan, list[str]]:
    """Return the annotations to add, and what to warn of."""
    if not isinstance(inst, mne.io.BaseRaw):
        return {}, list(side_effects(findings, inst, {}, drop))
    plan = plan_annotations(findings, inst)
    warnings = list(side_effects(findings, inst, plan, drop))
    plan, of_filters = with_edges(findings, inst, plan)
    return plan, warnings + of_filters


def apply(
    findings: Findings, inst: Instance, *, drop: bool = False, ch_names: bool = True
) -> None:
    """Mark bad channels, then annotate a Raw or drop epochs."""
    check_marking(inst, drop, ch_names)
    bads = check_channels("The result", findings.marked, inst.ch_names)
    plan, warnings = plan_marks(findings, inst, drop)
    doomed = flat_epochs(findings, inst) if drop else []
    # Before any change, since a warning may be set to raise.
    for message in warnings:
        warn(message)
    with undone_on_error(inst):
        broken = with_partners(findings.non_finite, findings.ch_names, findings.ch_types)
        new = [name for name in broken if name not in inst.info["bads"]]
        for_nan = marked_for_nan(inst) + new
        update_record(inst, {"marked_for_nan": for_nan, "mixed_by": mixing_steps(inst.info)})
        new = add_bads(inst, bads)
        if plan:
            annotate(inst, plan)
            logger.info(f"Added {count(len(plan), 'annotation')}")
        if isinstance(inst, mne.io.BaseRaw):
            if not ch_names:
                strip_channels(inst)
            time = paragraph.of_time(findings, inst.info["bads"]) if plan else []
            record_call(inst, findings, bool(new), time)
        if doomed:
            inst.drop(doomed, reason=FLAT_LABEL)


def warn_if_other_recording(findings: Findings, inst: Instance) -> None:
    """Compare the date and the fingerprint of a Raw with those of what was scanned."""
    if isinstance(inst, mne.io.BaseRaw) and findings.is_of_other(inst):
        warn(
            "The result seems to be of another recording: the date or the samples differ. "
            "Check that it is the right file, or scan this recording."
        )


def add_bads(inst: Instance, names: Sequence[str]) -> list[str]:
    """Extend ``info["bads"]``, keeping what is there, and return the new ones."""
    earlier = list(inst.info["bads"])
    if new := [name for name in dict.fromkeys(names) if name not in earlier]:
        inst.info["bads"] = earlier + new
        logger.info(f"Marked {count(len(new), 'channel')} as bad")
    return new


def mark_by_hand(raw: mne.io.BaseRaw, names: Sequence[str]) -> None:
    """Mark channels on the user's word, which repair does not overrule."""
    sentences = record_of(raw).get("sentences", []) + paragraph.of_hand(add_bads(raw, names))
    for_nan = [name for name in marked_for_nan(raw) if name not in names]
    update_record(raw, {"marked_for_nan": for_nan, "sentences": sentences})


def update_record(inst: Instance, changes: Record) -> None:
    """Replace some parts of the record."""
    setattr(inst, ATTRIBUTE, record_of(inst) | changes)


def record_call(
    raw: mne.io.BaseRaw, findings: Findings, has_new_bads: bool, deeds: list[str]
) -> None:
    """Add a call to the record, unless it only repeated the last. ``deeds`` are sentences."""
    last, told = last_findings(raw), record_of(raw).get("sentences", [])
    update_record(raw, {"n_joints": count_joints(raw)})
    if last and not (has_new_bads or deeds) and last.is_repeated_by(findings):
        return
    new = [paragraph.of_method(findings, changed_options(findings))]
    new += paragraph.of_channels(findings) if has_new_bads or not last else []
    new = [sentence for sentence in new if sentence not in told] + deeds
    new += paragraph.of_nothing(findings) if not (deeds or last) else []
    update_record(
        raw, {"result": to_arrays(findings), "sentences": told + new, "last_repair": ""}
    )


@contextmanager
def undone_on_error(inst: Instance) -> Iterator[None]:
    """Put the bad channels, the annotations and the record back if the block fails."""
    bads, record = list(inst.info["bads"]), record_of(inst)
    notes = getattr(inst, "annotations", None)
    state = {} if notes is None else vars(notes.copy())
    try:
        yield
    except BaseException:
        inst.info["bads"] = bads
        setattr(inst, ATTRIBUTE, record)
        if notes is not None:
            vars(notes).update(state)
        elif isinstance(inst, mne.BaseEpochs):
            inst.set_annotations(None)
        raise


def strip_channels(raw: mne.io.BaseRaw) -> None:
    """Let our BAD annotations name no channel, so that they outlast the dropping of any."""
    for index in np.flatnonzero(is_ours(raw)):
        raw.annotations.ch_names[index] = ()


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
