"""The steps of a repair of a Raw."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._findings.findings import Findings, Stretch
from ..._findings.marks import Mark
from ..._findings.plan import Plan, plan_annotations, with_optodes
from ..._findings.spans import NON_FINITE, STUCK, Spans
from ..._read.annotations import begins_with, has_our_edges
from ..._util import intervals
from ..._util.log import logger, warn
from .. import marking, side_effects
from ..changes import commit, share_bads
from ..filter_edges import nameless_under
from .bridge import bridge_all
from .history import History
from .job import RepairJob, log_outcome
from .requested import Requests, rebuild_requested


class _Scanned(NamedTuple):
    """A run before its flat samples are changed."""

    job: RepairJob
    history: History
    found: Findings  # on the picks
    with_peers: Findings  # on all the channels that predict them
    requests: Requests


class _Mended(NamedTuple):
    """What became of the flat time of a run's good channels."""

    flat: Spans
    open_marks: list[Mark]  # that may go, since all of their stretches are still flat
    tried: Spans  # the flat time under no mark that has to stay
    rebuilt: Spans
    rejected: Findings  # what is left: the other spans, and the outages
    bridged: Spans
    has_bridged: bool  # False if there was no jump, as at a rail


def repair_runs(jobs: Sequence[RepairJob]) -> None:
    """Scan each run, settle the bads, change the samples, and write marks and records."""
    if any(job.change.marks.is_reviewed and job.change.marks.was_joined for job in jobs):
        raise ValueError(
            "A table was applied to this Raw, which has since been joined to another. Repair "
            "each run before joining them, or call find to set the review aside."
        )
    # What was changed shifts the limits of a scan a little, so another could find more.
    is_done = all(
        x.change.marks.last_repair and x.change.marks.last_repair == x.checksum() for x in jobs
    )
    if is_done and len({frozenset(job.inst.info["bads"]) for job in jobs}) == 1:
        logger.info("This Raw is as the same repair left it, so there is nothing to do")
        return
    runs = [_scan(job) for job in jobs]
    for run in runs:
        run.job.mark_channels(run.found)
    share_bads([job.change for job in jobs])
    for run in runs:
        mended = _change_samples(run)
        kept_marks, new_stretches = _write_marks(run, mended)
        _note_changes(run, mended, kept_marks, new_stretches)
    commit([job.change for job in jobs], [run.found for run in runs])


def _scan(job: RepairJob) -> _Scanned:
    """Look under the annotations that may go, and rebuild those that the user asks for."""
    history = History(job)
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

    with_peers = corrected(found.peers)
    picked = with_peers if found.picked is found.peers else corrected(found.picked)
    return _Scanned(job, history, picked, with_peers, requests)


def _change_samples(run: _Scanned) -> _Mended:
    """Rebuild what can be, and bridge the rest."""
    job, history, found, with_peers, requests = run
    flat = job.stretches(found)
    open_marks = history.open_marks(found, Spans.join(flat, requests.rebuilt))
    fixed_marks = list({*history.marks}.difference(open_marks))
    tried = flat[flat.overlap(history.uncovered(flat, fixed_marks)) == flat.lengths]
    faults = history.faults(with_peers, fixed_marks, requests.withdrawn)
    rebuilder = job.rebuilder(with_peers, faults)
    rebuilt = Spans.join(requests.rebuilt, rebuilder.avoiding(requests.rebuilt).rebuild(tried))
    rejected, n_writes = (
        replace(found, spans=flat[flat.overlap(rebuilt) == 0]),
        job.samples.n_writes,
    )
    bridged = bridge_all(job.samples, rejected, rebuilder.good, history.bridged)
    bridged = bridged[np.isin(bridged.rows, rebuilder.good)]
    has_bridged = len(bridged) > 0 and job.samples.n_writes > n_writes
    return _Mended(flat, open_marks, tried, rebuilt, rejected, bridged, has_bridged)


