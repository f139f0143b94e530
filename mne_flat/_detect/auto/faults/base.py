"""What every kind of fault provides."""

from collections.abc import Iterable
from typing import ClassVar, NamedTuple

import numpy as np

from ...._findings.findings import Cause
from ...._findings.spans import NO_SPANS, Spans
from ...._util.aliases import Bools, Floats, Ints
from ...measure.tile import Tile
from ..survey import Survey


class Proposal(NamedTuple):
    """The channels that one rule takes for dead."""

    causes: dict[int, Cause]
    rows: Ints  # all that the rule looked at
    # If it went by comparison: the matrix of which of those rows is far louder than which.
    louder: Bools | None
    doubt: str = ""  # the kind of caution, if the rule itself asks for no more than that


class Fault:
    """A kind of fault. It proposes; the confirmation and the policy come after it.

    One that lasts throughout overrides ``find_channels``. One that comes and goes
    overrides ``watch`` and ``find_spans``, and for speed ``glance``.
    """

    # Whether its spans replace the earlier ones that they cover.
    absorbs: ClassVar[bool] = False

    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        # By row, the samples of faults that may be too brief to be spans.
        self.brief = np.zeros(survey.source.n_rows, np.int64)

    @staticmethod
    def find_channels(survey: Survey) -> Iterable[Proposal]:
        """Propose the rows that the probes show to be dead, by the surest rule first."""
        return ()

    @staticmethod
    def is_wanted(survey: Survey) -> bool:
        """Tell whether the options leave the search for spans on."""
        return True

    def glance(self, tile: Tile) -> None:
        """Do the work that touches every sample, on some rows of the coming block."""

    def watch(self, start: int, block: Floats) -> None:
        """Take the next block of samples, which begins on the edge of a cell."""

    def find_spans(self, earlier: Spans) -> Spans:
        """Return the spans, after the last block. Time in ``earlier`` ones is cut out."""
        return NO_SPANS


def propose(
    rows: Ints,
    flags: Bools,
    reason: str,
    rule: str,
    louder: Bools | None = None,
    **numbers: Floats | float,
) -> Proposal:
    """Give the flagged ones among ``rows`` a cause; numbers are by row, or for all."""
    columns = {key: np.broadcast_to(value, len(rows)) for key, value in numbers.items()}
    causes = {
        int(rows[index]): Cause(reason, rule, {key: columns[key][index] for key in columns})
        for index in np.flatnonzero(flags)
    }
    return Proposal(causes, rows, louder)
