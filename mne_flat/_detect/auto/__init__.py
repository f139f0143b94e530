"""The default method, which needs no units and no thresholds."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from ..._findings.findings import outage_times
from ..._findings.rules import declared_options
from ..._read.recording import Recording
from ..._util import intervals
from ..method import Method, RowFindings
from .options import Options
from .policy.blanks import classify_blanks
from .policy.decision import decide
from .policy.outages import find_outages
from .policy.references import reference_candidates
from .views import Surveys


@dataclass(frozen=True)
class Auto(Options, Method):
    """Measure, look for each kind of fault, then decide what follows."""

    finds_spans: ClassVar[bool] = True
    needs_whole_types: ClassVar[bool] = True

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        """Add the options that rules have declared."""
        return super().defaults() | dict.fromkeys(declared_options(), True)

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Method:
        """Collect the options that turn rules off."""
        declared = declared_options().keys() & options
        others = {name: value for name, value in options.items() if name not in declared}
        return cls(**others, _turned_off=frozenset(x for x in declared if not options[x]))

    def evaluate(self, recording: Recording) -> RowFindings:
        """Scan the recording."""
        may_be_reference = reference_candidates(recording, self.reference)
        n_times = recording.source.n_times
        if intervals.lengths(recording.rejected).sum() == n_times:
            return RowFindings({}, {"ch_names": recording.names}, ())
        usable = intervals.complement(recording.rejected_by_others, n_times)

        surveys = Surveys.take(recording, self, usable)
        swept = surveys.sweep()
        outages = classify_blanks(surveys, swept, find_outages(surveys, swept, usable))
        if outages and len(rest := intervals.subtract(usable, outage_times(outages))[0]):
            # The jump into an outage can make a dead channel look alive.
            surveys = surveys.again(rest)
        return decide(surveys, swept, outages, may_be_reference, usable)
