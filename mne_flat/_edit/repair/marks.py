"""What our annotations on a Raw say before a repair, and which of them must go after it."""

from __future__ import annotations

from dataclasses import replace

import mne
import numpy as np

from ..._findings.findings import Findings, outage_times
from ..._findings.plan import Plan, plan_annotations
from ..._findings.spans import NON_FINITE, STUCK, Spans
from ..._read.annotations import (
    EDGE_LABEL,
    FLAT_LABEL,
    NAN_LABEL,
    annotation_times,
    has_channels,
    is_ours,
    labelled,
    named_rows,
)
from ..._util import intervals
from ..._util.aliases import Bools, Ints
from ..._util.mne_internals import loaded_samples
from .. import marking
from .rebuilding import Faults


class Marks:
    """The annotations as they are now. One of ours that names no channel covers them all."""

    def __init__(self, raw: mne.io.BaseRaw) -> None:
        self.raw, self.times, self.is_ours = raw, annotation_times(raw), is_ours(raw)
        self.is_nameless = self.is_ours & ~has_channels(raw)
        self.named, self.owners = annotated_spans(raw, self.is_ours)

    def time_of(self, which: Bools) -> Ints:
        """Return the merged samples of some annotations."""
        return intervals.merge(self.times[which])

    def outside(self, spans: Spans, which: Bools | None = None) -> Spans:
        """Return the parts of the spans that our marks, or some of them, do not cover."""
        which = self.is_ours if which is None else which
        named, nameless = self.named[which[self.owners]], self.time_of(which & self.is_nameless)
        return spans.without(named).outside(nameless)

    def excused(self, findings: Findings) -> list[str]:
        """List the channels that are too often flat only if the time that we marked counts."""
        spans, n_rows = findings.spans, len(findings.ch_names)
        is_nan = spans.reasons == NON_FINITE
        left = Spans.join(spans[is_nan], self.outside(spans[~is_nan])).totals(n_rows)
        shares = dict(zip(findings.ch_names, left / spans.totals(n_rows), strict=True))
        return [
            name
            for name, (_, rule, numbers) in findings.causes.items()
            if rule == "flat time"
            and name not in self.raw.info["bads"]
            and numbers["percent"] * shares[name] < numbers["limit"]
        ]

    def settle(self, findings: Findings, is_reviewed: bool) -> Findings:
        """Keep findings to what was marked, since a bridge has no sharp edges to find again.

        What is mostly unmarked is new, and counts whole. After a review, only NaN is new.
        """
        spans, is_nan = findings.spans, findings.spans.reasons == NON_FINITE
        whole = spans[~is_nan].merged()
        is_old = is_reviewed | (2 * whole.overlap(self.outside(whole)) < whole.lengths)
        spans = Spans.join(spans[is_nan], spans[~is_nan].without(self.outside(whole[is_old])))
        down, outages = self.time_of(self.is_nameless), []
        for outage in findings.outages:
            pieces = intervals.intersect(times := np.array([outage[:2]]), down)[0]
            is_new = 2 * intervals.lengths(pieces).sum() <= outage.stop - outage.start
            if outage.reason == NON_FINITE or (is_new and not is_reviewed):
                pieces = times
            outages += [outage._replace(start=a, stop=b) for a, b in pieces.tolist()]
        return replace(findings, spans=spans, outages=tuple(outages))

    def faults(self, found: Findings, lasting: Bools, rebuilt: Spans) -> Faults:
        """Add the time that stays rejected, or was made up, to what the scan found."""
        theirs = labelled(self.raw, ["bad", "edge"], [EDGE_LABEL]) & ~self.is_ours
        shared = self.times[theirs | (lasting & self.is_nameless)]
        return Faults(
            Spans.join(found.spans, self.named[lasting[self.owners]], rebuilt),
            intervals.merge(np.r_[shared, outage_times(found.outages)]),
        )

    def one_valued(self, pad: int) -> Spans:
        """Return the named marks, less their padding, whose samples are all the same."""
        inner = replace(self.named, times=self.named.times + np.array([pad, -pad]))
        inner, data = inner[inner.lengths > 1], loaded_samples(self.raw)
        sizes = [np.ptp(data[row, start:stop]) for row, (start, stop), *_ in inner.entries()]
        return inner[np.array(sizes) == 0]

    def withdraw(self, left: Findings, changed: Spans, lasting: Bools, edges: Bools) -> None:
        """Delete these edges, and our marks over what was rebuilt or is no longer NaN."""
        notes, times = self.raw.annotations, [(a, b) for a, b in self.times.tolist()]
        outdated = intervals.overlap(self.times, intervals.merge(changed.times)) > 0
        outdated &= self.is_nameless
        outdated[self.owners[self.named.overlap(changed) > 0]] = True
        relabelled = outdated & lasting & labelled(self.raw, [NAN_LABEL])
        plan = {
            (FLAT_LABEL, *times[i]): [*notes.ch_names[i]] for i in np.flatnonzero(relabelled)
        }
        # Marks over the same samples become one, as they do without an earlier find.
        fresh = {key[1:] for key in self._plan(left, left.spans, self.is_ours)}
        outdated |= np.array([pair in fresh for pair in times], bool) & ~self.is_nameless
        notes.delete(np.flatnonzero((outdated & self.is_ours & ~lasting) | relabelled | edges))
        marking.annotate(self.raw, plan)

    def lacking(self, left: Findings) -> Plan:
        """Give each span a mark of its own, which outlasts that of another channel."""
        spans = left.spans[left.spans.overlap(self.outside(left.spans)) > 0]
        return self._plan(left, spans, self.is_ours & ~self.is_nameless)

    def _plan(self, left: Findings, spans: Spans, ignored: Bools) -> Plan:
        # No NaN is left once they are bridged.
        spans = replace(spans, reasons=np.full(len(spans), STUCK))
        rejected = self.time_of(labelled(self.raw, ["bad"]) & ~ignored)
        return plan_annotations(replace(left, spans=spans), self.raw, rejected)


def annotated_spans(raw: mne.io.BaseRaw, which: Bools) -> tuple[Spans, Ints]:
    """Return a span for each channel that some annotations name, and its annotation."""
    owners, rows = named_rows(raw, which)
    return Spans.of(rows, annotation_times(raw)[owners]), owners
