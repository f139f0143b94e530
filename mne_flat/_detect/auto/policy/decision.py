"""Decide which channels are bad, and which time is to be annotated."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._findings.findings import Gauge, Outage, outage_times
from ...._findings.reasons import code_of
from ...._findings.rules import Cause
from ...._findings.spans import NON_FINITE, SATURATED, Spans
from ...._util import intervals
from ...._util.aliases import Bools, Floats, Ints
from ...method import RowFindings
from ..faults.faint import power_scores
from ..sweep import Sweep
from ..views import Surveys
from .bad_channels import Grounds, find_bad_channels
from .cautions import write_cautions
from .outages import not_annotated, trim
from .references import Referencing, evaluate_referencing

_GAUGES = (
    Gauge("% of time flat", "flat_percent", "flat_percent_limit"),
    Gauge("Amplitude / median of its type", "relative_level", "relative_level_limit", log=True),
)


def decide(
    surveys: Surveys,
    swept: Sweep,
    outages: Sequence[Outage],
    may_be_reference: Bools,
    usable: Ints,
) -> RowFindings:
    """Turn what was measured into bad channels, segments to annotate, and cautions."""
    recording, options, source = surveys.recording, surveys.options, surveys.recording.source

    # Time in an outage, or under a BAD annotation, counts against no channel.
    live_types = set(np.array(recording.types)[surveys.live])
    outages = [outage for outage in outages if live_types & set(outage.ch_types)]
    lost_time = outage_times(outages)
    excused_time = intervals.merge(np.r_[lost_time, recording.rejected])
    spans = trim(swept, excused_time, source.sfreq)
    spans = spans[~surveys.is_auxiliary[spans.rows] | (spans.reasons == NON_FINITE)]

    referencing = evaluate_referencing(surveys, may_be_reference)
    dead = _dead_throughout(surveys, referencing, spans)
    n_usable = intervals.lengths(usable).sum() - intervals.lengths(lost_time).sum()
    bad = find_bad_channels(
        Grounds(surveys, dead, swept.rail_touches, lost_time, n_usable), spans
    )

    # A zero reference is healthy, unless no channel is.
    is_reference = referencing.references & (len(bad.causes) < source.n_rows)
    causes = {row: cause for row, cause in bad.causes.items() if not is_reference[row]}
    bad_as_dead = {row: cause for row, cause in causes.items() if cause is dead.get(row)}
    spans = _with_dead_rows_whole(spans[~is_reference[spans.rows]], bad_as_dead, source.n_times)

    unconfirmed = swept.unconfirmed.outside(excused_time)
    cautions = write_cautions(
        surveys, referencing, causes, unconfirmed, bad.spared_rows, excused_time
    )
    return RowFindings(
        causes=causes,
        scores=_scores(surveys, swept, bad.flat_percent, is_reference),
        gauges=_GAUGES,
        spans=spans,
        outages=not_annotated(outages, recording.rejected),
        references=tuple(np.flatnonzero(is_reference).tolist()),
        cautions=tuple(cautions),
        pad=round(options.pad * source.sfreq),
        min_gap=round(options.min_gap * source.sfreq),
    )


def _dead_throughout(
    surveys: Surveys, referencing: Referencing, spans: Spans
) -> dict[int, Cause]:
    """Return the survey's dead rows, corrected by the sweep and by the referencing."""
    dead, railed_rows = {}, set(spans.rows[spans.reasons == SATURATED].tolist())
    for row, cause in surveys.dead.items():
        if cause.declaration.is_saturated_at_rail and row in railed_rows:
            dead[row] = cause._replace(reason="saturated")
        elif not (cause.declaration.spares_reference and referencing.may_be_reference[row]):
            dead[row] = cause
    return dead | referencing.dead


def _with_dead_rows_whole(spans: Spans, dead: dict[int, Cause], n_times: int) -> Spans:
    """Give a channel that is dead throughout one span, and not a list of scraps."""
    reasons = [code_of(cause.reason) for cause in dead.values()]
    whole = Spans.of(list(dead), [0, n_times], reasons)
    return Spans.join(spans[~np.isin(spans.rows, list(dead))], whole)


def _scores(
    surveys: Surveys, swept: Sweep, percent: Floats, references: Bools
) -> dict[str, NDArray[Any]]:
    options, unevaluated = surveys.options, references | (surveys.is_auxiliary & (percent == 0))
    is_by_power = any(cause.declaration.is_by_power for cause in surveys.dead.values())
    return {
        "ch_names": surveys.recording.names,
        "flat_percent": np.where(unevaluated, np.nan, percent),
        "flat_percent_limit": np.full(len(percent), options.bad_percent, float),
        "relative_level": np.where(unevaluated, np.nan, surveys.relative_levels),
        "relative_level_limit": np.full(len(percent), options.weak_ratio, float),
        "std": surveys.by_row(lambda part: part.profile.std),
        "std_limit": surveys.by_row(lambda part: part.std_thresholds),
        "converter_steps": surveys.by_row(lambda part: part.profile.std / part.profile.quantum),
        "min_duration": swept.shortest / surveys.recording.source.sfreq,
    } | ({"band_power": surveys.by_row(power_scores)} if is_by_power else {})
