"""Hand each proposal whose samples still vary to the check for signs of life.

One value, a line, NaN or a step or two of the ADC carry no signal, and need no check.
"""

import math
from dataclasses import replace

import numpy as np

from ..._findings.rules import Cause
from ..._findings.spans import Spans
from ..._read.auxiliary import may_be_auxiliary
from ..._util import intervals
from ..._util.aliases import Bools, Floats, Ints
from ..life import Signals, shows_life
from ..measure.band import Band
from ..measure.profile import (
    ONE_STEP,
    PROBE_SAMPLES,
    RESIDUE_RATIO,
    grid_step,
    measure_profile,
    row_quantile,
)
from ..measure.roughness import CELL_POINTS, cell_differences, cell_samples, roughness
from ..weakness import (
    SIZEABLE_MINORITY,
    WEAK_RATIO,
    is_dwarfed,
    is_plausible,
    is_too_large,
)
from .auxiliary import SMOOTH
from .faults.base import Proposal
from .faults.quiet import REACH, USUAL_RANGE
from .survey import Survey

# The quantile of the windows at which spectra are compared. It lies between the pops of a dead
# channel, and also between the stimulation artifacts of the live ones.
_CALM = 0.25
# A window with so many times the usual power of its channel holds a pop or a burst.
_BURST = 100.0
# Pulses in more than this fraction of the windows may be a signal, such as a photodiode's.
_FEW_BURSTS = 0.15


def confirm_channels(survey: Survey, proposal: Proposal) -> dict[int, Cause]:
    """Return the proposed channels that are dead."""
    causes, rows, larger = proposal.causes, proposal.rows, proposal.credible
    if not proposal.can_mark:
        return {}
    if not proposal.doubt:
        return causes
    is_proposed = np.isin(rows, list(causes)) | ~survey.live[rows]
    signals = _signals(survey, rows)
    is_live = shows_life(signals, is_proposed, larger, is_for_size=proposal.is_for_size)
    return {row: cause for row, cause in causes.items() if row not in rows[is_live]}


def confirm_spans(survey: Survey, spans: Spans) -> Bools:
    """Flag the proposed spans that are flat. Only those that still vary can fail.

    A span is compared with its peers at that time, as a channel is, and also with the rest of
    its own channel.
    """
    confirmed = np.ones(len(spans), bool)
    is_quiet = spans.have_rule_that(lambda rule: rule.still_varies)
    if is_quiet.any():
        quiet = spans[is_quiet]
        is_live = _looks_live(survey, quiet)
        is_live |= _is_calm_on_many(survey, quiet, is_live) | _holds_wave(survey, quiet)
        # A shorter span has no spectrum, and a much lower one is unusable in any case.
        is_open = ~is_live & (quiet.lengths >= PROBE_SAMPLES) & (quiet.values >= WEAK_RATIO)
        for index in np.flatnonzero(is_open):
            is_live[index] = _span_shows_life(
                survey, spans, quiet.rows[index], quiet.times[index]
            )
        confirmed[is_quiet] = ~is_live
    return confirmed


def _signals(survey: Survey, rows: Ints) -> Signals:
    """Measure sensors of one kind, in the usable time of a survey."""
    band, recording = survey.band(rows), survey.recording
    # The intensity of fNIRS is compared relative to its mean.
    gains = survey.levels[rows] / survey.profile.spread[rows]
    return Signals(
        ch_type=recording.types[rows[0]],
        power=band.power_at(_CALM) * gains[:, np.newaxis] ** 2,
        resolution=band.resolution,
        level=survey.levels[rows],
        band_amplitude=band.amplitude * gains,
        amplitude=np.hypot(band.amplitude, _slow_amplitude(band)) * gains,
        may_be_auxiliary=may_be_auxiliary(recording.info)[recording.picks[rows]],
        correlation=band.correlations(),
    )


def _slow_amplitude(band: Band) -> Floats:
    """Return the SD of each row's slow movements, apart from a few pops and bursts."""
    floors = np.median(band.power, axis=2)
    is_burst = floors > _BURST * row_quantile(floors, 0.5)[:, np.newaxis]
    # A movement is smooth, whereas a burst has the power of the others at most frequencies.
    is_burst &= floors > row_quantile(floors.reshape(1, -1), 0.5)
    is_burst &= is_burst.mean(axis=1, keepdims=True) <= _FEW_BURSTS
    drift = np.ma.masked_invalid(np.where(is_burst[..., np.newaxis], np.nan, band.drift))
    return np.asarray(drift.reshape(len(drift), -1).std(axis=1).filled(0))


