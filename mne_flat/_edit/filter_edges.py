"""Keep a filter from carrying a jump or NaN into good time, or else say that it will.

MNE cuts every channel at an EDGE annotation, and leaves the samples under it unfiltered. That
is harmless only where all of them are zero, as in its own pauses. NaN would do worse uncut.
"""

from collections.abc import Iterator

import mne
import numpy as np

from .._findings.findings import Findings, outage_times
from .._findings.spans import NON_FINITE, Spans
from .._provenance.plan import Plan, planned_time, samples_of_plan
from .._read.annotations import EDGE_LABEL, annotated, bad_time
from .._read.channels import MEG, good_data_channels, group_by, types_of
from .._text.quantities import duration
from .._util import intervals
from .._util.aliases import Ints
from .._util.log import listing
from .jumps import Jumps
from .side_effects import Repairable

# Half the length of MNE's filter, times the frequency of its high-pass. It pads a shorter part
# with zeros, so that the offset of every channel rings there.
_HALF_FILTER = 1.65
# In Hz: the high-passes in common use.
_USUAL_HIGHPASSES = (0.1, 1.0)
# The usual st_duration. maxwell_filter leaves tSSS out of a shorter part, and does not say so.
_TSSS_SECONDS = 10.0


def with_edges(findings: Findings, raw: mne.io.BaseRaw, plan: Plan) -> tuple[Plan, list[str]]:
    """Add the EDGE annotations that a plan needs, and say what later steps will get wrong."""
    blanks = outage_times(findings.blanks)
    if not (plan or len(blanks)) or not findings.has_timing_of(raw):
        return plan, []
    good, planned = good_data_channels(raw.info, findings.marked), planned_time(plan)
    spans, whole = _new_segments(findings, raw, planned, good)
    rejected = intervals.merge(np.r_[bad_time(raw), planned])
    jumps = Jumps(raw, np.union1d(good, spans.rows), rejected)
    nan = spans.times[spans.reasons == NON_FINITE]
    cuts = intervals.merge(np.r_[nan, whole[jumps.fall_to_zero(good, whole)]])

    warnings = list(_cost_of_cuts(raw, cuts, rejected, has_nan=bool(len(nan))))
    uncut = spans[intervals.overlap(spans.times, cuts) < spans.lengths]
    if len(ringing := np.unique(uncut.rows[jumps.are_harmful(uncut.rows, uncut.times)])):
        names = [raw.ch_names[row] for row in ringing]
        warnings.append(_step_warning(names, names_channels=any(plan.values())))
    if jumps.fall_to_zero(good, blanks).any():
        warnings.append(
            "A filter will ring around the blanks at the events, where the signal jumps to "
            "zero. Interpolate them first, for example with "
            "mne.preprocessing.fix_stim_artifact."
        )
    edges: Plan = {(EDGE_LABEL, start, stop): [] for start, stop in cuts.tolist()}
    return nameless_under(plan, cuts) | edges, warnings


def _step_warning(names: list[str], names_channels: bool) -> str:
    text = (
        f"A filter will ring on {listing(names)}, beyond the annotations, because the signal "
        "has a large step at a flat segment. SSS or a new reference will spread the step to "
        "other channels. Call raw.flat.repair() first to remove the step, or reject the time "
        "around it with pad."
    )
    if names_channels:
        text += (
            " If you do not repair, also pass ch_names=False. Otherwise, raw.pick() deletes "
            "the annotation along with its channel, although the step has spread to the "
            "remaining channels."
        )
    return Repairable(text)


def nameless_under(plan: Plan, cuts: Ints) -> Plan:
    """Take the channels off the planned annotations that lie under an EDGE annotation.

    MNE deletes an annotation with its channels. A filter skips this time on all channels, so it
    must stay rejected whichever are dropped.
    """
    is_cut = intervals.overlap(samples_of_plan(plan), cuts)
    return plan | {key: [] for key, flag in zip(plan, is_cut, strict=True) if flag}


def _new_segments(
    findings: Findings, raw: mne.io.BaseRaw, planned: Ints, good: Ints
) -> tuple[Spans, Ints]:
    """Return what a plan covers on each channel of the Raw, and the outages of all types."""
    types = np.array(types_of(raw.info))
    rows = {name: row for row, name in enumerate(raw.ch_names)}
    spans = findings.on_good_channels([*raw.info["bads"], *{*findings.ch_names} - {*rows}])
    raw_rows = [rows[findings.ch_names[row]] for row in spans.rows.tolist()]
    tables, whole = [Spans.of(raw_rows, spans.times, spans.reasons)], []
    losses = findings.losses
    for positions in group_by([outage.ch_types for outage in losses]):
        outages = [losses[position] for position in positions]
        struck = good[np.isin(types[good], outages[0].ch_types)]
        times = outage_times(outages).repeat(len(struck), axis=0)
        reasons = np.repeat([outage.reason for outage in outages], len(struck))
        tables.append(Spans.of(np.tile(struck, len(outages)), times, reasons))
        if len(struck) == len(good):
            whole += outages
    new_outages, _ = intervals.intersect(outage_times(whole), planned)
    return Spans.join(*tables).within(planned), new_outages


def _cost_of_cuts(
    raw: mne.io.BaseRaw, cuts: Ints, rejected: Ints, has_nan: bool
) -> Iterator[str]:
    """Warn if the EDGE annotations leave parts that are too short to filter."""
    harms = []
    if has_nan:
        harms.append(
            "The time under BAD_NAN is still NaN. raw.filter leaves this time unfiltered on "
            "every channel, so resampling, or any step that ignores annotations, will spread "
            "the NaN and any offsets."
        )
    for highpass in _USUAL_HIGHPASSES:
        if seconds := _shortest_part(raw, cuts, rejected, _HALF_FILTER / highpass):
            harms.append(
                "A filter will ring on every channel if its high-pass is below "
                f"{float(f'{_HALF_FILTER / seconds:.1g}'):g} Hz, because {EDGE_LABEL} splits "
                f"the recording and one part lasts only {duration(seconds)}."
            )
            break
    has_meg = not set(MEG).isdisjoint(types_of(raw.info))
    if has_meg and (seconds := _shortest_part(raw, cuts, rejected, _TSSS_SECONDS)):
        harms.append(
            "maxwell_filter skips tSSS in any part that is shorter than st_duration, and "
            f"raises an error if all parts are. The shortest part lasts {duration(seconds)}."
        )
    if harms:
        remedy = (
            "To avoid this, call raw.flat.repair() first, which does not split the recording."
        )
        yield Repairable(" ".join([*harms, remedy]))


def _shortest_part(
    raw: mne.io.BaseRaw, cuts: Ints, rejected: Ints, needed: float
) -> float | None:
    """Return the seconds of the shortest part with good time, if the cuts make it too short."""
    sfreq = raw.info["sfreq"]
    joints = np.unique(np.r_[0, annotated(raw, ["edge", "bad_acq_skip"]).ravel(), raw.n_times])
    runs = intervals.pairs(joints[:-1], joints[1:])
    parts = intervals.subtract(runs[intervals.lengths(runs) >= needed * sfreq], cuts)[0]
    lengths = intervals.lengths(parts)
    seconds = lengths[intervals.overlap(parts, rejected) < lengths] / sfreq
    return float(seconds.min()) if (seconds < needed).any() else None
