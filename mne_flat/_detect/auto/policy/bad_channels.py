"""Decide which channels are bad: dead throughout, holding NaN, or flat for too long."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...._findings.reasons import REASONS
from ...._findings.rules import Bar, Cause, Rule, declare
from ...._findings.spans import NON_FINITE, SATURATED, Spans
from ...._read.channels import is_data
from ...._util import intervals
from ...._util.aliases import Bools, Floats, Ints
from ...weakness import SIZEABLE_MINORITY
from ..faults import non_finite
from ..options import SEVERAL_CHANNELS
from ..views import Surveys
from .outages import BLUR_SECONDS

# Up to this fraction of the time is a smaller loss than a quarter of the channels.
_MOST_TIME = 0.2

_FLAT_TIME = declare(
    Rule(
        "flat time",
        of_channel="{name} was flat (mostly {state}) for {percent:percent} of the time, not "
        "counting outages (threshold: {limit:percent}).",
        bar=Bar("percent", "Flat time (%)"),
        is_by_flat_time=True,
    )
)


@dataclass(frozen=True)
class Grounds:
    """What the decision on each channel rests on, besides its spans."""

    surveys: Surveys
    dead: dict[int, Cause]  # the rows that are dead throughout
    rail_touches: Ints  # by row, the samples at a rail that are in no span
    outage_times: Ints
    n_usable: int  # the samples outside outages and other people's BAD annotations


class BadChannels(NamedTuple):
    """The decision on the channels."""

    causes: dict[int, Cause]  # of each bad row
    flat_percent: Floats  # by row
    spared_rows: list[int]  # flat for too long, but only in time that many rows share


def find_bad_channels(grounds: Grounds, spans: Spans) -> BadChannels:
    """Evaluate each row alone, and then spare those that are bad only for a fault of many."""
    causes, flat_percent = _evaluate_each_row(grounds, spans)
    is_bad, spared_rows = np.isin(np.arange(len(flat_percent)), list(causes)), list[int]()
    for is_shared, n_needed in _shared_faults(grounds, spans, is_bad):
        bad_anyway, _ = _evaluate_each_row(grounds, spans[~is_shared])
        if len(rows := sorted(causes.keys() - bad_anyway.keys())) >= n_needed:
            spared_rows += rows
    causes = {row: cause for row, cause in causes.items() if row not in spared_rows}
    return BadChannels(causes, flat_percent, spared_rows)


def _evaluate_each_row(grounds: Grounds, spans: Spans) -> tuple[dict[int, Cause], Floats]:
    """Return the cause of each bad row, and the percentage of time that each row is flat."""
    samples = np.zeros((len(grounds.rail_touches), len(REASONS)))
    np.add.at(samples, (spans.rows, spans.reasons), spans.lengths)
    samples[:, SATURATED] += grounds.rail_touches
    percent = 100 * samples.sum(axis=1) / max(grounds.n_usable, 1)
    percent[list(grounds.dead)] = 100
    is_bad_for_nan = (samples[:, NON_FINITE] > 0) & grounds.surveys.recording.nan_is_fatal
    thresholds = _percent_thresholds(grounds.surveys, (percent <= 50) & ~is_bad_for_nan)
    too_long = {
        row: _FLAT_TIME.cause(
            {"percent": percent[row], "limit": thresholds[row]},
            REASONS[samples[row].argmax()].name,
        )
        for row in np.flatnonzero((percent >= thresholds) & (percent > 0)).tolist()
    }
    for_nan = {
        row: non_finite.RULE.cause({"samples": samples[row, NON_FINITE], "limit": 1})
        for row in np.flatnonzero(is_bad_for_nan).tolist()
    }
    return too_long | grounds.dead | for_nan, percent


def _percent_thresholds(surveys: Surveys, is_usable: Bools) -> Floats:
    """Return the percentage of flat time from which each row is bad."""
    recording, threshold = surveys.recording, surveys.options.bad_percent
    thresholds = np.full(len(is_usable), np.inf if threshold is None else threshold)
    bads = set(recording.info["bads"])
    channels = zip(recording.info["ch_names"], recording.all_types, strict=True)
    is_live = np.array([is_data(kind) and name not in bads for name, kind in channels])
    is_live[recording.picks] &= is_usable & ~surveys.is_auxiliary
    # The only live data channel has no others whose time its annotations would cost.
    return np.where(is_live[recording.picks] & (is_live.sum() == 1), np.inf, thresholds)


def _shared_faults(
    grounds: Grounds, spans: Spans, is_bad: Bools
) -> Iterator[tuple[Bools, int]]:
    """Yield for each channel type the spans that many bad rows have at the same time.

    With them comes the number of rows that must be saved for that time to be rejected instead.
    """
    surveys, recording = grounds.surveys, grounds.surveys.recording
    # An Evoked can lose no time, so its channels must be marked.
    can_reject_time = recording.raw is not None or recording.n_epochs
    if not (surveys.options.outages and can_reject_time and is_bad.any()):
        return
    most_samples = _MOST_TIME * grounds.n_usable
    may_be_spared = is_bad & surveys.live & (spans.totals(len(is_bad)) < most_samples)
    blur = round(BLUR_SECONDS * recording.source.sfreq)
    for rows in recording.groups:
        n_live = surveys.live[rows].sum()
        n_needed = max(SEVERAL_CHANNELS, math.ceil(SIZEABLE_MINORITY * n_live))
        is_candidate = np.isin(spans.rows, rows[may_be_spared[rows]])
        together: Ints = intervals.crowded(spans.times[is_candidate], n_needed)
        # Channels do not reach a rail, or leave it, at the very same sample.
        is_mostly_inside = 2 * intervals.overlap(spans.times, together) >= spans.lengths
        # Channels lose single samples as the rest fail, or come back.
        failing = np.r_[together, grounds.outage_times] + np.array([-blur, blur])
        is_nearby = intervals.overlap(spans.times, intervals.merge(failing)) == spans.lengths
        is_nan = spans.reasons == NON_FINITE
        is_shared = is_candidate & (is_mostly_inside | (is_nan & is_nearby))
        if 0 < intervals.lengths(intervals.merge(spans.times[is_shared])).sum() < most_samples:
            yield is_shared, n_needed
