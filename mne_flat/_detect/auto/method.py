"""The steps of ``method="auto"``."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from ..._read.annotations import FLAT_LABEL, NAN_LABEL, bad_time
from ..._read.recording import Recording
from ..._util import intervals
from ..method import Method, RowFindings
from .options import Options
from .policy.decision import decide
from .policy.outages import find_outages, outage_times
from .policy.references import reference_candidates
from .sweep import sweep, take_survey


@dataclass(frozen=True)
class Auto(Options, Method):
    """Measure, look for each kind of fault, then decide what follows."""

    finds_spans: ClassVar[bool] = True
    needs_whole_types: ClassVar[bool] = True

    def judge(self, recording: Recording) -> RowFindings:
        """Scan the recording."""
        candidates = reference_candidates(recording, self.reference)
        n_times, annotated = recording.source.n_times, bad_time(recording.raw)
        if intervals.lengths(annotated).sum() == n_times:
            return RowFindings({}, {"ch_names": recording.names}, ())
        # Measuring as if our own annotations were absent makes a second find see what
        # the first saw. They only hide findings, in the last step.
        usable = intervals.complement(
            bad_time(recording.raw, ignore=(FLAT_LABEL, NAN_LABEL)), n_times
        )

        survey = take_survey(recording, self, usable)
        swept = sweep(survey)
        outages = find_outages(survey, swept)
        if outages and len(rest := intervals.subtract(usable, outage_times(outages))[0]):
            # The jump into an outage can make a dead channel look alive.
            survey = take_survey(recording, self, rest)
        return decide(survey, swept, outages, candidates, usable, annotated)
