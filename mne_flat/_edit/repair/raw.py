"""The steps of a repair of a Raw."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._findings.findings import Findings, Segment
from ..._findings.repairs import Repair, RepairSpans
from ..._findings.spans import NON_FINITE, STUCK, Spans
from ..._provenance.marks import Mark
from ..._provenance.plan import Plan, added_by, plan_annotations, with_optodes
from ..._provenance.timing import has_our_edges
from ..._read.annotations import begins_with
from ..._util import intervals
from ..._util.log import logger, warn
from .. import marking, side_effects
from ..changes import RepairFacts, commit, share_bads
from ..filter_edges import nameless_under
from ..runs import bads_of_raws, bads_to_share, naming_the_run
from .history import History
from .job import RepairJob, log_outcome
from .ramp import ramp_all
from .requested import Requests, reconstruct_requested


class _ScannedRun(NamedTuple):
    """A Raw after the scan, and before its flat samples are changed."""

    job: RepairJob
    history: History
    of_picks: Findings  # on the channels to repair
    with_peers: Findings  # on those, and on all that help to predict them
    requests: Requests


class _Fates(NamedTuple):
    """What became of the flat time of a Raw's good channels."""

    flat: Spans  # all of that time
    open_marks: list[Mark]  # our annotations that may go, since all under them is still flat
    tried: (
        Spans  # the flat time for which a prediction was made: none under a mark that must stay
    )
    reconstructed: RepairSpans  # where the prediction was good enough
    refused: RepairSpans  # where it was not
    rejected: Findings  # the rest of the flat time, and the outages
    ramped: Spans  # the rejected time that now joins the signal around it
    has_ramped: bool  # False if no sample had to change for that, as at a rail


def repair_runs(jobs: Sequence[RepairJob]) -> None:
    """Scan each Raw, mark the bad channels, change the samples, annotate, and record that."""
    if any(job.change.record.is_reviewed and job.change.record.was_joined for job in jobs):
        raise ValueError(
            "A table was applied to this Raw, which has since been joined to another. Repair "
            "each run before joining them, or call find to set the review aside."
        )
    if _is_done_already(jobs):
        logger.info(
            "This Raw was already repaired with the same settings, so there is nothing to do"
        )
        return
    runs = []
    for index, job in enumerate(jobs):
        with naming_the_run([job.inst for job in jobs], index):
            runs.append(_scan_and_reconstruct_requested(job))
    changes = [job.change for job in jobs]
    for run in runs:
        run.job.mark_channels(run.of_picks)
    share_bads(changes)
    for run in runs:
        fates = _change_samples(run)
        kept_marks, new_segments = _annotate(run, fates)
        _record(run, fates, kept_marks, new_segments)
    commit(changes, [run.of_picks for run in runs])


def _is_done_already(jobs: Sequence[RepairJob]) -> bool:
    """Tell whether the same repair has just been made.

    It must not be repeated: its samples shift the limits of a scan, which could then find more.
    """
    shared = set(bads_to_share(bads_of_raws([job.inst for job in jobs]))[0])
    have_same_bads = all(
        shared.intersection(job.inst.ch_names) <= set(job.inst.info["bads"]) for job in jobs
    )
    return have_same_bads and all(
        job.change.record.last_repair and job.change.record.last_repair == job.checksum()
        for job in jobs
    )


def _scan_and_reconstruct_requested(job: RepairJob) -> _ScannedRun:
    """Scan under the annotations that may go, and reconstruct those that the user has named."""
    history = History(job)
    is_requested = job.is_requested & ~history.is_ours
    ignored = history.is_ours | (is_requested & begins_with(job.inst, ["bad"]))
    scan = job.scan(ignored)
    history.recognize(scan.with_peers)
    requests = reconstruct_requested(job, history, scan)
    may_go = history.is_ours | requests.withdrawn
    if (ignored & ~may_go).any():
        # Some stay after all. Time under others' BAD annotations must not count against a
        # channel, and only a scan can work out the decisions without it.
        scan = job.scan(may_go)

    def corrected(findings: Findings) -> Findings:
        findings = history.corrected(findings)
        return replace(findings, spans=findings.spans.without(requests.reconstructed.spans))

    with_peers = corrected(scan.with_peers)
    of_picks = with_peers if scan.of_picks is scan.with_peers else corrected(scan.of_picks)
    return _ScannedRun(job, history, of_picks, with_peers, requests)


