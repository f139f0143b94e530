"""NaN and Inf."""

import numpy as np

from ...._findings import reasons
from ...._findings.rules import Option, Rule, declare
from ...._findings.spans import NON_FINITE, Spans
from ...._util.aliases import Floats
from ...measure.lines import WINDOW
from ...measure.runs import FlagRuns
from ...measure.tile import Tile
from ..survey import Survey
from .base import Fault

# The sweep applies the option, since the other faults must know of NaN in any case.
RULE = declare(
    Rule(
        "non-finite",
        reasons.NON_FINITE,
        of_channel="{name} is {state} for {samples:time}. A filter would spread these values.",
        of_segment="{name} was {state} for {length}.",
        measure="samples",
        option=Option("non_finite", "Whether to detect NaN and infinite values."),
    )
)


class NonFinite(Fault):
    """Finds every NaN and Inf, since a filter spreads even a single one."""

    def __init__(self, survey: Survey) -> None:
        super().__init__(survey)
        self._runs = FlagRuns(np.ones(survey.source.n_rows, np.int64), NON_FINITE)
        self._sums = np.zeros(survey.source.n_rows)

    def screen_tile(self, tile: Tile) -> None:
        """Flag the rows with NaN or Inf, which contaminate the sum of their bends."""
        rest = tile.samples[:, tile.bends.shape[1] * WINDOW :]
        self._sums[tile.rows] = tile.bends.sum(axis=1) + rest.sum(axis=1)

    def add_block(self, start: int, block: Floats) -> None:
        """Take the next block."""
        rows = np.flatnonzero(~np.isfinite(self._sums))
        flags = np.array([~np.isfinite(block[row]) for row in rows], bool)
        self._runs.add(flags.reshape(len(rows), block.shape[1]), rows)

    def find_spans(self, earlier: Spans) -> Spans:
        """Apply the rule "non-finite"."""
        runs = self._runs.finish()
        return runs.by(RULE, runs.lengths, 1)
