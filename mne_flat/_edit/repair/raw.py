"""The steps of a repair of a Raw."""

from dataclasses import replace
from itertools import compress

import numpy as np

from ..._detect.scanning import Found
from ..._findings.findings import Findings, Stretch
from ..._findings.marks import Mark
from ..._findings.plan import Plan, plan_annotations, with_optodes
from ..._findings.record import (
    Written,
    rebuilt_without_record,
    spans_of,
    times_of,
    write_record,
)
from ..._findings.spans import NON_FINITE, STUCK, Spans
from ..._read.annotations import REPAIRED_LABEL, begins_with, has_our_edges, is_called
from ..._util import intervals
from ..._util.aliases import Bools
from ..._util.log import logger, warn
from .. import marking, side_effects
from ..filter_edges import nameless_under
from .bridge import bridge_all
from .history import History
from .job import Job, log_outcome
from .requested import Requests, rebuild_requested


def repair_raw(job: Job) -> None:
    """Read the history, scan, change the samples, and then write the marks and the record."""
    raw, record = job.inst, job.record
    if record.is_reviewed and record.has_grown:
        raise ValueError(
            "A table was applied to this Raw, which has since been joined to another. Repair "
            "each run before joining them, or call find to set the review aside."
        )
    # What was changed shifts the limits of a scan a little, so another could find more.
    if record.last_repair and record.last_repair == job.digest():
        logger.info("This Raw is as the same repair left it, so there is nothing to do")
        return
    history = History(job)
    (picked, peers), requests = _scan(job, history)
    new_bads = job.mark_channels(picked)

    flat = job.stretches(picked)
    open_marks = history.open_marks(picked, Spans.join(flat, requests.rebuilt))
    staying = list({*history.marks}.difference(open_marks))
    tried = flat[flat.overlap(history.uncovered(flat, staying)) == flat.lengths]
    rebuilder = job.rebuilder(peers, history.faults(peers, staying, requests.withdrawn))
    rebuilt = rebuilder.avoiding(requests.rebuilt).rebuild(tried)
    left = replace(picked, spans=flat[flat.overlap(spans_of(rebuilt, raw.ch_names)) == 0])
    bridged = bridge_all(job.samples, left, rebuilder.good, history.bridged)

    rebuilt = requests.written + rebuilt
    _record_writes(job, rebuilt, bridged[np.isin(bridged.rows, rebuilder.good)], flat, tried)
    new = _write_marks(job, history, picked, left, open_marks, rebuilt, requests.withdrawn)
    if not record.is_reviewed:
        marking.record_scan(record, raw, picked, is_news=bool(new_bads or new or rebuilt))
    n_outages = sum(own.channel is None for own in record.stretches)
    log_outcome(rebuilt, len(record.stretches) - n_outages, n_outages)
    record.last_repair = job.digest()
    write_record(raw, record)


def _scan(job: Job, history: History) -> tuple[Found, Requests]:
    """Look under the annotations that may go, and rebuild those that the user asks for."""
    is_requested = job.is_requested & ~history.is_ours
    looked_under = history.is_ours | (is_requested & begins_with(job.inst, ["bad"]))
    found = job.scan(looked_under)
    history.recognise(found.peers)
    requests = rebuild_requested(job, history, found)
    if (looked_under & ~(may_go := history.is_ours | requests.withdrawn)).any():
        # Some stay after all. Time under others' BAD annotations must not count against a
        # channel, and only a scan can work out the verdicts without it.
        found = job.scan(may_go)

    def corrected(findings: Findings) -> Findings:
        findings = history.corrected(findings)
        return replace(findings, spans=findings.spans.without(requests.rebuilt))

    peers = corrected(found.peers)
    picked = peers if found.picked is found.peers else corrected(found.picked)
    return Found(picked, peers), requests


def _record_writes(
    job: Job, rebuilt: list[Written], bridged: Spans, flat: Spans, tried: Spans
) -> None:
    """Add to the record what this repair wrote, and what it has refused to rebuild."""
    names, record = job.inst.ch_names, job.record
    # A bridge that takes in an outage has nothing to be rebuilt from.
    limits = np.where(bridged.overlap(flat) == bridged.lengths, 0, np.inf).tolist()
    entries = record.written + [
        Written(names[row], start, stop, is_rebuilt=False, refused_at=limit)
        for (row, (start, stop), *_), limit in zip(bridged.entries(), limits, strict=True)
    ]
    spans = spans_of(entries, names)
    is_replaced = spans.overlap(spans_of(rebuilt, names)) > 0
    was_tried = spans.overlap(tried) > 0
    record.written = rebuilt + [
        own._replace(refused_at=max(own.refused_at, job.max_error)) if was_refused else own
        for own, was_refused in compress(zip(entries, was_tried, strict=True), ~is_replaced)
    ]


def _write_marks(
    job: Job,
    history: History,
    found: Findings,
    left: Findings,
    open_marks: list[Mark],
    rebuilt: list[Written],
    withdrawn: Bools,
) -> list[Stretch]:
    """Bring the annotations up to date, and return the stretches that got a new mark."""
    raw = job.inst
    # No NaN is left once they are bridged.
    mended = replace(left.spans, reasons=np.full(len(left.spans), STUCK))
    rejected = replace(left, spans=mended).stretches()
    nan = found.spans[found.spans.reasons == NON_FINITE]
    kept = history.kept_marks(open_marks, rejected, nan)
    new = history.without_a_mark(rejected, kept, open_marks, withdrawn)
    plan = plan_annotations(raw, found, new, kept)

    labels, outdated = _plan_label(job, history, rebuilt)
    if job.label_rejects:
        plan, labels = plan | with_optodes(labels, raw), {}
    standing = {(mark.label, mark.start, mark.stop) for mark in kept}
    added = {key: names for key, names in plan.items() if key not in standing}
    costs = side_effects.cost(raw, added, "A higher max_error rebuilds more")
    for message in *side_effects.doubts(found), *costs:
        warn(message)
    plan = plan if job.ch_names else marking.without_channels(plan)
    edges = history.needed_edges()
    plan = nameless_under(plan, intervals.merge(history.times[edges]))
    outdated += [*np.flatnonzero(withdrawn), *np.setdiff1d(history.edges, edges)]
    with side_effects.watching_events(raw, labels, job.requested):
        marking.replace_marks(raw, history.marks, labels | plan, outdated)
    marking.record_marks(job.record, raw, found, kept, new)
    return new


def _plan_label(job: Job, history: History, rebuilt: list[Written]) -> tuple[Plan, list[int]]:
    """Return the annotations of rebuilt time to add, and the earlier ones to delete.

    No label, or one that rejects, also holds for what earlier repairs have rebuilt.
    """
    raw = job.inst
    if job.label and not job.label_rejects:
        return job.plan_label(rebuilt), []
    # Their annotations are about to go, and only the record can then tell of them.
    job.record.written += rebuilt_without_record(raw, job.record)
    all_rebuilt = job.record.rebuilt
    is_event = ~begins_with(raw, ["bad", "edge"])
    labelled, owners = history.named_by(
        is_event & has_our_edges(raw, raw.info["sfreq"]).any(axis=1)
    )
    is_recorded = labelled.overlap(spans_of(all_rebuilt, raw.ch_names)) == labelled.lengths
    times, theirs = times_of(all_rebuilt), history.rejected_by_others(job.is_requested)
    is_kept = intervals.overlap(times, theirs) < intervals.lengths(times)
    outdated = [*owners[is_recorded], *np.flatnonzero(is_called(raw, REPAIRED_LABEL))]
    return job.plan_label(list(compress(all_rebuilt, is_kept))), outdated