def _change_samples(run: _ScannedRun) -> _Fates:
    """Reconstruct the flat time that can be predicted well, and ramp the rest."""
    job, history, requests = run.job, run.history, run.requests
    flat = job.good_channel_spans(run.of_picks)
    hidden = history.hidden_by_others(run.of_picks, flat, requests.withdrawn)
    flat = Spans.join(flat, hidden.spans).merged().within(job.samples.parts)
    open_marks = history.open_marks(
        run.of_picks, Spans.join(flat, requests.reconstructed.spans)
    )
    fixed_marks = list({*history.marks}.difference(open_marks))
    tried = flat[flat.overlap(history.uncovered(flat, fixed_marks)) == flat.lengths]

    unsuitable = history.unsuitable_samples(run.with_peers, fixed_marks, requests.withdrawn)
    reconstructor = job.reconstructor(run.with_peers, unsuitable).avoiding(
        requests.reconstructed.spans
    )
    accepted, refused = reconstructor.reconstruct(tried)
    reconstructed = RepairSpans.join(requests.reconstructed, accepted)

    rejected = replace(run.of_picks, spans=flat.without(reconstructed.spans))
    n_writes = job.samples.n_writes
    with_hidden = replace(rejected, outages=(*rejected.outages, *hidden.outages))
    ramped = ramp_all(job.samples, with_hidden, reconstructor.good, history.ramped.spans)
    ramped = ramped[np.isin(ramped.rows, reconstructor.good)]
    has_ramped = len(ramped) > 0 and job.samples.n_writes > n_writes
    return _Fates(flat, open_marks, tried, reconstructed, refused, rejected, ramped, has_ramped)


def _annotate(run: _ScannedRun, fates: _Fates) -> tuple[list[Mark], list[Segment]]:
    """Update the annotations. Return our marks that stay, and the segments that got one."""
    job, history, raw = run.job, run.history, run.job.inst
    kept_marks, new_segments = _marks_needed(run, fates)
    plan = plan_annotations(raw, run.of_picks, new_segments, kept_marks)
    labels, outdated = _plan_labels(run, fates)
    if job.label_rejects:
        plan, labels = plan | with_optodes(labels, raw), {}

    added = added_by(plan, kept_marks)
    costs = side_effects.cost(raw, added, "A higher max_error reconstructs more segments")
    for message in *side_effects.of_the_decision(run.of_picks), *costs:
        warn(message)

    plan = plan if job.ch_names else marking.without_channels(plan)
    edges = history.needed_edges()
    plan = nameless_under(plan, intervals.merge(history.times[edges]))
    outdated += [*np.flatnonzero(run.requests.withdrawn), *np.setdiff1d(history.edges, edges)]
    with side_effects.watching_events(raw, labels, job.requested):
        marking.replace_marks(raw, history.marks, labels | plan, outdated)
    return kept_marks, new_segments


def _marks_needed(run: _ScannedRun, fates: _Fates) -> tuple[list[Mark], list[Segment]]:
    """Return our marks that stay, and the rejected segments that lack one."""
    history, spans, found = run.history, fates.rejected.spans, run.of_picks.spans
    # No NaN is left once they are ramped, so all get the plain label.
    without_nan = replace(spans, reasons=np.full(len(spans), STUCK))
    rejected = replace(fates.rejected, spans=without_nan).segments()
    kept = history.kept_marks(fates.open_marks, rejected, found[found.reasons == NON_FINITE])
    new = history.without_a_mark(rejected, kept, fates.open_marks, run.requests.withdrawn)
    return kept, new


