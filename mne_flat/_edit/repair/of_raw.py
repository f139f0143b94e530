"""The steps of a repair of a Raw."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import mne
import numpy as np

from ..._detect.scanning import Found
from ..._findings import paragraph
from ..._findings.findings import Findings
from ..._findings.plan import with_optodes
from ..._findings.record import record_of
from ..._findings.spans import NO_SPANS, NON_FINITE, Spans
from ..._read.annotations import bad_time, is_ours, labelled
from ..._util.aliases import Bools, Floats
from ..._util.log import logger, warn
from .. import marking, side_effects
from .bridging import bridge_all
from .earlier import Work, earlier_work, record_work
from .job import Job, log_outcome
from .lasting import idle_edges, lasting_marks
from .marks import Marks
from .reclaiming import may_be_ours, reclaim
from .requested import check_requested, is_requested, rebuild_requested


def repair_raw(job: Job) -> None:
    """Scan, change the samples, and then the annotations and the record."""
    raw, samples, review = job.inst, job.samples, job.review
    descriptions = check_requested(raw, job.annotations)
    # What was changed shifts the limits of a scan a little, so another could find more.
    if (last := record_of(raw).get("last_repair")) and last == job.digest():
        logger.info("This Raw is as the same repair left it, so there is nothing to do")
        return
    found, requested, requested_errors = _scan_and_rebuild_requested(job, descriptions)
    marks, earlier = Marks(raw), earlier_work(raw)
    if _rejects(job.label) and len(earlier.rebuilt.outside(bad_time(raw))):
        warn(
            f"An earlier repair has rebuilt some time, which label={job.label!r} does not "
            "reject. Read the recording again, and give the label to the first repair."
        )
    picked, peers = (_settled(findings, marks, earlier, review) for findings in found)
    new_bads, freed = job.mark_channels(picked)

    lasting = lasting_marks(marks, picked, samples, review)
    spans = job.stretches(picked)
    is_free = spans.overlap(marks.outside(spans, lasting)) == spans.lengths
    is_tried = is_free & (spans.overlap(earlier.refused_at(job.max_error)) == 0)
    rebuilder = job.rebuilder(peers, marks.faults(peers, lasting, earlier.rebuilt))
    rebuilt, errors = rebuilder.rebuild(spans[is_tried])
    left = replace(picked, spans=spans[spans.overlap(rebuilt) == 0])
    bridged = bridge_all(samples, left, rebuilder.good, earlier.bridged)

    changed = Spans.join(rebuilt, picked.spans[picked.spans.reasons == NON_FINITE])
    marks.withdraw(left, changed, lasting, idle_edges(marks, samples))
    rebuilt, errors = Spans.join(requested, rebuilt), np.r_[requested_errors, errors]
    _annotate(job, left, rebuilt, side_effects.doubts(picked), descriptions)
    log_outcome(errors, left)

    bridged = bridged[np.isin(bridged.rows, rebuilder.good)]
    record_work(raw, earlier.after(rebuilt, bridged, spans, spans[is_tried], job.max_error))
    new = replace(left, spans=left.spans[left.spans.overlap(bridged) > 0])
    fate = "rejected" if _rejects(job.label) else "kept"
    deeds = paragraph.of_repair(new, freed, rebuilt, errors, fate)
    marking.record_call(raw, review or picked, bool(new_bads), deeds)
    marking.update_record(raw, {"last_repair": job.digest()})


def _scan_and_rebuild_requested(
    job: Job, descriptions: list[str]
) -> tuple[Found, Spans, Floats]:
    """Look under our annotations, and under those that may turn out to be ours or to go."""
    raw = job.inst

    def doubtful() -> Bools:
        return may_be_ours(raw) | (is_requested(raw, descriptions) & labelled(raw, ["bad"]))

    with _hidden(raw, is_ours(raw) | doubtful()):
        found = job.scan()
    reclaim(raw, found.peers)
    rebuilt, errors = NO_SPANS, np.zeros(0)
    if descriptions:
        with _hidden(raw, which := is_requested(raw, descriptions)):
            marks = Marks(raw)
            faults = marks.faults(found.peers, marks.is_ours, earlier_work(raw).rebuilt)
        rebuilder = job.rebuilder(found.peers, faults)
        rebuilt, errors = rebuild_requested(raw, which, found.picked.picks, rebuilder)
    if doubtful().any():
        # Those stay after all. Time under others' BAD annotations must not count against a
        # channel, and only a scan can work out the verdicts without it.
        with _hidden(raw, is_ours(raw)):
            found = job.scan()
    return Found(*(replace(x, spans=x.spans.without(rebuilt)) for x in found)), rebuilt, errors


def _settled(
    findings: Findings, marks: Marks, earlier: Work, review: Findings | None
) -> Findings:
    """Let what was marked, reviewed and written count for more than a scan."""
    findings = findings.keeping(findings.marked if review else marks.excused(findings))
    if review:
        # A person may have seen a run of one value that was too short for a scan.
        held = marks.one_valued(review.pad)
        held = held[np.isin(held.rows, findings.picks)].without(findings.spans)
        findings = replace(findings, spans=Spans.join(findings.spans, held))
    return marks.settle(earlier.in_place_of(findings, marks.raw), review is not None)


def _annotate(
    job: Job, left: Findings, rebuilt: Spans, doubts: Iterator[str], requested: list[str]
) -> None:
    raw, labels = job.inst, job.plan_label(rebuilt)
    plan = Marks(raw).lacking(left)
    if _rejects(job.label):
        plan |= with_optodes(labels, raw) if job.ch_names else {key: [] for key in labels}
        labels = {}
    for message in *doubts, *side_effects.cost(raw, plan, "A higher max_error rebuilds more"):
        warn(message)
    with side_effects.watching_events(raw, job.label if labels else None, requested):
        marking.annotate(raw, labels | plan)
    if not job.ch_names:
        marking.strip_channels(raw)


def _rejects(label: str | None) -> bool:
    return label is not None and label.lower().startswith("bad")


@contextmanager
def _hidden(raw: mne.io.BaseRaw, which: Bools) -> Iterator[None]:
    """Take some annotations off a Raw for a while."""
    state = vars(raw.annotations.copy())
    try:
        raw.annotations.delete(np.flatnonzero(which))
        yield
    finally:
        vars(raw.annotations).update(state)
