"""Decide which channels are bad, and which time is to be annotated."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._findings.findings import Cause, Gauge, Outage
from ...._findings.spans import NON_FINITE, REASONS, SATURATED, Spans
from ...._util import intervals
from ...._util.aliases import Bools, Floats, Ints
from ...method import RowFindings
from ..survey import Survey
from ..sweep import Sweep
from .outages import not_annotated, outage_times, trim
from .references import is_zero

_GAUGES = (
    Gauge("% of time flat", "flat_percent", "flat_percent_limit"),
    Gauge("Amplitude / median of its type", "relative_level", "relative_level_limit", log=True),
)


def decide(
    survey: Survey,
    swept: Sweep,
    outages: Sequence[Outage],
    candidates: Bools,
    usable: Ints,
    annotated: Ints,
) -> RowFindings:
    """Weigh dead channels, spans and outages."""
    recording, options, source = survey.recording, survey.options, survey.source
    live_types = set(np.array(recording.types)[survey.live])
    outages = [outage for outage in outages if live_types & set(outage.ch_types)]
    down = outage_times(outages)
    cut = intervals.merge(np.r_[down, annotated])
    spans = trim(swept.spans, cut, swept.shortest, source.sfreq)

    lost = intervals.lengths(down).sum()
    causes, percent = _condemn(
        survey, spans, swept.brief - lost, intervals.lengths(usable).sum() - lost
    )
    references = candidates & is_zero(survey) & (len(causes) < source.n_rows)
    causes = {row: cause for row, cause in causes.items() if not references[row]}
    # A channel that is dead throughout is one finding, not a list of scraps.
    whole = [row for row, cause in causes.items() if cause is survey.dead.get(row)]
    spans = Spans.join(
        spans[~np.isin(spans.rows, whole) & ~references[spans.rows]],
        Spans.of(
            whole, [0, source.n_times], [REASONS.index(causes[row].reason) for row in whole]
        ),
    )
    return RowFindings(
        causes=causes,
        scores=_scores(survey, swept, percent, references),
        gauges=_GAUGES,
        spans=spans,
        outages=not_annotated(outages, annotated),
        references=tuple(np.flatnonzero(references).tolist()),
        pad=round(options.pad * source.sfreq),
        min_gap=round(options.min_gap * source.sfreq),
    )


def _condemn(
    survey: Survey, spans: Spans, brief: Ints, usable_samples: int
) -> tuple[dict[int, Cause], Floats]:
    """Return the cause of each bad row, and the percentage of time that each is flat."""
    samples = np.zeros((len(brief), len(REASONS)))
    np.add.at(samples, (spans.rows, spans.reasons), spans.lengths)
    # Touches of a rail that are too brief to be spans count too, but only once.
    samples[:, SATURATED] += np.maximum(brief - samples.sum(axis=1), 0)
    percent = 100 * samples.sum(axis=1) / max(usable_samples, 1)
    limit = np.inf if survey.options.bad_percent is None else survey.options.bad_percent
    too_long = {
        row: Cause(
            REASONS[samples[row].argmax()],
            "flat time",
            {"percent": percent[row], "limit": limit},
        )
        for row in np.flatnonzero((percent >= limit) & (percent > 0)).tolist()
    }
    broken = {
        row: Cause(
            "non-finite", "non-finite", {"samples": samples[row, NON_FINITE], "limit": 1}
        )
        for row in np.flatnonzero(samples[:, NON_FINITE]).tolist()
    }
    return too_long | dict(survey.dead) | broken, np.where(survey.live, percent, 100.0)


def _scores(
    survey: Survey, swept: Sweep, percent: Floats, references: Bools
) -> dict[str, NDArray[Any]]:
    profile, options = survey.profile, survey.options
    relative = np.where(
        survey.dead_as("zero", "stuck"), 0, survey.levels / survey.usual(survey.levels)
    )
    return {
        "ch_names": survey.recording.names,
        "flat_percent": np.where(references, np.nan, percent),
        "flat_percent_limit": np.full(len(percent), options.bad_percent, float),
        "relative_level": np.where(references, np.nan, relative),
        "relative_level_limit": np.full(len(percent), options.weak_ratio, float),
        "std": profile.std,
        "std_limit": survey.std_limits,
        "converter_steps": profile.std / profile.quantum,
        "min_duration": swept.shortest / survey.source.sfreq,
    }
