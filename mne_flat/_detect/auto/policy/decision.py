"""Decide which channels are bad, and which time is to be annotated."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._findings.findings import Cause, Gauge, Outage, outage_times
from ...._findings.spans import NON_FINITE, REASONS, SATURATED, Spans
from ...._read.channels import is_data
from ...._util import intervals
from ...._util.aliases import Bools, Floats, Ints
from ...method import RowFindings
from ...weakness import SIZEABLE_MINORITY
from ..faults.faint import FAINT
from ..options import SEVERAL_CHANNELS
from ..survey import Survey
from ..sweep import Sweep
from ..views import Surveys
from .cautions import write_cautions
from .outages import BLUR_SECONDS, not_annotated, trim
from .references import Referencing, judge_referencing

_GAUGES = (
    Gauge("% of time flat", "flat_percent", "flat_percent_limit"),
    Gauge("Amplitude / median of its type", "relative_level", "relative_level_limit", log=True),
)
# Up to this share of the time is a smaller loss than a quarter of the channels.
_MOST_TIME = 0.2


def decide(
    surveys: Surveys,
    swept: Sweep,
    outages: Sequence[Outage],
    candidates: Bools,
    usable: Ints,
) -> RowFindings:
    """Weigh dead channels, spans and outages."""
    recording, options, source = surveys.recording, surveys.options, surveys.recording.source
    live_types = set(np.array(recording.types)[surveys.live])
    outages = [outage for outage in outages if live_types & set(outage.ch_types)]
    down = outage_times(outages)
    cut = intervals.merge(np.r_[down, recording.rejected])
    spans = trim(swept, cut, source.sfreq)
    spans = spans[~surveys.side[spans.rows] | (spans.reasons == NON_FINITE)]

    referencing = judge_referencing(surveys, candidates)
    dead, lost = _dead_throughout(surveys, referencing, spans), intervals.lengths(down).sum()
    weigh = partial(
        _condemn,
        surveys,
        dead,
        swept.brief,
        usable_samples := intervals.lengths(usable).sum() - lost,
    )
    causes, percent, spared = _condemn_or_spare(surveys, weigh, spans, down, usable_samples)
    references = referencing.references & (len(causes) < source.n_rows)
    causes = {row: cause for row, cause in causes.items() if not references[row]}
    if_mended = None
    if NON_FINITE in spans.reasons:
        lenient = partial(weigh, is_nan_fatal=False)
        without_nan = _condemn_or_spare(surveys, lenient, spans, down, usable_samples)[0]
        if_mended = {row: cause for row, cause in without_nan.items() if row in causes}
    # A channel that is dead throughout is one finding, not a list of scraps.
    whole = [row for row, cause in causes.items() if cause is dead.get(row)]
    spans = Spans.join(
        spans[~np.isin(spans.rows, whole) & ~references[spans.rows]],
        Spans.of(
            whole, [0, source.n_times], [REASONS.index(causes[row].reason) for row in whole]
        ),
    )
    return RowFindings(
        causes=causes,
        scores=_scores(surveys, swept, percent, references),
        gauges=_GAUGES,
        spans=spans,
        outages=not_annotated(outages, recording.rejected),
        references=tuple(np.flatnonzero(references).tolist()),
        cautions=tuple(
            write_cautions(
                surveys, referencing, causes, swept.doubted.outside(cut), spared, cut
            )
        ),
        pad=round(options.pad * source.sfreq),
        min_gap=round(options.min_gap * source.sfreq),
        causes_if_mended=if_mended,
    )


def _dead_throughout(
    surveys: Surveys, referencing: Referencing, spans: Spans
) -> dict[int, Cause]:
    """Return the rows that the probes showed to be dead, as the later steps correct that."""
    dead, railed_rows = {}, set(spans.rows[spans.reasons == SATURATED].tolist())
    for row, cause in surveys.dead.items():
        if cause.rule == "drift" and row in railed_rows:
            dead[row] = cause._replace(reason="saturated")
        # The reference, too, holds nothing but the noise of its amplifier.
        elif not (cause.rule == FAINT and referencing.may_be_reference[row]):
            dead[row] = cause
    return dead | referencing.dead


def _condemn_or_spare(
    surveys: Surveys,
    condemn: Callable[[Spans], tuple[dict[int, Cause], Floats]],
    spans: Spans,
    down: Ints,
    usable_samples: int,
) -> tuple[dict[int, Cause], Floats, list[int]]:
    """Do as ``condemn``, but spare the rows that are bad only for what many of them share."""
    causes, percent = condemn(spans)
    doomed, spared = np.isin(np.arange(len(percent)), list(causes)), list[int]()
    for is_shared, needed in _shared_faults(surveys, spans, down, doomed, usable_samples):
        still_bad = condemn(spans[~is_shared])[0]
        if len(saved := sorted(causes.keys() - still_bad.keys())) >= needed:
            spared += saved
    return {row: causes[row] for row in causes if row not in spared}, percent, spared


def _condemn(
    surveys: Surveys,
    dead: dict[int, Cause],
    touches: Ints,
    usable_samples: int,
    spans: Spans,
    is_nan_fatal: bool = True,
) -> tuple[dict[int, Cause], Floats]:
    """Return the cause of each bad row, and the percentage of time that each is flat."""
    samples = np.zeros((len(touches), len(REASONS)))
    np.add.at(samples, (spans.rows, spans.reasons), spans.lengths)
    samples[:, SATURATED] += touches
    percent = 100 * samples.sum(axis=1) / max(usable_samples, 1)
    percent[list(dead)] = 100
    is_broken = (samples[:, NON_FINITE] > 0) & is_nan_fatal
    limits = _limits(surveys, (percent <= 100 - percent) & ~is_broken)
    too_long = {
        row: Cause(
            REASONS[samples[row].argmax()],
            "flat time",
            {"percent": percent[row], "limit": limits[row]},
        )
        for row in np.flatnonzero((percent >= limits) & (percent > 0)).tolist()
    }
    broken = {
        row: Cause(
            "non-finite", "non-finite", {"samples": samples[row, NON_FINITE], "limit": 1}
        )
        for row in np.flatnonzero(is_broken).tolist()
    }
    return too_long | dead | broken, percent


def _limits(surveys: Surveys, is_usable: Bools) -> Floats:
    """Return the percentage of flat time from which each row is bad."""
    recording, limit = surveys.recording, surveys.options.bad_percent
    limits = np.full(len(is_usable), np.inf if limit is None else limit)
    bads = set(recording.info["bads"])
    channels = zip(recording.info["ch_names"], recording.all_types, strict=True)
    is_live = np.array([is_data(kind) and name not in bads for name, kind in channels])
    is_live[recording.picks] &= is_usable & ~surveys.side
    # The only live data channel has no others whose time its annotations would cost.
    return np.where(is_live[recording.picks] & (is_live.sum() == 1), np.inf, limits)


def _scores(
    surveys: Surveys, swept: Sweep, percent: Floats, references: Bools
) -> dict[str, NDArray[Any]]:
    options, unjudged = surveys.options, references | (surveys.side & (percent == 0))
    return {
        "ch_names": surveys.recording.names,
        "flat_percent": np.where(unjudged, np.nan, percent),
        "flat_percent_limit": np.full(len(percent), options.bad_percent, float),
        "relative_level": np.where(unjudged, np.nan, surveys.by_row(_relative_level)),
        "relative_level_limit": np.full(len(percent), options.weak_ratio, float),
        "std": surveys.by_row(lambda part: part.profile.std),
        "std_limit": surveys.by_row(lambda part: part.std_limits),
        "converter_steps": surveys.by_row(lambda part: part.profile.std / part.profile.quantum),
        "min_duration": swept.shortest / surveys.recording.source.sfreq,
    }


def _relative_level(survey: Survey) -> Floats:
    relative = survey.levels / survey.usual(survey.levels)
    return np.where(survey.dead_as("zero", "stuck"), 0, relative)


def _shared_faults(
    surveys: Surveys, spans: Spans, down: Ints, doomed: Bools, usable_samples: int
) -> Iterator[tuple[Bools, int]]:
    """Yield, by type, the spans that the ``doomed`` rows share, and how many rows it takes."""
    recording = surveys.recording
    # An Evoked can lose no time, so its channels must be marked.
    can_reject_time = recording.raw is not None or recording.n_epochs
    if not (surveys.options.outages and can_reject_time and doomed.any()):
        return
    most = _MOST_TIME * usable_samples
    candidates = doomed & surveys.live & (spans.totals(len(doomed)) < most)
    for group in recording.groups:
        n_live = surveys.live[group].sum()
        needed = max(SEVERAL_CHANNELS, math.ceil(SIZEABLE_MINORITY * n_live))
        is_own = np.isin(spans.rows, group[candidates[group]])
        together: Ints = intervals.crowded(spans.times[is_own], needed)
        # Channels do not reach a rail, or leave it, at the very same sample.
        is_shared = is_own & (2 * intervals.overlap(spans.times, together) >= spans.lengths)
        # Channels lose single samples as the rest fail, or come back.
        blur = round(BLUR_SECONDS * recording.source.sfreq)
        failing = intervals.merge(np.r_[together, down] + np.array([-blur, blur]))
        is_shared |= (
            is_own
            & (intervals.overlap(spans.times, failing) == spans.lengths)
            & (spans.reasons == NON_FINITE)
        )
        if 0 < intervals.lengths(intervals.merge(spans.times[is_shared])).sum() < most:
            yield is_shared, needed