def _plan_labels(run: _ScannedRun, fates: _Fates) -> tuple[Plan, list[int]]:
    """Return the annotations of reconstructed time to add, and the indices of those to delete.

    ``label=None``, or a label that rejects, also holds for what earlier repairs have
    reconstructed.
    """
    job, history, raw = run.job, run.history, run.job.inst
    if job.label and not job.label_rejects:
        # A label goes if its samples were flat after all, on every channel that it names.
        is_true = 2 * history.labelled.overlap(fates.flat) <= history.labelled.lengths
        untrue = {*history.label_indices} - {*history.label_indices[is_true]}
        return job.plan_label(fates.reconstructed.spans), list(untrue)
    all_reconstructed = _all_reconstructed(run, fates)
    is_event = ~begins_with(raw, ["bad", "edge"])
    may_be_label = is_event & has_our_edges(raw, raw.info["sfreq"]).any(axis=1)
    named, annotations = history.named_by(may_be_label)
    outdated = [
        *annotations[named.overlap(all_reconstructed) == named.lengths],
        *history.label_indices,
    ]
    rejected_anyway = history.rejected_by_others(job.is_requested)
    is_in_use = (
        intervals.overlap(all_reconstructed.times, rejected_anyway) < all_reconstructed.lengths
    )
    return job.plan_label(all_reconstructed[is_in_use]), outdated


def _all_reconstructed(run: _ScannedRun, fates: _Fates) -> Spans:
    """Return what this repair and earlier ones have reconstructed, each segment once."""
    recorded, labelled = run.job.change.record.reconstructed, run.history.labelled
    if not run.job.label or run.job.label_rejects:
        # Their annotations are about to go, and only the record can then tell of them.
        is_unknown = labelled.overlap(Spans.join(recorded, fates.flat)) == 0
        recorded = Spans.join(recorded, labelled[is_unknown])
    new = fates.reconstructed.spans
    return Spans.join(new, recorded[recorded.overlap(new) == 0])


def _all_ramped(run: _ScannedRun, fates: _Fates) -> RepairSpans:
    """Return every ramp, with the largest max_error at which it was refused."""
    # A ramp that takes in an outage has nothing to be reconstructed from, whatever max_error
    # is.
    is_segment = fates.ramped.overlap(fates.flat) == fates.ramped.lengths
    new = RepairSpans.of(fates.ramped, np.where(is_segment, 0, np.inf))
    ramped = RepairSpans.join(run.history.ramped, new)
    refused_at = np.where(ramped.spans.overlap(fates.tried) > 0, run.job.max_error, 0)
    ramped = replace(ramped, errors=np.maximum(ramped.errors, refused_at))
    return ramped[ramped.spans.overlap(fates.reconstructed.spans) == 0]


def _repairs(run: _ScannedRun, fates: _Fates) -> list[Repair]:
    """List what was reconstructed, and what stays rejected on a good channel."""
    left = Spans.join(fates.rejected.spans, run.requests.refused.without(fates.rejected.spans))
    errors, refused = np.full(len(left), np.nan), fates.refused
    is_known = left.overlap(refused.spans) > 0
    # A refused prediction may include the ringing around its segment, so the ends are matched.
    order = np.argsort(stops := refused.spans.shifted()[:, 1])
    following = np.searchsorted(stops[order], left[is_known].shifted()[:, 0], side="right")
    errors[is_known] = refused.errors[order[following]]
    names = run.job.inst.ch_names
    return [
        *fates.reconstructed.as_repairs(names, reconstructed=True),
        *RepairSpans(left, errors).as_repairs(names, reconstructed=False),
    ]


def _record(
    run: _ScannedRun, fates: _Fates, kept_marks: list[Mark], new: list[Segment]
) -> None:
    """Hand all that this repair did to a Raw to its Change, and log the counts."""
    job, change = run.job, run.job.change
    facts = RepairFacts(
        reconstructed=fates.reconstructed,
        repairs=_repairs(run, fates),
        all_reconstructed=_all_reconstructed(run, fates),
        all_ramped=_all_ramped(run, fates),
        rejects_reconstructed=job.label_rejects,
        has_ramped=fates.has_ramped,
        checksum=job.checksum(),
    )
    change.note_repair(facts)
    change.note_segments([segment for mark in kept_marks for segment in mark.segments], new)
    n_outages = sum(segment.channel is None for segment in change.record.segments)
    log_outcome(
        run.of_picks, fates.reconstructed, len(change.record.segments) - n_outages, n_outages
    )