def _write_marks(run: _Scanned, mended: _Mended) -> tuple[list[Mark], list[Stretch]]:
    """Update the annotations. Return the marks that stay, and the newly marked time."""
    job, history, found, withdrawn = *run[:3], run.requests.withdrawn
    raw, spans = job.inst, mended.rejected.spans
    # No NaN is left once they are bridged.
    bridged = replace(spans, reasons=np.full(len(spans), STUCK))
    rejected = replace(mended.rejected, spans=bridged).stretches()
    nan = found.spans[found.spans.reasons == NON_FINITE]
    kept = history.kept_marks(mended.open_marks, rejected, nan)
    new = history.without_a_mark(rejected, kept, mended.open_marks, withdrawn)
    plan = plan_annotations(raw, found, new, kept)

    labels, outdated = _plan_label(run, mended)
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
    return kept, new


def _plan_label(run: _Scanned, mended: _Mended) -> tuple[Plan, list[int]]:
    """Return the annotations of rebuilt time to add, and the earlier ones to delete.

    No label, or one that rejects, also holds for what earlier repairs have rebuilt.
    """
    job, history, raw = run.job, run.history, run.job.inst
    if job.label and not job.label_rejects:
        # A label goes if its samples were flat after all, on every channel that it names.
        is_true = 2 * history.labelled.overlap(mended.flat) <= history.labelled.lengths
        return job.plan_label(mended.rebuilt), [*{*history.labels} - {*history.labels[is_true]}]
    all_rebuilt = _all_rebuilt(run, mended)
    is_event = ~begins_with(raw, ["bad", "edge"])
    named, annotations = history.named_by(
        is_event & has_our_edges(raw, raw.info["sfreq"]).any(axis=1)
    )
    outdated = [*annotations[named.overlap(all_rebuilt) == named.lengths], *history.labels]
    theirs = history.rejected_by_others(job.is_requested)
    is_in_use = intervals.overlap(all_rebuilt.times, theirs) < all_rebuilt.lengths
    return job.plan_label(all_rebuilt[is_in_use]), outdated


def _all_rebuilt(run: _Scanned, mended: _Mended) -> Spans:
    """Return what this repair and earlier ones have rebuilt, each stretch once."""
    recorded, labelled = run.job.change.marks.rebuilt, run.history.labelled
    if not run.job.label or run.job.label_rejects:
        # Their annotations are about to go, and only the record can then tell of them.
        is_unknown = labelled.overlap(Spans.join(recorded, mended.flat)) == 0
        recorded = Spans.join(recorded, labelled[is_unknown])
    return Spans.join(mended.rebuilt, recorded[recorded.overlap(mended.rebuilt) == 0])


def _note_changes(run: _Scanned, mended: _Mended, kept: list[Mark], new: list[Stretch]) -> None:
    """Put all that this repair did to a run into what will be its record."""
    job, change = run.job, run.job.change
    # A bridge that takes in an outage has nothing to be rebuilt from, whatever max_error is.
    is_stretch = mended.bridged.overlap(mended.flat) == mended.bridged.lengths
    bridged = replace(mended.bridged, limits=np.where(is_stretch, 0, np.inf))
    bridged = Spans.join(change.marks.bridged, bridged)
    refused_at = np.where(bridged.overlap(mended.tried) > 0, job.max_error, 0)
    bridged = replace(bridged, limits=np.maximum(bridged.limits, refused_at))
    change.marks.bridged = bridged[bridged.overlap(mended.rebuilt) == 0]
    change.marks.rebuilt = _all_rebuilt(run, mended)
    change.marks.last_repair = job.checksum()
    change.note_stretches([stretch for mark in kept for stretch in mark.stretches], new)
    change.rebuilt, change.rejects_rebuilt = mended.rebuilt, job.label_rejects
    change.has_bridged = mended.has_bridged
    n_outages = sum(stretch.channel is None for stretch in change.marks.stretches)
    log_outcome(mended.rebuilt, len(change.marks.stretches) - n_outages, n_outages)