def _span_shows_life(survey: Survey, spans: Spans, row: int, times: Ints) -> bool:
    """Compare a row with its peers in the time of one of its spans."""
    during = times[np.newaxis]
    rows = next(group for group in survey.peers if row in group)
    is_proposed = np.isin(rows, spans.within(during).rows) | ~survey.live[rows]
    if is_proposed.all():
        return False
    profile = measure_profile(survey.source, during)
    then = replace(survey, usable=during, profile=profile, bands={})
    is_live = shows_life(_signals(then, rows), is_proposed, None, is_for_size=False)
    return bool(is_live[rows == row].any())


def _holds_wave(survey: Survey, spans: Spans) -> Bools:
    """Flag the spans that lack fast activity, but move too far for a plateau."""
    shares = np.linspace(0, 1, 2 * CELL_POINTS)
    places = _places(spans, shares, 1)
    rows = np.repeat(spans.rows, len(shares))
    values = survey.source.values_at(rows, places.ravel()).reshape(places.shape)
    middle = np.ptp(values[:, np.abs(shares - 0.5) < 0.25], axis=1)
    # A high-pass filter leaves tails in a dropout, which fade towards its middle.
    is_tail = (survey.recording.passband[0] > 0) & (middle < np.ptp(values, axis=1) / 2)
    widest_plateau = REACH * (survey.options.quiet_ratio or 0) * USUAL_RANGE
    flags: Bools = (middle > widest_plateau * survey.calm_spread[spans.rows]) & ~is_tail
    return flags


def _looks_live(survey: Survey, spans: Spans) -> Bools:
    """Flag the spans that are quiet only beside time whose amplitude is implausibly high."""
    flags, types = np.zeros(len(spans), bool), np.array(survey.recording.types)[spans.rows]
    cell, shares = cell_samples(survey.source.sfreq), np.linspace(0, 1, CELL_POINTS)
    for ch_type in set(survey.recording.types):
        has_wrong_unit = is_too_large(survey.calm_spread[spans.rows], ch_type) & (
            types == ch_type
        )
        doubted = spans[has_wrong_unit]
        rows, starts = np.repeat(doubted.rows, len(shares)), _places(doubted, shares, cell)
        votes = np.zeros(len(rows), bool)
        for which, cells in survey.source.snippets(rows, starts.ravel(), cell):
            votes[which] = _is_live_cell(survey, rows[which], cells, ch_type)
        flags[has_wrong_unit] = votes.reshape(starts.shape).mean(axis=1) > SIZEABLE_MINORITY
    return flags


def _is_calm_on_many(survey: Survey, spans: Spans, is_live: Bools) -> Bools:
    """Flag the spans, of any sensor, in time that looks live on a good part of their type."""
    flags = np.zeros(len(spans), bool)
    for group in survey.recording.groups if is_live.any() else ():
        in_group = np.isin(spans.rows, group)
        needed = max(math.ceil(SIZEABLE_MINORITY * survey.live[group].sum()), 1)
        calm = intervals.crowded(spans.times[in_group & is_live], needed)
        flags |= in_group & (2 * intervals.overlap(spans.times, calm) > spans.lengths)
    return flags


def _is_live_cell(survey: Survey, rows: Ints, cells: Floats, ch_type: str) -> Bools:
    """Flag the cells at a level that suits the sensor."""
    std = cells.std(axis=1)
    usual = survey.calm_spread[rows]
    is_live = is_dwarfed(std, usual, ch_type)
    # Line noise can make a live signal too large as well. Time that suits the sensor in no unit
    # does not prove it dead.
    is_live |= is_too_large(std, ch_type) & ~is_plausible(usual, ch_type)
    is_live &= (std > ONE_STEP * grid_step(cells)) & (std > RESIDUE_RATIO * usual)
    # A filter's fading tail passes through every level, but is smooth.
    is_live &= roughness(cell_differences(cells[np.newaxis]))[0] > SMOOTH * std
    return is_live


def _places(spans: Spans, shares: Floats, width: int) -> Ints:
    """Return the starts of pieces of ``width`` samples, at some shares of each span."""
    room = np.maximum(spans.lengths - width, 0)
    places: Ints = spans.times[:, :1] + np.outer(room, shares).astype(np.int64)
    return places
