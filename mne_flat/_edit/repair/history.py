"""What is marked on a Raw already and by whom, and which of our marks a repair may remove.

In doubt, a mark stays. A mark is *open*, and may be removed, only while each segment that it
covers is still flat. It goes once all of those have been reconstructed.
"""

from dataclasses import replace
from itertools import compress

import numpy as np

from ..._findings.findings import Findings, Segment, outage_times, spans_of, times_of
from ..._findings.spans import NO_SPANS, NON_FINITE, Spans
from ..._provenance.marks import Mark, read_marks, recognized
from ..._read.annotations import (
    EDGE_LABEL,
    FLAT_LABEL,
    REPAIRED_LABEL,
    annotation_times,
    begins_with,
    is_called,
    is_under_edge,
)
from ..._read.channels import good_data_channels
from ..._util import intervals
from ..._util.aliases import Bools, Ints
from ..._util.mne_internals import loaded_samples
from ..jumps import Jumps
from ..marking import flags_of
from .job import RepairJob
from .samples import UnsuitableSamples


class History:
    """The record and the annotations of a Raw, as they were before this repair."""

    def __init__(self, job: RepairJob) -> None:
        self._raw = raw = job.inst
        self._job, self._record = job, job.change.record
        self.marks = read_marks(raw, self._record.segments, self._record.rates)
        self.times, self._is_bad = annotation_times(raw), begins_with(raw, ["bad"])
        self._is_joint = begins_with(raw, ["edge"]) & ~is_called(raw, EDGE_LABEL)
        # Nothing was recorded in these, and MNE's filters leave them out.
        self._is_skip = begins_with(raw, ["bad_acq_skip"])
        is_edge = is_called(raw, EDGE_LABEL) & (intervals.lengths(self.times) > 0)
        # The indices of our EDGE annotations.
        self.edges = np.flatnonzero(is_edge)
        # A span for each channel of each repaired_flat, and the index of that annotation.
        self.labelled, self.label_indices = self.named_by(is_called(raw, REPAIRED_LABEL))
        # All time that was reconstructed, by the record or by those labels.
        self.made_up = Spans.join(self._record.reconstructed, self.labelled)
        self.ramped = self._record.ramped

    @property
    def is_ours(self) -> Bools:
        """Flags over the annotations: our marks. Before ``recognize``, the doubtful too."""
        return flags_of(self.marks, self._raw)

    def recognize(self, found: Findings) -> None:
        """Keep the marks that the record or a scan shows to be ours, with their segments."""
        self.marks = [mark for mark in recognized(self.marks, self._raw, found) if mark.is_ours]

    def named_by(self, which: Bools) -> tuple[Spans, Ints]:
        """Return a span for each channel of the flagged annotations, and whose each is."""
        rows = {name: row for row, name in enumerate(self._raw.ch_names)}
        names = self._raw.annotations.ch_names
        pairs = [(i, rows[x]) for i in np.flatnonzero(which) for x in names[i] if x in rows]
        owners, named_rows = np.array(pairs, np.int64).reshape(-1, 2).T
        return Spans.of(named_rows, self.times[owners]), owners

    def rejected_by_others(self, apart_from: Bools) -> Ints:
        """Return the time under the BAD annotations that are not ours."""
        return intervals.merge(self.times[self._is_bad & ~self.is_ours & ~apart_from])

    def uncovered(self, spans: Spans, marks: list[Mark]) -> Spans:
        """Return the parts of the spans that these marks do not cover on their channel."""
        named, for_all = self._coverage(marks)
        return spans.without(named).outside(for_all)

    def unsuitable_samples(
        self, found: Findings, staying: list[Mark], apart_from: Bools
    ) -> UnsuitableSamples:
        """Return what must not be learned from: flat, rejected, and made-up samples.

        ``staying`` are our marks that will not be removed, and ``apart_from`` flags the BAD
        annotations of others that do not count.
        """
        named, for_all = self._coverage(staying)
        lost = np.r_[
            for_all, self.times[self._is_joint | self._is_skip], outage_times(found.outages)
        ]
        theirs, lost = self.rejected_by_others(apart_from), intervals.merge(lost)
        by_channel = Spans.join(found.spans, named, self.made_up, self.ramped.spans)
        return UnsuitableSamples(
            by_channel,
            intervals.merge(np.r_[lost, theirs]),
            intervals.subtract(theirs, lost)[0],
        )

    def hidden_by_others(self, found: Findings, flat: Spans, withdrawn: Bools) -> Findings:
        """Return where the ``flat`` time and the outages go on under others' annotations.

        A scan leaves that time out. Left as it is, it would meet the repaired time in a step.
        """
        theirs = self.rejected_by_others(apart_from=withdrawn | self._is_skip)
        widened = np.r_[flat.times, outage_times(found.losses)] + np.array([-1, 1])
        if not intervals.overlap(widened, theirs).any():
            return replace(found, spans=NO_SPANS, outages=())
        scan = self._job.scan(self._is_bad & ~self._is_skip).of_picks
        hidden = scan.spans[~scan.is_whole_channel()].within(theirs).without(self.made_up)
        joined = Spans.join(flat, hidden).merged()
        hidden = hidden[hidden.overlap(joined[joined.overlap(flat) > 0]) > 0]
        known = intervals.merge(outage_times(found.losses))
        outages = [
            outage._replace(start=start, stop=stop)
            for outage in scan.losses
            if intervals.overlap(outage_times([outage]), known)[0]
            for start, stop in intervals.intersect(outage_times([outage]), theirs)[0].tolist()
        ]
        return replace(found, spans=hidden, outages=tuple(outages))

    def corrected(self, found: Findings) -> Findings:
        """Correct a scan by what earlier calls have done, which the scan cannot know.

        Earlier decisions on channels stand, marked runs that are too short for a scan are
        added, what a repair has written is no fault, and a segment ends where its mark does.
        """
        is_reviewed = self._record.is_reviewed
        # A channel that was marked for NaN stays bad if it has too little else.
        overruled = [name for name in found.marked if name not in self._job.for_nan]
        found = found.with_good(
            overruled if is_reviewed else self._bad_only_if_marks_count(found)
        )
        found = replace(found, spans=Spans.join(found.spans, self._too_short_for_a_scan(found)))
        found = self._cut_to_marks(self._without_our_work(found), takes_new=not is_reviewed)
        return replace(found, spans=Spans.join(found.spans, self._unlisted_nan(found)))

    def open_marks(self, found: Findings, flat: Spans) -> list[Mark]:
        """List the marks whose segments all lie within ``flat`` or an outage."""
        segments = list({segment for mark in self.marks for segment in mark.segments})
        outages = intervals.merge(outage_times(found.losses))
        times = times_of(segments)
        is_outage = np.array([segment.channel is None for segment in segments], bool)
        in_outage = intervals.overlap(times, outages) == intervals.lengths(times)
        still_flat = {*compress(segments, is_outage & in_outage)}
        present = [segment for segment in segments if segment.channel in found.scanned]
        spans = spans_of(present, self._raw.ch_names)
        still_flat.update(compress(present, spans.overlap(flat) == spans.lengths))
        return [
            mark
            for mark in self.marks
            if mark.segments
            and not self._was_left_unfiltered(mark)
            and all(
                segment in still_flat and not segment.may_have_spread
                for segment in mark.segments
            )
        ]

    def kept_marks(self, open_marks: list[Mark], left: list[Segment], nan: Spans) -> list[Mark]:
        """List the marks that stay on the Raw.

        A mark that is not open always stays. An open one stays if all its segments are
        ``left`` rejected, unless it lost the names of its channels under an EDGE annotation and
        must be written anew. One that covered ``nan`` on a channel becomes a plain flat mark,
        since a ramp has replaced the NaN.
        """
        may_go, remaining, kept = set(open_marks), set(left), []
        was_nan = intervals.overlap(self.times, intervals.merge(nan.times)) > 0
        was_cut = intervals.overlap(self.times, intervals.merge(self.times[self.edges])) > 0
        for mark in self.marks:
            has_outage = any(segment.channel is None for segment in mark.segments)
            lacks_names = was_cut[mark.index] and not has_outage
            if mark not in may_go or (remaining.issuperset(mark.segments) and not lacks_names):
                is_mended = was_nan[mark.index] and not has_outage
                kept.append(replace(mark, label=FLAT_LABEL) if is_mended else mark)
        return kept

    def without_a_mark(
        self, left: list[Segment], kept: list[Mark], open_marks: list[Mark], withdrawn: Bools
    ) -> list[Segment]:
        """List the segments that no kept mark is there for, and nothing else rejects."""
        served = {segment for mark in kept for segment in mark.segments}
        staying = list({*self.marks}.difference(open_marks))
        named, for_all = self._coverage(staying)
        rejected = intervals.merge(np.r_[for_all, self.rejected_by_others(withdrawn)])
        lacking = [segment for segment in left if segment not in served]
        on_channels = [segment for segment in lacking if segment.channel]
        spans = spans_of(on_channels, self._raw.ch_names)
        covered = {*compress(on_channels, spans.overlap(named) == spans.lengths)}
        times = times_of(lacking)
        is_bare = intervals.overlap(times, rejected) < intervals.lengths(times)
        return [segment for segment in compress(lacking, is_bare) if segment not in covered]

    def needed_edges(self) -> Ints:
        """Return the EDGE annotations under which a good channel still has a jump or NaN."""
        good, times = good_data_channels(self._raw.info), self.times[self.edges]
        if not (len(times) and len(good)):
            return self.edges[:0]
        jumps = Jumps(self._raw, good, intervals.merge(self.times[self.is_ours]))
        is_harmful = jumps.are_harmful(np.tile(good, len(times)), times.repeat(len(good), 0))
        has_nan = [not np.isfinite(self._job.samples.read(good, *x)).all() for x in times]
        has_jump = is_harmful.reshape(len(times), -1).any(axis=1)
        return self.edges.compress(has_jump | np.array(has_nan))

    def _was_left_unfiltered(self, mark: Mark) -> bool:
        """Tell whether a filter has skipped the time of a mark on the other channels too.

        Version 0.3 put an EDGE annotation on the dropout of a single channel. If the Raw was
        filtered since, all channels jump there, and the mark must stay.
        """
        times = np.array([[mark.start, mark.stop]])
        if not (mark.channels and len(self.edges) and is_under_edge(self._raw, times)[0]):
            return False
        others = good_data_channels(self._raw.info, mark.channels)
        jumps = Jumps(self._raw, others, intervals.merge(self.times[self.is_ours]))
        return bool(jumps.are_harmful(others, times.repeat(len(others), axis=0)).any())

    def _coverage(self, marks: list[Mark]) -> tuple[Spans, Ints]:
        """Return what marks cover on the channels that they name, and on all."""
        named = [Segment(name, x.start, x.stop) for x in marks for name in x.channels]
        for_all = [Segment(None, x.start, x.stop) for x in marks if not x.channels]
        return spans_of(named, self._raw.ch_names), intervals.merge(times_of(for_all))

    def _bad_only_if_marks_count(self, found: Findings) -> list[str]:
        """List the channels that this scan calls bad, although an earlier one kept them.

        They pass the limit of flat time only because the scan has looked under our annotations.
        """
        spans = found.spans
        n_rows = len(found.ch_names)
        is_nan = found.spans.reasons == NON_FINITE
        unmarked = Spans.join(spans[is_nan], self.uncovered(spans[~is_nan], self.marks))
        shares = unmarked.totals(n_rows) / spans.totals(n_rows)
        return [
            name
            for name, cause in found.causes.items()
            if cause.declaration.is_by_flat_time
            and name not in self._raw.info["bads"]
            and cause.numbers["percent"] * shares[found.ch_names.index(name)]
            < cause.numbers["limit"]
        ]

    def _too_short_for_a_scan(self, found: Findings) -> Spans:
        """Return the constant runs that a table or other options marked, and the scan lacks."""
        marked = (segment for mark in self.marks for segment in mark.segments)
        spans = spans_of(
            (segment for segment in marked if segment.channel in found.scanned),
            self._raw.ch_names,
        )
        spans, data = spans[spans.lengths > 1], loaded_samples(self._raw)
        sizes = [np.ptp(data[row, start:stop]) for row, (start, stop), *_ in spans.entries()]
        return spans[np.array(sizes) == 0].without(found.spans)

    def _unlisted_nan(self, found: Findings) -> Spans:
        """Return the NaN that no finding covers, as in an outage that a reviewer has overruled.

        It will be replaced in any case, and must not pass for data then.
        """
        runs = self._job.samples.non_finite(found.picks)
        nan = Spans.join(*(Spans.of([row] * len(x), x, NON_FINITE) for row, x in runs))
        excused = np.r_[outage_times(found.outages), self.rejected_by_others(self.is_ours)]
        return nan.without(found.spans).outside(intervals.merge(excused))

    def _without_our_work(self, found: Findings) -> Findings:
        """Drop the findings that are only the lines and predictions of earlier repairs.

        A ramped segment is added again if this repair allows a larger error than the one that
        refused it.
        """
        # A label proves nothing, so only what the record knows counts as done.
        if not len(done := Spans.join(self._record.reconstructed, self.ramped.spans)):
            return found
        # A line takes in the sample beside each end of a ramp.
        spans, whole = found.spans, found.spans.merged()
        whole = replace(whole, times=(whole.times + np.array([-1, 1])).clip(0))
        is_done = spans.overlap(whole[whole.overlap(done) > 0]) > 0
        is_retried = self.ramped.errors < self._job.max_error
        is_retried &= np.isin(self.ramped.spans.rows, found.picks)
        theirs = self.rejected_by_others(apart_from=self.is_ours)
        again = self.ramped.spans[is_retried].outside(theirs)
        good = good_data_channels(self._raw.info, found.references)
        struck, parents = found.outage_spans(found.outages, good)
        unramped = set(parents[struck.overlap(done) == 0].tolist())
        outages = [
            x for i, x in enumerate(found.outages) if x.reason == NON_FINITE or i in unramped
        ]
        spans = Spans.join(spans[~is_done | (spans.reasons == NON_FINITE)], again)
        return replace(found, spans=spans, outages=tuple(outages))

    def _cut_to_marks(self, found: Findings, takes_new: bool) -> Findings:
        """Trim each finding to our marks over it, since a ramp has no sharp edges.

        A finding of which the marks cover half or less is a new fault, and is kept whole if
        ``takes_new``. NaN is always kept whole.
        """
        spans, is_nan = found.spans, found.spans.reasons == NON_FINITE
        whole = spans[~is_nan].merged()
        is_new = takes_new & (
            2 * whole.overlap(self.uncovered(whole, self.marks)) >= whole.lengths
        )
        excess = self.uncovered(whole[~is_new], self.marks)
        for_all, outages = self._coverage(self.marks)[1], []
        for outage in found.outages:
            marked = intervals.intersect(np.array([outage[:2]]), for_all)[0]
            is_other = (
                takes_new and 2 * intervals.lengths(marked).sum() <= outage.stop - outage.start
            )
            if outage.reason == NON_FINITE or is_other:
                outages.append(outage)
            else:
                outages += [outage._replace(start=a, stop=b) for a, b in marked.tolist()]
        spans = Spans.join(spans[is_nan], spans[~is_nan].without(excess))
        return replace(found, spans=spans, outages=tuple(outages))
