"""What a repair did to each segment."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._util import intervals
from .._util.aliases import Bools, Floats, Ints
from .._util.pickling import pickled_by_public_name
from .spans import NO_SPANS, Spans

# A longer segment may be predicted in parts, whose error does not include offset and drift.
LONG_SECONDS = 3.0
# On caps of 19 to 23 channels, a quarter of the reconstructions near an artifact were useless.
# On a cap of 32, fewer than 1% were.
SMALL_CAP = 24


@pickled_by_public_name
class Repair(NamedTuple):
    """A segment that a repair has considered: an entry of :attr:`FlatResult.repairs`.

    Attributes
    ----------
    channel : str
        The name of the channel.
    start, stop : int
        The first sample, and the sample after the last one.
    reconstructed : bool
        Whether the samples were reconstructed from the other channels. If not, the segment is
        still annotated as bad.
    error : float
        The estimated RMS error of the reconstruction, divided by the SD of the signal. It is
        NaN if no error could be estimated. It holds for the recording's own reference, and
        over the whole frequency band. For a segment of more than 3 s, it may not include the
        offset and slow drift.
    """

    channel: str
    start: int
    stop: int
    reconstructed: bool
    error: float


@dataclass(frozen=True)
class RepairSpans:
    """Spans with the error of their prediction, in SDs of the signal.

    For a span that was refused, the record keeps only the ``max_error`` that it exceeded.
    """

    spans: Spans
    errors: Floats

    @classmethod
    def of(cls, spans: Spans, errors: ArrayLike = np.nan) -> RepairSpans:
        """Build a table. One error may stand for all spans."""
        return cls(spans, np.full(len(spans), errors, float))

    @classmethod
    def join(cls, *tables: RepairSpans) -> RepairSpans:
        """Put tables end to end."""
        errors = np.concatenate([table.errors for table in tables])
        return cls(Spans.join(*(table.spans for table in tables)), errors)

    def __len__(self) -> int:
        return len(self.spans)

    def __getitem__(self, which: Ints | Bools) -> RepairSpans:
        return RepairSpans(self.spans[which], self.errors[which])

    def joined_within(self, parts: Ints) -> RepairSpans:
        """Join the adjacent spans of each channel, and give each result its RMS error."""
        whole = self.spans.merged().within(parts)
        _, owners = intervals.intersect(whole.shifted(), _in_order(self.spans.shifted()))
        ordered = self[np.argsort(self.spans.shifted()[:, 0])]
        squares = np.bincount(owners, ordered.errors**2 * ordered.spans.lengths, len(whole))
        return RepairSpans(whole, np.sqrt(squares / whole.lengths))

    def as_repairs(self, ch_names: Sequence[str], reconstructed: bool) -> list[Repair]:
        """List the spans by the names of their channels."""
        columns = self.spans.rows.tolist(), self.spans.times.tolist(), self.errors.tolist()
        return [
            Repair(ch_names[row], start, stop, reconstructed, error)
            for row, (start, stop), error in zip(*columns, strict=True)
        ]


def _in_order(times: Ints) -> Ints:
    return times[np.argsort(times[:, 0])]


def spans_of_repairs(repairs: Sequence[Repair], ch_names: Sequence[str]) -> Spans:
    """Return the repairs as a table."""
    rows = {name: row for row, name in enumerate(ch_names)}
    times = intervals.pairs([x.start for x in repairs], [x.stop for x in repairs])
    return Spans.of([rows[repair.channel] for repair in repairs], times)


NO_REPAIRS = RepairSpans.of(NO_SPANS)
