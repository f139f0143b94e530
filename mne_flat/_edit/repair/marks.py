"""What a Raw's annotations say before a repair, and must say after it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import mne
import numpy as np

from ..._findings.findings import Findings
from ..._findings.plan import Plan, plan_annotations
from ..._findings.spans import NO_SPANS, NON_FINITE, STUCK, Spans
from ..._read.annotations import (
    EDGE_LABEL,
    FLAT_LABEL,
    NAN_LABEL,
    REPAIRED_LABEL,
    annotation_times,
    has_channels,
    is_ours,
    labelled,
    named_rows,
)
from ..._util import intervals
from ..._util.aliases import Bools, Ints
from ..._util.mne_internals import event_times
from .. import marking
from ..filter_edges import plan_edges
from .rebuilding import Faults


class Marks:
    """The annotations of a Raw, as they are now. Ours name channels, or else are outages."""

    def __init__(self, raw: mne.io.BaseRaw) -> None:
        self._raw, self._times = raw, annotation_times(raw)
        ours, named = is_ours(raw), has_channels(raw)
        self._is_own, self._is_outage = ours & named, ours & ~named
        self._own, self._owners = annotated_spans(raw, self._is_own)
        self._repaired = annotated_spans(raw, labelled(raw, [REPAIRED_LABEL]))[0]

    def settle(self, findings: Findings) -> Findings:
        """Keep findings to what was marked, since a bridge has no sharp edges to find again."""
        spans = findings.spans
        broken, spans = spans[spans.reasons == NON_FINITE], spans[spans.reasons != NON_FINITE]
        spans = spans.without(self._repaired)
        whole = spans.merged()
        marked = whole[2 * whole.overlap(self._own) > whole.lengths]
        spans = Spans.join(broken, spans.without(marked.without(self._own)))
        spans = spans.without(self._grown_into_padding(whole, findings.pad))

        down, outages = intervals.merge(self._times[self._is_outage]), []
        for outage in findings.outages:
            pieces = intervals.intersect(times := np.array([outage[:2]]), down)[0]
            if 2 * intervals.lengths(pieces).sum() <= outage.stop - outage.start:
                pieces = times
            outages += [outage._replace(start=a, stop=b) for a, b in pieces.tolist()]
        return replace(findings, spans=spans, outages=tuple(outages))

    def _grown_into_padding(self, spans: Spans, pad: int) -> Spans:
        """Return the live sample at each end of a level bridge, which a scan takes for flat."""
        both_ends, padded = 2, self._own[self._own.lengths > 2 * pad]
        if pad <= both_ends:
            return NO_SPANS
        inner = replace(padded, times=padded.times + np.array([pad, -pad]))
        inside = spans.overlap(inner)
        return spans[(inside > 0) & (spans.lengths - inside <= both_ends)].without(inner)

    def faults(self, spans: Spans, outages: Ints) -> Faults:
        """Add the time that is rejected, or was made up, to what the scan found."""
        # Our marks add nothing to what they were made from, but for padding.
        is_new = ~self._is_own & ~(
            self._is_outage & (intervals.overlap(self._times, outages) > 0)
        )
        shared = np.r_[
            self._times[labelled(self._raw, ["bad", "edge"], [EDGE_LABEL]) & is_new], outages
        ]
        unseen = self._own[self._own.overlap(spans) == 0]
        own = Spans.join(spans, unseen, self._repaired)
        return Faults(own, intervals.merge(shared))

    def plan_rejection(self, findings: Findings) -> Plan:
        """Give each span a mark of its own, which outlasts that of another channel."""
        spans = findings.spans[findings.spans.overlap(self._own) < findings.spans.lengths]
        rejected = intervals.merge(self._times[labelled(self._raw, ["bad"]) & ~self._is_own])
        # No NaN is left once they are bridged.
        spans = replace(spans, reasons=np.full(len(spans), STUCK))
        return plan_annotations(replace(findings, spans=spans), self._raw, rejected)

    def withdraw(self, found: Spans, rebuilt: Spans) -> None:
        """Delete our annotations over rebuilt spans, unless they hold what was not found."""
        outdated = self._owners[self._own.overlap(rebuilt) > 0]
        needed = self._owners[self._own.overlap(found) == 0]
        # BAD_NAN on some channels is no longer true, and makes way for BAD_flat.
        labels = np.array(self._raw.annotations.description.tolist(), str)
        outdated = np.r_[outdated, np.flatnonzero(self._is_own & (labels == NAN_LABEL))]
        if len(indices := np.setdiff1d(outdated, needed)):
            self._raw.annotations.delete(indices)


def annotated_spans(raw: mne.io.BaseRaw, which: Bools) -> tuple[Spans, Ints]:
    """Return a span for each channel that some annotations name, and its annotation."""
    owners, rows = named_rows(raw, which)
    return Spans.of(rows, annotation_times(raw)[owners]), owners


@contextmanager
def hidden(raw: mne.io.BaseRaw, which: Bools) -> Iterator[None]:
    """Take some annotations off a Raw for a while."""
    state = vars(raw.annotations.copy())
    try:
        raw.annotations.delete(np.flatnonzero(which))
        yield
    finally:
        vars(raw.annotations).update(state)


def renew_edges(raw: mne.io.BaseRaw, left: Findings) -> None:
    """Keep EDGE annotations over those of our marks alone that still hold a jump.

    That is a rail that the signal jumped to, or time that a filter has skipped since ``find``.
    """
    notes, samples = raw.annotations, annotation_times(raw)
    is_own = is_ours(raw)
    is_treated = np.array([left.scanned.issuperset(names) for names in notes.ch_names], bool)
    ours: Plan = {
        (FLAT_LABEL, int(samples[index, 0]), int(samples[index, 1])): list(
            notes.ch_names[index]
        )
        for index in np.flatnonzero(is_own & is_treated)
    }
    is_edge = np.array([label == EDGE_LABEL for label in notes.description], bool)
    # Under a mark that we no longer know as ours, nothing has been bridged.
    foreign = intervals.merge(samples[labelled(raw, [FLAT_LABEL, NAN_LABEL]) & ~is_own])
    is_outdated = is_edge & is_treated & (intervals.overlap(samples, foreign) == 0)
    if is_outdated.any():
        notes.delete(np.flatnonzero(is_outdated))
    marking.annotate(raw, plan_edges(left, raw, ours).plan)


def plan_repaired(ch_names: Sequence[str], rebuilt: Spans) -> Plan:
    """Let the channels that were rebuilt at the same samples share an annotation."""
    plan: Plan = {}
    for row, (start, stop), *_ in rebuilt.entries():
        plan.setdefault((REPAIRED_LABEL, start, stop), []).append(ch_names[row])
    return plan


def has_own_time(epochs: mne.BaseEpochs, rebuilt: Spans, found: Spans) -> Bools:
    """Flag the rebuilt spans whose annotation would fall in no epoch that was healthy.

    Annotations go by time, and the epochs of an EpochsArray all lie at about the same time.
    """
    length = len(epochs.times)
    firsts = np.round(event_times(epochs) * epochs.info["sfreq"]).astype(np.int64)
    flags = np.ones(len(rebuilt), bool)
    for index, (row, (start, stop), *_) in enumerate(rebuilt.entries()):
        epoch, middle = divmod((start + stop) // 2, length)
        places = firsts[epoch] + middle - firsts
        struck = np.flatnonzero((places >= 0) & (places < length))
        flags[index] = np.isin(struck, found.times[found.rows == row, 0] // length).all()
    return flags
