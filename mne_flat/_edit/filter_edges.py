"""Keep a filter from carrying the jump or the NaN of a stretch into the good time around it.

MNE filters the two sides of an EDGE annotation apart. That costs every channel some
distortion at the cut, so one is added only where the filter would do worse.
"""

from __future__ import annotations

from typing import NamedTuple

import mne
import numpy as np

from .._findings.findings import Findings, outage_times
from .._findings.plan import Plan
from .._findings.spans import BLANKED
from .._read.annotations import EDGE_LABEL, NAN_LABEL, annotated, bad_time
from .._read.channels import is_data, types_of
from .._util import intervals
from .._util.aliases import Bools, Ints
from .._util.log import count
from .jumps import HARMFUL_JUMP, Jumps

# Half the length of MNE's filter, times the frequency of its high-pass. It pads a shorter part
# with zeros, so that the offset of every channel rings there.
_HALF_FILTER = 1.65
# In Hz: the high-pass that cuts are planned for, and the lowest in common use.
_USUAL_HIGHPASS, _LOW_HIGHPASS = 1.0, 0.1
# A short part is off by half the signal's SD, which is too much for this share of the time.
_MANY_SHORT_PARTS = 0.2
# MNE mirrors a part about its last sample, which doubles how far that is from the usual level.
# Beyond this share of the jump, as inside an artefact, the cut rings more than the jump does.
_WILDEST_END = 0.25


class Edges(NamedTuple):
    """The annotations to add, and what a filter will still get wrong."""

    plan: Plan
    warnings: list[str]


def plan_edges(findings: Findings, raw: mne.io.BaseRaw, plan: Plan) -> Edges:
    """Choose the planned annotations that need an EDGE over the same samples."""
    blanks = outage_times([o for o in findings.outages if o.reason == BLANKED])
    if not plan and not (len(blanks) and findings.has_timing_of(raw)):
        return Edges({}, [])
    bads = [*raw.info["bads"], *findings.marked]
    jumps = Jumps(raw, _filtered_channels(findings, raw, bads))
    times = np.array([key[1:] for key in plan], np.int64).reshape(-1, 2)
    # The annotations may be padded or joined, so look at the stretches themselves too.
    stretches = np.r_[findings.on_good_channels(bads).times, outage_times(findings.losses)]
    sizes = jumps.largest_within(times, np.unique(np.r_[stretches, times]))
    has_jump = sizes > HARMFUL_JUMP
    has_jump[has_jump] = jumps.ends_off_level(times[has_jump]) < _WILDEST_END * sizes[has_jump]
    has_nan = np.array([key[0] == NAN_LABEL for key in plan], bool)

    is_cut = has_nan | has_jump
    is_crowded = _spoils_a_part(raw, times, is_cut, jumps.has_offsets)
    # The ringing of one channel is a smaller loss than that of all in a short part.
    is_cut &= ~(
        is_crowded & ~has_nan & np.array([bool(names) for names in plan.values()], bool)
    )
    warnings = []
    # Without offsets, NaN has a warning of its own and a short part little else to fear.
    if n_crowded := int(np.sum(is_crowded & (has_jump | jumps.has_offsets))):
        warnings.append(
            f"A filter will ring into the good time around {count(n_crowded, 'stretch')}: the "
            "signal jumps there, and the time beside it is too short to be filtered alone. "
            "Call raw.flat.repair() before filtering, or reject that time with min_gap or pad."
        )
    elif jumps.has_offsets and (lowest := _lowest_highpass(raw, times[is_cut])):
        warnings.append(
            f"A filter will ring on every channel if its high-pass is below {lowest:.1g} Hz: "
            f"the channels have offsets, and {EDGE_LABEL} leaves a part that is too short for "
            "it. For such a filter, call raw.flat.repair() first."
        )
    if (
        jumps.has_offsets
        and (jumps.largest_within(blanks, np.unique(blanks)) > HARMFUL_JUMP).any()
    ):
        warnings.append(
            "A filter will ring around the blanks at the events, where the signal jumps away "
            "from its offset. Bridge them first, as mne.preprocessing.fix_stim_artifact does."
        )
    chosen = (item for item, flag in zip(plan.items(), is_cut, strict=True) if flag)
    return Edges(
        {(EDGE_LABEL, start, stop): names for (_, start, stop), names in chosen}, warnings
    )


def _filtered_channels(findings: Findings, raw: mne.io.BaseRaw, bads: list[str]) -> Ints:
    """Return the good channels of ``raw`` that were scanned, or that a filter takes anyway."""
    return np.flatnonzero(
        [
            (is_data(kind) or name in findings.scanned) and kind != "stim" and name not in bads
            for name, kind in zip(raw.ch_names, types_of(raw.info), strict=True)
        ]
    )


def _parts(raw: mne.io.BaseRaw, cuts: Ints, shortest: float) -> tuple[Ints, Ints]:
    """Return the parts that a filter would take, and the good samples in each.

    Those that were shorter than ``shortest`` before the cuts are not our doing, and left out.
    """
    joints = np.unique(np.r_[0, annotated(raw, ["edge", "bad_acq_skip"]).ravel(), raw.n_times])
    runs = intervals.pairs(joints[:-1], joints[1:])
    parts = intervals.subtract(runs[intervals.lengths(runs) >= shortest], cuts)[0]
    return parts, intervals.lengths(parts) - intervals.overlap(parts, bad_time(raw))


def _spoils_a_part(raw: mne.io.BaseRaw, times: Ints, is_cut: Bools, has_offsets: bool) -> Bools:
    """Flag the annotations beside which the cuts would leave too little to filter."""
    cuts, shortest = (
        intervals.merge(times[is_cut]),
        _HALF_FILTER / _USUAL_HIGHPASS * raw.info["sfreq"],
    )
    parts, good = _parts(raw, cuts, shortest)
    is_short = (intervals.lengths(parts) < shortest) & (good > 0)
    # Without offsets, a short part is only distorted like the ends of a long one.
    if not has_offsets and good[is_short].sum() <= _MANY_SHORT_PARTS * good.sum():
        return np.zeros(len(times), bool)
    beside_short = cuts[np.isin(cuts, parts[is_short]).any(axis=1)]
    flags: Bools = is_cut & (intervals.overlap(times, beside_short) > 0)
    return flags


def _lowest_highpass(raw: mne.io.BaseRaw, cuts: Ints) -> float | None:
    """Return the lowest high-pass that the parts allow, if the cuts rule out a common one."""
    shortest = _HALF_FILTER / _LOW_HIGHPASS * raw.info["sfreq"]
    parts, good = _parts(raw, intervals.merge(cuts), shortest)
    lengths = intervals.lengths(parts)[good > 0]
    # If even the longest part is shorter than the filter, MNE says so itself.
    if not len(lengths) or lengths.min() >= shortest or lengths.max() < 2 * shortest:
        return None
    return float(_HALF_FILTER * raw.info["sfreq"] / lengths.min())
