"""Check each proposed finding on its own samples: small is not dead.

One value, a line, NaN or a step or two of the converter hold no signal, and need no check.
A finding that rests on a comparison does, since the other side may be the broken one.
"""

import math

import numpy as np

from ..._findings.findings import Cause
from ..._findings.spans import QUIET, WEAK, Spans
from ..._util import intervals
from ..._util.aliases import Bools, Floats, Ints
from ..measure.content import (
    CONNECTED,
    background_power,
    correlations,
    is_coloured,
    typical_steps,
)
from ..measure.profile import FEW_STEPS, ONE_STEP, RESIDUE_RATIO, grid_step
from ..measure.roughness import CELL_POINTS, cell_differences, cell_samples, roughness
from ..weakness import (
    FAINT_RATIO,
    SIZEABLE_MINORITY,
    is_confirmed,
    is_dwarfed,
    is_plausible,
    is_too_large,
)
from .faults.base import Proposal
from .faults.quiet import REACH, USUAL_RANGE
from .side_channels import SMOOTH
from .survey import Survey


def confirm_channels(survey: Survey, proposal: Proposal) -> dict[int, Cause]:
    """Return the proposed channels that are dead. Only those found by comparison can fail."""
    causes, rows, louder, doubt = proposal
    if doubt:
        return {}
    if louder is None or not causes:
        return causes
    louder = louder & ~_is_as_loud(survey, rows)
    ch_type = survey.recording.types[rows[0]]
    dead = rows[is_confirmed(louder, survey.levels[rows], ch_type, _has_signal(survey, rows))]
    return {row: cause for row, cause in causes.items() if row in dead}


def confirm_spans(survey: Survey, spans: Spans) -> Bools:
    """Flag the proposed spans that are flat. Only those of the rule "quiet" can fail."""
    confirmed = np.ones(len(spans), bool)
    # Comparing rules is slow, and clipping gives a great many spans.
    is_quiet = spans.reasons == WEAK
    is_quiet[is_quiet] = spans.rules[is_quiet] == QUIET
    if is_quiet.any():
        quiet = spans[is_quiet]
        is_live = _looks_live(survey, quiet)
        is_live |= _is_calm_on_many(survey, quiet, is_live)
        confirmed[is_quiet] = ~is_live & ~_holds_wave(survey, quiet)
    return confirmed


def _is_as_loud(survey: Survey, rows: Ints) -> Bools:
    """Return the matrix of peers whose amplitude is larger only because of a few jumps."""
    profile, levels = survey.profile, survey.levels[rows]
    steps = typical_steps(profile, rows) * levels / profile.spread[rows]
    # Converter noise takes large steps for its size. But beside peers that are too large for
    # a live sensor, a few steps are more likely a signal on a coarse converter.
    dwarfed = is_dwarfed(levels[:, np.newaxis], levels, survey.recording.types[rows[0]])
    size_in_steps = (profile.spread[rows] / profile.quantum[rows])[:, np.newaxis]
    is_resolved = size_in_steps > np.where(dwarfed, ONE_STEP, FEW_STEPS)
    as_loud: Bools = (steps[:, np.newaxis] > FAINT_RATIO * steps) & is_resolved
    return as_loud


def _has_signal(survey: Survey, rows: Ints) -> Bools:
    """Flag the rows with the spectrum, or the correlations, of a real signal."""
    power = background_power(survey.profile, rows, *survey.recording.passband)
    follows_another: Bools = correlations(survey.profile, rows).max(axis=1) > CONNECTED
    return is_coloured(power) | follows_another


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
    """Flag the spans that are quiet only beside time that is too loud for their sensor."""
    flags, types = np.zeros(len(spans), bool), np.array(survey.recording.types)[spans.rows]
    cell, shares = cell_samples(survey.source.sfreq), np.linspace(0, 1, CELL_POINTS)
    for ch_type in set(survey.recording.types):
        is_too_loud = is_too_large(survey.calm_spread[spans.rows], ch_type) & (types == ch_type)
        doubted = spans[is_too_loud]
        rows, starts = np.repeat(doubted.rows, len(shares)), _places(doubted, shares, cell)
        votes = np.zeros(len(rows), bool)
        for which, cells in survey.source.snippets(rows, starts.ravel(), cell):
            votes[which] = _is_live_cell(survey, rows[which], cells, ch_type)
        flags[is_too_loud] = votes.reshape(starts.shape).mean(axis=1) > SIZEABLE_MINORITY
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
    # Mains can make a live signal too large as well. Time that suits the sensor in no unit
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
