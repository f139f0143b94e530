"""What every method provides, and what it returns."""

from __future__ import annotations

import inspect
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from .._findings.cautions import Caution
from .._findings.findings import Gauge, Outage
from .._findings.rules import Cause, Rule
from .._findings.spans import Spans
from .._read.recording import Recording
from .._util.aliases import Bools


@dataclass(frozen=True)
class RowFindings:
    """What a method returns, with channels by row. scanning.py turns it into Findings."""

    causes: dict[int, Cause]  # the bad rows, each with why it is bad
    # Arrays by row. They must include "ch_names", and both keys of each gauge.
    scores: dict[str, NDArray[Any]]
    # At least one, or nothing counts as evaluated. The first gives each epoch its evidence.
    gauges: tuple[Gauge, ...]
    spans: Spans = field(default_factory=Spans.of)
    outages: tuple[Outage, ...] = ()
    references: tuple[int, ...] = ()
    noisy: tuple[int, ...] = ()
    # What could not be evaluated, and doubts that are not marked.
    cautions: tuple[Caution, ...] = ()
    # How segments become annotations, in samples.
    pad: int = 0
    min_gap: int = 0

    def restrict(self, keep: Bools) -> RowFindings:
        """Keep some rows, and number them anew."""
        new = (np.cumsum(keep) - 1).tolist()
        spans = self.spans[keep[self.spans.rows]]
        return replace(
            self,
            causes={new[row]: why for row, why in self.causes.items() if keep[row]},
            scores={key: values[keep] for key, values in self.scores.items()},
            spans=replace(spans, rows=np.array(new)[spans.rows]),
            references=tuple(new[row] for row in self.references if keep[row]),
            noisy=tuple(new[row] for row in self.noisy if keep[row]),
        )


class Method(ABC):
    """A way to find flat channels: a frozen dataclass that implements ``evaluate``.

    Its fields are its options. One whose default is True or False is checked for you, and
    ``__post_init__`` checks the others.
    """

    # A sentence for the methods paragraph, which cites the source of a published method.
    citation: ClassVar[str] = ""
    # Whether the method takes Epochs and Evoked as well as Raw.
    takes_epochs: ClassVar[bool] = True
    # Whether it says when a channel is flat. If not, it evaluates each epoch on its own.
    finds_spans: ClassVar[bool] = False
    # Whether it is given all channels of the picked types, to compare the picked with.
    needs_whole_types: ClassVar[bool] = False
    # The channel types that it scans by default, besides the data channels.
    more_types: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        """Return the default of each option, by its name."""
        parameters = inspect.signature(cls).parameters
        return {name: parameters[name].default for name in parameters if name[0] != "_"}

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Method:
        """Make the method with the options that a user has passed."""
        return cls(**options)

    @abstractmethod
    def evaluate(self, recording: Recording) -> RowFindings:
        """Scan the recording without changing it."""


def by_gauges(
    rule: Rule,
    reasons: Mapping[int, str],
    scores: Mapping[str, NDArray[Any]],
    gauges: Sequence[Gauge],
) -> dict[int, Cause]:
    """Return the cause of each bad row, with its scores and thresholds as the numbers.

    ``reasons`` has the bad rows, each with the name of its reason.
    """
    keys = [key for gauge in gauges for key in (gauge.score, gauge.limit)]
    return {
        row: rule.cause({key: float(scores[key][row]) for key in keys}, reason)
        for row, reason in reasons.items()
    }
