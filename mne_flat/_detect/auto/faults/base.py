"""What every kind of fault provides."""

from collections.abc import Iterable
from typing import ClassVar, NamedTuple

import numpy as np

from ...._findings.rules import Cause, Rule
from ...._findings.spans import NO_SPANS, Spans
from ...._util.aliases import Bools, Floats, Ints
from ...measure.tile import Tile
from ..survey import Survey


class Proposal(NamedTuple):
    """The channels that one rule takes for dead."""

    causes: dict[int, Cause]
    rows: Ints  # all that the rule looked at
    # If it went by comparison: the matrix of which of those rows is far larger than which.
    larger: Bools | None = None
    # The same matrix, without the peers that prove nothing.
    credible: Bools | None = None
    # If the samples still vary: the kind of caution for a row that shows a sign of life.
    doubt: str = ""
    is_for_size: bool = True  # False if the rule goes by the shape of the signal
    can_mark: bool = True  # If not, every proposed row gets the caution.

    def if_lifeless(
        self,
        doubt: str,
        larger: Bools | None = None,
        credible: Bools | None = None,
        *,
        is_for_size: bool = True,
    ) -> "Proposal":
        """Have the rows checked for signs of life, as all must be whose samples still vary."""
        credible = larger if credible is None else credible
        return self._replace(
            doubt=doubt, larger=larger, credible=credible, is_for_size=is_for_size
        )


class Fault:
    """A kind of fault. It only proposes, and policy/ decides what follows.

    To find channels that have it throughout, override ``find_channels``, which works from the
    probes. To find spans, override ``add_block`` and ``find_spans``: an instance is made for
    each sweep, and must itself keep any samples that it needs from the block before. A fault
    that can do either needs both, or another rule may claim the whole channel first.

    The reasons STUCK and WEAK say that a span rests at one level, and the sweep turns them into
    ZERO or SATURATED by that level. For any other shape, declare a reason of your own.
    """

    # The fault is skipped if the user has turned off the option of this rule.
    rule: ClassVar[Rule | None] = None
    # Whether its spans replace the earlier ones that they cover.
    absorbs: ClassVar[bool] = False

    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        # By row, the samples at a rail that are too few in a row to be a span.
        self.rail_touches = np.zeros(survey.source.n_rows, np.int64)

    @staticmethod
    def find_channels(survey: Survey) -> Iterable[Proposal]:
        """Propose the rows that the probes show to be dead, by the surest rule first.

        ``survey.profile.samples`` has NaN in unusable time, and at high rates only every nth
        sample.
        """
        return ()

    @staticmethod
    def refine(survey: Survey, row: int, cause: Cause) -> Cause:
        """Improve the cause of a dead row, once all dead rows are known. This is optional."""
        return cause

    @staticmethod
    def is_wanted(survey: Survey) -> bool:
        """Tell whether the options allow this fault's search for spans."""
        return True

    def screen_tile(self, tile: Tile) -> None:
        """Look quickly at some rows of the coming block, while they are in the CPU's cache.

        This is optional, and only for speed: note what ``add_block`` should examine.
        """

    def add_block(self, start: int, block: Floats) -> None:
        """Take the next block of samples, which begins on the edge of a cell."""

    def find_spans(self, earlier: Spans) -> Spans:
        """Return the spans, after the last block.

        ``earlier`` are those of the faults before this one. The sweep cuts them out of the
        result, or the result out of them if ``absorbs`` is set.
        """
        return NO_SPANS


def propose(rows: Ints, flags: Bools, rule: Rule, **numbers: Floats | float) -> Proposal:
    """Propose the flagged ones among ``rows`` as dead.

    The ``numbers`` fill the rule's sentence. Each is one value, or one for each of the rows.
    """
    columns = {key: np.broadcast_to(value, len(rows)) for key, value in numbers.items()}
    causes = {
        int(rows[index]): rule.cause({key: columns[key][index] for key in columns})
        for index in np.flatnonzero(flags)
    }
    return Proposal(causes, rows)
