"""Put the recording before each kind of fault: first the probes, then all samples."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..._findings.spans import NON_FINITE, Spans
from ..._read.recording import Recording
from ..._util.aliases import Ints
from ..measure.profile import measure_profile
from ..measure.roughness import cell_samples
from .faults import FAULTS
from .faults.held import shortest_held
from .naming import name_channels, name_spans
from .options import Options
from .survey import Survey


@dataclass(frozen=True)
class Sweep:
    """Every span, before outages and annotations are taken into account."""

    spans: Spans
    shortest: Ints  # by row, the shortest run of one value that counts
    brief: Ints  # by row, the usable samples at a rail, however briefly


def take_survey(recording: Recording, options: Options, usable: Ints) -> Survey:
    """Probe the usable time, and find the channels that are dead throughout."""
    survey = Survey(recording, options, usable, measure_profile(recording.source, usable))
    for kind in FAULTS:
        if found := kind.find_channels(survey):
            survey = replace(survey, dead=found | dict(survey.dead))
    return replace(survey, dead=name_channels(survey))


def sweep(survey: Survey) -> Sweep:
    """Read the recording once, and find the spans."""
    faults = [kind(survey) for kind in FAULTS]
    for start, block in survey.source.blocks(multiple=cell_samples(survey.source.sfreq)):
        for fault in faults:
            fault.watch(start, block)
    spans = Spans.of()
    for fault in faults:
        spans = Spans.join(spans, fault.find_spans(spans).without(spans))
    spans = spans[(spans.reasons != NON_FINITE) | survey.options.non_finite]
    brief = sum((fault.brief for fault in faults[1:]), faults[0].brief)
    return Sweep(name_spans(survey, spans), shortest_held(survey), brief)
