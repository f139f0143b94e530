"""Keep a filter from carrying the jump or the NaN of a stretch into the good time around it.

MNE filters the two sides of an EDGE annotation apart. That costs every channel some
distortion at the cut, so one is added only where the filter would do worse.
"""

from __future__ import annotations

from typing import NamedTuple

import mne
import numpy as np

from .._detect.measure.profile import probe_starts, row_quantile
from .._findings.findings import Findings, outage_times
from .._findings.plan import Plan
from .._read.annotations import EDGE_LABEL, NAN_LABEL, annotated, bad_time
from .._read.recording import Recording
from .._read.source import Source
from .._read.views import by_rate
from .._util import intervals
from .._util.aliases import Bools, Floats, Ints
from .._util.log import count

# In SDs of the channel. A smaller jump rings less than the cut would distort, and a dropout
# to zero in data without an offset stays below it.
_HARMFUL_JUMP = 10.0
# Half of MNE's filter for a high-pass at 1 Hz. It pads a shorter part with zeros, so that
# the offset of every channel rings there.
_SHORTEST_PART_SECONDS = 1.65
# A short part is off by half the signal's SD, which is too much for this share of the time.
_MANY_SHORT_PARTS = 0.2
# The SD is taken within pieces of this length, so that drift does not count.
_PIECE_SECONDS = 1.0


class Edges(NamedTuple):
    """The annotations to add, and what to say of those that would not help."""

    plan: Plan
    warnings: list[str]


def plan_edges(findings: Findings, raw: mne.io.BaseRaw, plan: Plan) -> Edges:
    """Choose the planned annotations that need an EDGE over the same samples."""
    if not plan:
        return Edges({}, [])
    times = np.array([key[1:] for key in plan])
    has_nan = np.array([key[0] == NAN_LABEL for key in plan])
    bads = [*raw.info["bads"], *findings.marked]
    # The annotations may be padded or joined, so look at the stretches themselves too.
    stretches = np.r_[findings.on_good_channels(bads).times, outage_times(findings.losses)]
    edges = np.unique(np.r_[stretches, times])
    jumps, has_offsets = _find_jumps(raw, _good_picks(findings, raw), edges)
    has_jump = jumps.searchsorted(times[:, 1], "right") > jumps.searchsorted(times[:, 0])

    is_needed = has_nan | has_jump
    is_crowded = has_jump & ~has_nan & _spoils_a_part(raw, times, is_needed, has_offsets)
    # The ringing of one channel is a smaller loss than that of all in a short part.
    is_needed &= ~(is_crowded & np.array([bool(names) for names in plan.values()]))
    chosen = (item for item, flag in zip(plan.items(), is_needed, strict=True) if flag)
    warning = (
        f"A filter will ring into the good time around {count(is_crowded.sum(), 'stretch')}: "
        "the signal jumps there, and the time beside it is too short to be filtered alone. "
        "Call raw.flat.repair() before filtering, or join close stretches with min_gap=2."
    )
    return Edges(
        {(EDGE_LABEL, start, stop): names for (_, start, stop), names in chosen},
        [warning] * bool(is_crowded.any()),
    )


def _good_picks(findings: Findings, raw: mne.io.BaseRaw) -> Ints:
    """Return the channels of ``raw`` that were scanned, and are not bad."""
    scanned = {findings.ch_names[pick] for pick in findings.picks}
    good = scanned.difference(raw.info["bads"], findings.marked)
    kinds = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    return np.flatnonzero([name in good and kind != "stim" for name, kind in kinds])


def _find_jumps(raw: mne.io.BaseRaw, picks: Ints, edges: Ints) -> tuple[Ints, bool]:
    """Return the samples among ``edges`` at which any of the channels jumps.

    The second value says whether most of the channels lie that far from zero all the time.
    """
    is_jump, has_offset = np.zeros(len(edges), bool), np.zeros(len(picks), bool)
    for view in by_rate(Recording.from_raw(raw, picks)) if len(picks) and len(edges) else ():
        source = view.recording.source
        offset, std = _offset_and_std(source)
        has_offset[view.rows] = offset > _HARMFUL_JUMP * std
        rows, befores = np.arange(source.n_rows), view.own_times(edges) - 1
        for which, pairs in source.around(rows, befores, 2):
            with np.errstate(invalid="ignore"):
                steps = np.abs(pairs[..., 1] - pairs[..., 0])
            is_jump[which] |= (steps > _HARMFUL_JUMP * std).any(axis=1)
    return edges[is_jump], 2 * int(has_offset.sum()) > len(picks)


def _offset_and_std(source: Source) -> tuple[Floats, Floats]:
    """Return each row's distance from zero and its SD, in a typical live piece."""
    width = min(max(round(_PIECE_SECONDS * source.sfreq), 2), source.n_times)
    starts = probe_starts(intervals.pairs([0], [source.n_times]), width, source.n_times)
    offsets, stds = np.empty((2, source.n_rows, len(starts)))
    with np.errstate(invalid="ignore"):
        for index, start in enumerate(starts):
            piece = source.read(start, start + width)
            offsets[:, index] = np.abs(piece[:, 0])
            stds[:, index] = (piece - piece[:, :1]).std(axis=1)
    offset, std = (row_quantile(np.where(stds > 0, x, np.nan), 0.5) for x in (offsets, stds))
    return offset, std


def _spoils_a_part(raw: mne.io.BaseRaw, times: Ints, is_cut: Bools, has_offsets: bool) -> Bools:
    """Flag the annotations beside which the cuts would leave too little to filter."""
    shortest, rejected = _SHORTEST_PART_SECONDS * raw.info["sfreq"], bad_time(raw)
    cuts = intervals.merge(times[is_cut])
    joints = np.unique(np.r_[0, annotated(raw, ["edge", "bad_acq_skip"]).ravel(), raw.n_times])
    runs = intervals.pairs(joints[:-1], joints[1:])
    parts = intervals.subtract(runs[intervals.lengths(runs) >= shortest], cuts)[0]
    good = intervals.lengths(parts) - intervals.overlap(parts, rejected)
    is_short = (intervals.lengths(parts) < shortest) & (good > 0)
    # Without offsets, a short part is only distorted like the ends of a long one.
    if not has_offsets and good[is_short].sum() <= _MANY_SHORT_PARTS * good.sum():
        return np.zeros(len(times), bool)
    flags: Bools = (
        intervals.overlap(times, cuts[np.isin(cuts, parts[is_short]).any(axis=1)]) > 0
    )
    return flags
