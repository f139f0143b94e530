"""Our BAD annotations on a Raw, each with the flat time that it is there for."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass, field, replace
from itertools import compress

import mne
import numpy as np

from .._findings.findings import Findings, Segment, outage_times, times_of
from .._findings.spans import INTERPOLATED, WEAK
from .._read.annotations import (
    EDGE_LABEL,
    FLAT_LABEL,
    NAN_LABEL,
    annotation_times,
    has_channels,
    is_called,
    is_under_edge,
)
from .._read.channels import good_data_channels, with_partners
from .._util import intervals
from .timing import has_our_duration, has_our_edges, rounding_by_fif

# In samples: resampling rounds a segment and its mark differently, and a line has two ends.
_SLACK = 1


@dataclass(eq=False)
class Mark:
    """One BAD annotation of ours that is on a Raw, or is about to be.

    It may be wider than its segments, by ``pad`` and ``min_gap``, and may cover several. One
    that was read from a file has no segments until a scan has shown what lies under it.
    """

    label: str
    start: int
    stop: int
    channels: tuple[str, ...]  # none stands for all
    segments: list[Segment] = field(default_factory=list)
    index: int = -1  # among the annotations
    # We write edges slightly inside whole samples, and know our annotations by that. If a file
    # has rounded them, this is how many samples they can be off, and the mark may not be ours.
    moved_by: float = 0.0

    @classmethod
    def over(cls, segment: Segment) -> Mark:
        """Return the mark for one segment."""
        label = NAN_LABEL if segment.is_nan else FLAT_LABEL
        channels = (segment.channel,) if segment.channel else ()
        return cls(label, segment.start, segment.stop, channels, [segment])

    @property
    def is_ours(self) -> bool:
        """Whether the record, or flat samples under it, show that we wrote it.

        Its edges alone prove nothing: one in twenty of other people's lie as ours do.
        """
        return bool(self.segments)

    def padded(self, pad: int) -> tuple[int, int]:
        """Return edges that lie at least so far from its segments."""
        return (
            min([self.start, *(segment.start - pad for segment in self.segments)]),
            max([self.stop, *(segment.stop + pad for segment in self.segments)]),
        )


def read_marks(raw: mne.io.BaseRaw, recorded: list[Segment], rates: list[float]) -> list[Mark]:
    """List the marks that are or may be ours, and give each its ``recorded`` segments.

    ``rates`` are those at which we have annotated, before any resampling.
    """
    notes, times = raw.annotations, annotation_times(raw)
    is_cropped = times == [0, raw.n_times]
    is_exact = np.zeros(len(notes), bool)
    for rate in {raw.info["sfreq"], *rates}:
        is_exact |= (has_our_edges(raw, rate) | is_cropped).all(axis=1)
    rounding = rounding_by_fif(raw)
    may_be_moved = (rounding > 0) | has_our_duration(raw)
    moved_by = np.where(is_exact & (rounding == 0), 0, _SLACK + rounding)
    marks = []
    for i in np.flatnonzero(is_called(raw, FLAT_LABEL, NAN_LABEL) & (is_exact | may_be_moved)):
        start, stop = times[i].tolist()
        label, channels = str(notes.description[i]), tuple(notes.ch_names[i])
        marks.append(Mark(label, start, stop, channels, index=int(i), moved_by=moved_by[i]))

    exact = [mark for mark in marks if is_exact[mark.index]]
    for mark, segments in _assign_to_marks(recorded, exact).items():
        # The record knows it, so no file has rounded it.
        mark.segments, mark.moved_by = segments, 0
    return marks


def recognized(marks: list[Mark], raw: mne.io.BaseRaw, scan: Findings) -> list[Mark]:
    """Return the marks, with segments for those that the record lacks and the samples explain.

    A file keeps our annotations but not the record. ``scan`` has ignored these annotations,
    and so shows the flat time under them.
    """
    if not (unknown := [mark for mark in marks if not mark.segments]):
        return marks
    originals = {x: mark for mark in unknown if (x := _snapped_to_flat_time(mark, raw, scan))}
    segments = scan.with_good(scan.marked).segments(raw.info["bads"])
    # A filter may have skipped the time under EDGE since, on every channel. Version 0.3 also
    # cut at the dropout of one channel, and for those a repair looks at the other channels.
    is_nameless_edge = is_called(raw, EDGE_LABEL) & ~has_channels(raw)
    is_cut = is_under_edge(raw, times_of(segments), is_nameless_edge)
    unfiltered = set(compress(segments, is_cut))
    # A line may be our ramp over an outage, of which a scan sees only a part.
    lines = intervals.merge(scan.spans.times[np.isin(scan.spans.reasons, [INTERPOLATED, WEAK])])
    saw_all = set(good_data_channels(raw.info)) <= set(scan.picks)
    explained = {}
    for snapped, under in _assign_to_marks(segments, list(originals)).items():
        if snapped.channels:
            seen = with_partners((str(x.channel) for x in under), scan.ch_names, scan.ch_types)
            is_all_seen = set(snapped.channels) <= set(seen)
        else:
            is_all_seen = saw_all and not intervals.overlap(times_of(under), lines).any()
        # After re-referencing, other channels may hold the dropout too.
        is_contained = is_all_seen and unfiltered.isdisjoint(under) and not scan.hidden_by
        mark = originals[snapped]
        explained[mark] = replace(
            snapped if mark.moved_by else mark,
            segments=[segment._replace(may_have_spread=not is_contained) for segment in under],
        )
    return [explained.get(mark, mark) for mark in marks]


def _snapped_to_flat_time(mark: Mark, raw: mne.io.BaseRaw, scan: Findings) -> Mark | None:
    """Return a mark with the edges that we gave it, before a file rounded them.

    We pad flat time equally at both ends. A mark that does not is someone else's: None.
    """
    # Any annotation may be rounded, but FIF keeps channels, so one with none is an outage.
    is_outage = mark.moved_by > _SLACK and not mark.channels
    flat = outage_times(scan.losses) if is_outage else scan.flat_times
    slack = max(mark.moved_by, _SLACK)
    edges = intervals.centered(flat, np.array([mark.start, mark.stop]), slack, raw.n_times)
    return replace(mark, start=edges[0], stop=edges[1]) if edges else None


def _assign_to_marks(segments: list[Segment], marks: list[Mark]) -> dict[Mark, list[Segment]]:
    """Give each segment to one mark over it: one that names it, and else the best centered."""
    ordered = sorted(segments, key=lambda segment: segment.start)
    starts, rivals = [segment.start for segment in ordered], defaultdict(list)
    for mark in marks:
        first, last = (bisect_left(starts, edge) for edge in (mark.start - _SLACK, mark.stop))
        for segment in ordered[first:last]:
            is_named = not mark.channels or segment.channel in mark.channels
            if is_named and mark.start < segment.stop <= mark.stop + _SLACK:
                before, after = segment.start - mark.start, mark.stop - segment.stop
                is_other_kind = segment.is_nan != (mark.label == NAN_LABEL)
                rank = is_other_kind, not mark.channels, abs(before - after), abs(before)
                rivals[segment].append((rank, mark))
    shares = defaultdict(list)
    for segment, ranked in rivals.items():
        mark = min(ranked, key=lambda pair: pair[0])[1]
        start, stop = max(segment.start, mark.start), min(segment.stop, mark.stop)
        shares[mark].append(segment._replace(start=start, stop=stop))
    return shares
