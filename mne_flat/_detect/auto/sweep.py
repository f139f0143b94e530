"""Put the recording before each kind of fault: first the probes, then all samples."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..._findings.spans import NO_SPANS, NON_FINITE, Spans
from ..._read.views import View
from ..._util import intervals
from ..._util.aliases import Ints
from ..measure.profile import measure_profile
from ..measure.roughness import cell_samples
from ..measure.tile import cut_tiles
from .confirmation import confirm_channels, confirm_spans
from .faults import FAULTS
from .faults.held import shortest_held
from .naming import name_channels, name_spans
from .options import Options
from .side_channels import find_side_channels
from .survey import Survey


@dataclass(frozen=True)
class Sweep:
    """Every span, before outages and annotations are taken into account."""

    spans: Spans
    doubted: Spans  # proposed, and not confirmed
    shortest: Ints  # by row, the shortest run of one value that counts
    brief: Ints  # by row, the usable samples at a rail that are in no span


def take_survey(view: View, options: Options, usable: Ints) -> Survey:
    """Probe the usable time, and find the channels that are dead throughout."""
    source = view.recording.source
    # A slow channel may have no sample of its own in the usable time.
    own = intervals.merge(view.own_times(usable))
    own = own if len(own) else intervals.pairs([0], [source.n_times])
    profile = measure_profile(source, own)
    side = np.zeros(source.n_rows, bool)
    if options.side_channels:
        side = find_side_channels(view.recording, profile)
    survey = Survey(view, options, own, profile, side)
    for kind in FAULTS:
        for proposal in kind.find_channels(survey):
            if proposal.causes:
                dead = confirm_channels(survey, proposal) | dict(survey.dead)
                doubted = survey.doubted.union(proposal.causes).difference(dead)
                survey = replace(survey, dead=dead, doubted=doubted)
    return replace(survey, dead=name_channels(survey))


def sweep(survey: Survey) -> Sweep:
    """Read the recording once, and find the spans."""
    faults = [kind(survey) for kind in FAULTS if kind.is_wanted(survey)]
    cell = cell_samples(survey.source.sfreq)
    for start, block in survey.source.blocks(multiple=cell, wide=True):
        for tile in cut_tiles(start, block):
            for fault in faults:
                fault.glance(tile)
        for fault in faults:
            fault.watch(start, block)
    spans, brief = NO_SPANS, np.zeros(survey.source.n_rows, np.int64)
    for fault in faults:
        found, brief = fault.find_spans(spans), brief + fault.brief
        if fault.absorbs:
            spans = Spans.join(spans.without(found), found)
        else:
            spans = Spans.join(spans, found.without(spans))
    spans = spans[(spans.reasons != NON_FINITE) | survey.options.non_finite]
    is_flat = confirm_spans(survey, spans)
    return Sweep(
        name_spans(survey, spans[is_flat]), spans[~is_flat], shortest_held(survey), brief
    )
