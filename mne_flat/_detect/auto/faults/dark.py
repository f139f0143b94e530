"""fNIRS light that goes out, as when the cap comes off."""

from __future__ import annotations

import numpy as np

from ...._findings.spans import WEAK, Rule, Spans
from ...._read.channels import LIGHT
from ...._util.aliases import Floats
from ...measure.runs import FlagRuns
from ..survey import Survey
from .base import Fault
from .held import SHORTEST_RUN

# Of the usual light. A movement leaves a tenth or more, and a loose optode a thousandth.
_DARK = 0.01
# In SDs: a channel that is nearer to zero than this has no light to lose.
_LIT = 5.0

_RULE = Rule("dark", "relative_light")


class Dark(Fault):
    """The noise of the detector goes on, so no other rule sees this."""

    def __init__(self, survey: Survey) -> None:
        super().__init__(survey)
        profile = survey.profile
        is_lit = np.isin(survey.recording.types, LIGHT) & (
            profile.offset > _LIT * profile.spread
        )
        self._rows = np.flatnonzero(survey.live & is_lit)
        self._runs = FlagRuns(np.full(len(is_lit), SHORTEST_RUN), WEAK)

    @staticmethod
    def is_wanted(survey: Survey) -> bool:
        """Follow the option ``quiet_ratio``."""
        return bool(survey.options.quiet_ratio) and not {*LIGHT}.isdisjoint(
            survey.recording.types
        )

    def watch(self, start: int, block: Floats) -> None:
        """Take the next block. Devices write NaN where there is too little light."""
        limits = _DARK * self.survey.profile.offset[self._rows, np.newaxis]
        self._runs.add(~(np.abs(block[self._rows]) >= limits), self._rows)

    def find_spans(self, earlier: Spans) -> Spans:
        """Apply the rule "dark"."""
        runs = self._runs.finish().without(earlier)
        light = np.abs(self.survey.source.values_at(runs.rows, runs.times.sum(axis=1) // 2))
        return runs.by(_RULE, light / self.survey.profile.offset[runs.rows], _DARK)
