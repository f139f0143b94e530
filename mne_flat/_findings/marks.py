"""Our BAD annotations on a Raw, each with the flat time that it is there for."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass, field, replace

import mne
import numpy as np

from .._read.annotations import (
    EDGE_LABEL,
    FLAT_LABEL,
    NAN_LABEL,
    annotation_times,
    has_channels,
    has_our_duration,
    has_our_edges,
    is_called,
    is_under_edge,
    rounding_by_fif,
)
from .._read.channels import good_data_channels, with_partners
from .._util import intervals
from .findings import Findings, Stretch, outage_times, times_of
from .spans import INTERPOLATED, WEAK

# In samples: resampling rounds a stretch and its mark differently, and a line has two ends.
_SLACK = 1


@dataclass(eq=False)
class Mark:
    """One annotation. It has no stretches as long as nothing shows what it is for."""

    label: str
    start: int
    stop: int
    channels: tuple[str, ...]  # none stands for all
    stretches: list[Stretch] = field(default_factory=list)
    index: int = -1  # among the annotations
    # If saving has spoiled our inset, how many samples the edges can be off. It may be ours.
    moved_by: float = 0.0

    @classmethod
    def over(cls, stretch: Stretch) -> Mark:
        """Return the mark for one stretch."""
        label = NAN_LABEL if stretch.is_nan else FLAT_LABEL
        channels = (stretch.channel,) if stretch.channel else ()
        return cls(label, stretch.start, stretch.stop, channels, [stretch])

    @property
    def is_ours(self) -> bool:
        """Whether its edges, or else the samples under it, show that we wrote it."""
        return not self.moved_by or bool(self.stretches)

    def padded(self, pad: int) -> tuple[int, int]:
        """Return edges that lie at least so far from its stretches."""
        return (
            min([self.start, *(own.start - pad for own in self.stretches)]),
            max([self.stop, *(own.stop + pad for own in self.stretches)]),
        )


def read_marks(raw: mne.io.BaseRaw, recorded: list[Stretch], rates: list[float]) -> list[Mark]:
    """List the marks that are or may be ours, and give each its ``recorded`` stretches.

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
    for mark, stretches in _share_out(recorded, exact).items():
        # The record knows it, so no file has rounded it.
        mark.stretches, mark.moved_by = stretches, 0
    return marks


def recognise(marks: list[Mark], raw: mne.io.BaseRaw, found: Findings) -> None:
    """Give the marks that the record lacks their stretches, if they lie squarely on those.

    ``found`` is from a scan that looked under them. The samples outlast every format.
    """
    if not (unknown := [mark for mark in marks if not mark.stretches]):
        return
    squared = {true: mark for mark in unknown if (true := _squared(mark, raw, found))}
    stretches = found.keeping(found.marked).stretches(raw.info["bads"])
    # A filter may have skipped the time under EDGE since, on every channel. Version 0.3 also
    # cut at the dropout of one channel, and for those a repair looks at the other channels.
    is_cut = is_under_edge(
        raw, times_of(stretches), is_called(raw, EDGE_LABEL) & ~has_channels(raw)
    )
    skipped = {stretch for stretch, flag in zip(stretches, is_cut, strict=True) if flag}
    # A line may be our bridge over an outage, of which a scan sees only a part.
    lines = intervals.merge(
        found.spans.times[np.isin(found.spans.reasons, [INTERPOLATED, WEAK])]
    )
    saw_all = set(good_data_channels(raw.info)) <= set(found.picks)
    for square, own in _share_out(stretches, list(squared)).items():
        if square.channels:
            seen = with_partners((str(x.channel) for x in own), found.ch_names, found.ch_types)
            is_clear = set(square.channels) <= set(seen)
        else:
            is_clear = saw_all and not intervals.overlap(times_of(own), lines).any()
        # After re-referencing, other channels may hold the dropout too.
        is_doubted = not (is_clear and skipped.isdisjoint(own)) or bool(found.hidden_by)
        mark = squared[square]
        mark.stretches = [stretch._replace(is_doubted=is_doubted) for stretch in own]
        if mark.moved_by:
            mark.start, mark.stop = square.start, square.stop


def _squared(mark: Mark, raw: mne.io.BaseRaw, found: Findings) -> Mark | None:
    """Return a mark with its true edges, if it pads flat time alike at both ends."""
    # Any annotation may be rounded, but FIF keeps channels, so one with none is an outage.
    is_outage = mark.moved_by > _SLACK and not mark.channels
    flat = outage_times(found.losses) if is_outage else found.flat_times
    slack = max(mark.moved_by, _SLACK)
    edges = intervals.centred(flat, np.array([mark.start, mark.stop]), slack, raw.n_times)
    return replace(mark, start=edges[0], stop=edges[1]) if edges else None


def _share_out(stretches: list[Stretch], marks: list[Mark]) -> dict[Mark, list[Stretch]]:
    """Give each stretch to one mark over it: one that names it, and else the best centred."""
    ordered = sorted(stretches, key=lambda own: own.start)
    starts, rivals = [own.start for own in ordered], defaultdict(list)
    for mark in marks:
        first, last = (bisect_left(starts, edge) for edge in (mark.start - _SLACK, mark.stop))
        for own in ordered[first:last]:
            is_named = not mark.channels or own.channel in mark.channels
            if is_named and mark.start < own.stop <= mark.stop + _SLACK:
                before, after = own.start - mark.start, mark.stop - own.stop
                is_other_kind = own.is_nan != (mark.label == NAN_LABEL)
                rank = is_other_kind, not mark.channels, abs(before - after), abs(before)
                rivals[own].append((rank, mark))
    shares = defaultdict(list)
    for own, ranked in rivals.items():
        mark = min(ranked, key=lambda pair: pair[0])[1]
        start, stop = max(own.start, mark.start), min(own.stop, mark.stop)
        shares[mark].append(own._replace(start=start, stop=stop))
    return shares
