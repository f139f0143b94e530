"""The two passes over a recording: the survey of short probes, and the sweep of all samples.

Each shows the samples to every kind of fault, and confirms what those propose. Where a fault
says stuck or weak, this module may refine that to zero or saturated.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._findings.spans import NO_SPANS, NON_FINITE, SATURATED, STUCK, WEAK, ZERO, Spans
from ..._read.views import View
from ..._util import intervals
from ..._util.aliases import Floats, Ints
from ..measure.profile import Profile, measure_profile
from ..measure.rails import at_edge
from ..measure.roughness import cell_samples
from ..measure.tile import cut_tiles
from .auxiliary import find_auxiliary_channels
from .confirmation import confirm_channels, confirm_spans
from .faults import FAULTS, non_finite
from .faults.base import Fault, Proposal
from .faults.held import shortest_held
from .faults.stray_zeros import shortest_zeros
from .options import Options
from .survey import Doubt, Survey


@dataclass(frozen=True)
class Sweep:
    """What the sweep found: all flat spans, also those in outages or under annotations."""

    spans: Spans
    unconfirmed: Spans  # proposed, and not confirmed
    shortest: Ints  # by row, the shortest run of one value that counts
    shortest_zeros: Ints  # the same for zeros that lead into an outage, or out of it
    rail_touches: Ints  # by row, the usable samples at a rail that are in no span


def take_survey(view: View, options: Options, usable: Ints) -> Survey:
    """Probe the usable time, and find the channels that are dead throughout."""
    source = view.recording.source
    # A slow channel may have no sample of its own in the usable time.
    usable_in_view = intervals.merge(view.to_view(usable))
    usable_in_view = (
        usable_in_view if len(usable_in_view) else intervals.pairs([0], [source.n_times])
    )
    profile = measure_profile(source, usable_in_view)
    is_auxiliary = np.zeros(source.n_rows, bool)
    if options.side_channels:
        is_auxiliary = find_auxiliary_channels(view.recording, profile)
    survey = Survey(view, options, usable_in_view, profile, is_auxiliary)
    for kind in _allowed_faults(options):
        for proposal in kind.find_channels(survey):
            if proposal.causes:
                survey = _with_decisions(survey, proposal)
    dead = dict(survey.dead)
    for kind in FAULTS:
        dead = {row: kind.refine(survey, row, cause) for row, cause in dead.items()}
    return replace(survey, dead=dead)


def _allowed_faults(options: Options) -> list[type[Fault]]:
    return [kind for kind in FAULTS if kind.rule is None or options.allow(kind.rule)]


def _with_decisions(survey: Survey, proposal: Proposal) -> Survey:
    """Add the proposed rows as dead if their samples confirm it, and else as unconfirmed."""
    dead = confirm_channels(survey, proposal) | dict(survey.dead)
    doubts = dict(survey.doubts)
    for index, row in enumerate(proposal.rows.tolist()):
        if row in dead:
            doubts.pop(row, None)
        elif row in proposal.causes:
            larger = () if proposal.larger is None else np.flatnonzero(proposal.larger[index])
            doubts.setdefault(row, Doubt(proposal.doubt, proposal.rows[list(larger)]))
    return replace(survey, dead=dead, doubts=doubts)


def sweep(survey: Survey) -> Sweep:
    """Read the recording once, and find the spans."""
    faults = [
        kind(survey) for kind in _allowed_faults(survey.options) if kind.is_wanted(survey)
    ]
    cell = cell_samples(survey.source.sfreq)
    for start, block in survey.source.blocks(multiple=cell, wide=True):
        for tile in cut_tiles(start, block):
            for fault in faults:
                fault.screen_tile(tile)
        for fault in faults:
            fault.add_block(start, block)
    spans, rail_touches = NO_SPANS, np.zeros(survey.source.n_rows, np.int64)
    for fault in faults:
        found, rail_touches = fault.find_spans(spans), rail_touches + fault.rail_touches
        if fault.absorbs:
            spans = Spans.join(spans.without(found), found)
        else:
            spans = Spans.join(spans, found.without(spans))
    spans = spans[(spans.reasons != NON_FINITE) | survey.options.allow(non_finite.RULE)]
    is_flat = confirm_spans(survey, spans)
    return Sweep(
        _spans_with_exact_reasons(survey, spans[is_flat]),
        spans[~is_flat],
        shortest_held(survey),
        shortest_zeros(survey),
        rail_touches,
    )


def _spans_with_exact_reasons(survey: Survey, found: Spans) -> Spans:
    """Give the spans that are STUCK or WEAK the reason ZERO or SATURATED where it fits."""
    if not len(found):
        return found
    source, profile = survey.source, survey.profile
    values = source.values_at(found.rows, found.times.sum(axis=1) // 2)
    reasons = np.where((found.reasons == STUCK) & (values == 0), ZERO, found.reasons)
    is_open = np.isin(reasons, (STUCK, WEAK))
    for row in np.unique(found.rows[is_open]):
        on_row = is_open & (found.rows == row)
        reasons[on_row] = _reasons_by_value(profile, row, values[on_row], reasons[on_row])
    return replace(found, reasons=reasons)


def _reasons_by_value(profile: Profile, row: int, values: Floats, reasons: Ints) -> Ints:
    """Return the reasons of one row's spans, from the value at which each rests."""
    side, margin = at_edge(profile.samples[row], values)
    exact = reasons == STUCK
    # File formats with an offset store zero as the level nearest to it.
    is_zero = (values == 0) | (np.abs(values) < min(profile.quantum[row] / 2, margin))
    # A dropout on a channel with an offset is at the edge too, but it is no rail.
    is_rail = (side != 0) & (np.abs(values) > margin) & (margin > 0)
    return np.select([exact & is_zero, is_rail, exact], [ZERO, SATURATED, STUCK], WEAK)
