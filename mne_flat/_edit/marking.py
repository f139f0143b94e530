"""Mark channels and time, wholly or not at all, and keep the record of it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import mne
import numpy as np
from mne.time_frequency import EpochsSpectrum, Spectrum

from .._detect.scanning import scan_with_peers
from .._detect.spectra import judge_spectrum
from .._findings.findings import BY_HAND, Findings, Stretch
from .._findings.marks import Mark, read_marks, recognise
from .._findings.plan import Plan, flat_epochs, plan_annotations, unmarked_stretches
from .._findings.record import ATTRIBUTE, Record, read_record, write_record
from .._findings.stored import to_arrays
from .._read.annotations import FLAT_LABEL, in_seconds
from .._read.channels import with_partners
from .._util.aliases import Bools, Instance, Ints
from .._util.checks import check_channels, check_flags, check_instance
from .._util.log import count, listing, logger, warn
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
    findings: Findings, raw: mne.io.BaseRaw, new: list[Stretch], earlier: Sequence[Mark] = ()
) -> tuple[Plan, list[str]]:
    """Return the annotations for new stretches and earlier marks, and what to warn of."""
    plan = plan_annotations(raw, findings, new, earlier)
    standing = {(mark.label, mark.start, mark.stop) for mark in earlier}
    added = {key: names for key, names in plan.items() if key not in standing}
    warnings = list(side_effects(findings, raw, added, drop=False))
    added, of_filters = with_edges(findings, raw, added)
    return plan | added, warnings + of_filters


def apply(
    findings: Findings, inst: Instance, *, drop: bool = False, ch_names: bool = True
) -> None:
    """Mark bad channels, then annotate a Raw or drop epochs."""
    check_marking(inst, drop, ch_names)
    check_channels("The result", findings.marked, inst.ch_names)
    record = read_record(inst)
    broken = with_partners(findings.non_finite, findings.ch_names, findings.ch_types)
    if not isinstance(inst, mne.Evoked):
        record.marked_for_nan += [name for name in broken if name not in inst.info["bads"]]
    # A warning may be set to raise.
    with undone_on_error(inst):
        if isinstance(inst, mne.io.BaseRaw):
            _mark_raw(findings, inst, record, ch_names)
            return
        doomed = flat_epochs(findings, inst) if drop else []
        for message in side_effects(findings, inst, {}, drop):
            warn(message)
        add_bads(inst, findings.marked)
        write_record(inst, record)
        if doomed:
            inst.drop(doomed, reason=FLAT_LABEL)


def _mark_raw(findings: Findings, raw: mne.io.BaseRaw, record: Record, ch_names: bool) -> None:
    new, marks = unmarked_stretches(findings, raw), read_marks(raw, record)
    if findings.margins and not all(mark.stretches for mark in marks):
        # Only the samples tell how much of a mark from a file is padding already.
        picks = [name for name in raw.ch_names if name in findings.scanned] or None
        found = scan_with_peers(raw, "auto", picks, {}, flags_of(marks, raw))
        recognise(marks, raw, found.peers)
    marks = [mark for mark in marks if mark.is_ours]
    plan, warnings = plan_marks(findings, raw, new, marks)
    for message in warnings:
        warn(message)
    new_bads = add_bads(raw, findings.marked)
    if n_added := replace_marks(raw, marks, plan if ch_names else without_channels(plan)):
        logger.info(f"Added {count(n_added, 'annotation')}")
    record_scan(record, raw, findings, is_news=bool(new or new_bads))
    record_marks(record, raw, findings, marks, new)
    write_record(raw, record)


def mark_spectrum(spectrum: Spectrum | EpochsSpectrum, picks: Ints, reference: object) -> None:
    """Add the flat ones among the picks to a spectrum's bad channels."""
    names, types = spectrum.ch_names, spectrum.info.get_channel_types()
    flat, is_reference = judge_spectrum(spectrum, picks, reference)
    if references := [names[pick] for pick in picks[is_reference[picks]]]:
        logger.info(
            f"Reference, not bad: {listing(references)}. It has no power, so drop it before "
            "you draw a topomap in dB."
        )
    add_bads(spectrum, with_partners([names[x] for x in picks[flat[picks]]], names, types))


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
    record = read_record(raw)
    add_bads(raw, names)
    record.marked_for_nan = [name for name in record.marked_for_nan if name not in names]
    write_record(raw, record)


def record_scan(record: Record, raw: mne.io.BaseRaw, findings: Findings, is_news: bool) -> None:
    """Record a method and its verdicts. One that only repeats the last keeps that result."""
    last = None if is_news else record.findings(raw)
    if not (last and last.is_repeated_by(findings)):
        undated = findings.origin._replace(meas_date=None)
        record.result, record.last_repair = to_arrays(replace(findings, origin=undated)), ""
    if findings.recipe not in record.methods:
        record.methods = [*record.methods, findings.recipe]
    # A scan passes over what is annotated, so an earlier verdict can outlast it.
    record.verdicts |= {
        name: verdict or record.verdicts.get(name, "")
        for name, verdict in findings.verdicts.items()
    }
    if findings.has_timing_of(raw):
        blanks = [Stretch(None, blank.start, blank.stop) for blank in findings.blanks]
        record.blanks = blanks or record.blanks
    record.is_reviewed, record.has_grown = findings.method == BY_HAND, False


def record_marks(
    record: Record,
    raw: mne.io.BaseRaw,
    findings: Findings,
    marks: list[Mark],
    new: list[Stretch],
) -> None:
    """Record what the marks are for, now that they have the margins of the findings."""
    earlier = [stretch for mark in marks for stretch in mark.stretches]
    record.stretches = list(dict.fromkeys([*earlier, *new]))
    record.rates = sorted({*record.rates, float(raw.info["sfreq"])})
    margins = record.margins if earlier else {}
    wider = {key: x for key, x in findings.margins.items() if x > margins.get(key, 0)}
    record.margins = margins | wider


@contextmanager
def undone_on_error(inst: Instance) -> Iterator[None]:
    """Put the bad channels, the annotations and the record back if the block fails."""
    bads, record = list(inst.info["bads"]), vars(inst).get(ATTRIBUTE, {})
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


def flags_of(marks: Sequence[Mark], raw: mne.io.BaseRaw) -> Bools:
    """Flag these among the annotations."""
    return np.isin(np.arange(len(raw.annotations)), [mark.index for mark in marks])


def without_channels(plan: Plan) -> Plan:
    """Let the annotations name no channel, so that they outlast the dropping of any."""
    return {key: [] for key in plan}


def replace_marks(
    raw: mne.io.BaseRaw, marks: Sequence[Mark], plan: Plan, outdated: Sequence[int] = ()
) -> int:
    """Put a plan in the place of marks and other annotations, and count what that adds."""
    lacking, doomed = dict(plan), list(outdated)
    for mark in marks:
        key = str(raw.annotations.description[mark.index]), mark.start, mark.stop
        if key in lacking and {*lacking[key]} == {*mark.channels} and not mark.moved_by:
            del lacking[key]
        else:
            doomed.append(mark.index)
    if doomed:
        raw.annotations.delete(np.unique(doomed))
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
