"""What every kind of fault provides."""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from ...._findings.findings import Cause
from ...._findings.spans import Spans
from ...._util.aliases import Bools, Floats, Ints
from ...measure.tile import Tile
from ..survey import Survey


class Fault:
    """A kind of fault. It says what it sees; what follows from that is up to policy.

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
    def find_channels(survey: Survey) -> dict[int, Cause]:
        """Return the rows that the probes show to be dead."""
        return {}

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
        return Spans.of()


def causes(
    rows: Ints, flags: Bools, reason: str, rule: str, **numbers: Floats | float
) -> dict[int, Cause]:
    """Give the flagged ones among ``rows`` a cause; numbers are by row, or for all."""
    columns = {key: np.broadcast_to(value, len(rows)) for key, value in numbers.items()}
    return {
        int(rows[index]): Cause(reason, rule, {key: columns[key][index] for key in columns})
        for index in np.flatnonzero(flags)
    }
