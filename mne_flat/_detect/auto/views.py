"""Survey and sweep each view of a recording, and merge the results.

Most recordings are one view. An EDF file with mixed rates has one for each rate, and
compensated CTF data a second without the compensation.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._findings.rules import Cause
from ..._findings.spans import NO_SPANS, Spans
from ..._read.recording import Recording
from ..._read.views import View, by_rate, uncompensated
from ..._util.aliases import Bools, Floats, Ints
from .options import Options
from .survey import Doubt, Survey
from .sweep import Sweep, sweep, take_survey


@dataclass(frozen=True)
class Surveys:
    """The survey of each view. A row is dead if any view finds it so."""

    recording: Recording
    options: Options
    parts: Sequence[Survey]

    @classmethod
    def take(cls, recording: Recording, options: Options, usable: Ints) -> Surveys:
        """Probe the usable time."""
        views = by_rate(recording) + uncompensated(recording)
        return cls(recording, options, [take_survey(view, options, usable) for view in views])

    def again(self, usable: Ints) -> Surveys:
        """Survey the same views again, on other time."""
        parts = [take_survey(part.view, self.options, usable) for part in self.parts]
        return replace(self, parts=parts)

    @cached_property
    def doubts(self) -> dict[int, Doubt]:
        """The rows that were proposed as dead, and not confirmed."""
        return {
            int(part.view.rows[row]): Doubt(kind, part.view.rows[larger_rows])
            for part in self.parts
            for row, (kind, larger_rows) in part.doubts.items()
        }

    @cached_property
    def dead(self) -> dict[int, Cause]:
        """The rows that are dead throughout."""
        return {
            int(part.view.rows[row]): cause
            for part in reversed(self.parts)
            for row, cause in part.dead.items()
        }

    @cached_property
    def live(self) -> Bools:
        """The sensors that are not dead."""
        return self.by_row(lambda part: part.live)

    @cached_property
    def is_auxiliary(self) -> Bools:
        """The rows that are typed as electrodes, and measure something else."""
        return self.by_row(lambda part: part.is_auxiliary)

    @cached_property
    def relative_levels(self) -> Floats:
        """Each row's amplitude, divided by the median of the live sensors of its kind."""
        relative = self.by_row(lambda part: part.levels / part.usual(part.levels))
        return np.where(self.by_row(lambda part: part.dead_as("zero", "stuck")), 0, relative)

    def by_row(self, measure: Callable[[Survey], NDArray[Any]]) -> NDArray[Any]:
        """Apply a function to the survey of each view, and return one value for each row."""
        return np.concatenate([measure(part) for part in self.parts])[self._chosen]

    @cached_property
    def _chosen(self) -> Ints:
        """For each row, its place among those of all views. A view in which it is dead wins."""
        rows = np.concatenate([part.view.rows for part in self.parts])
        order = np.lexsort((np.concatenate([part.live for part in self.parts]), rows))
        places: Ints = order[np.unique(rows[order], return_index=True)[1]]
        return places

    def sweep(self) -> Sweep:
        """Read each view once, and find the spans."""
        source, spans, unconfirmed = self.recording.source, NO_SPANS, NO_SPANS
        shortest, shortest_zeros, rail_touches = np.zeros((3, source.n_rows), np.int64)
        for part in self.parts:
            view, swept = part.view, sweep(part)
            spans = Spans.join(spans, self._in_whole(view, swept.spans).without(spans))
            unconfirmed = Spans.join(unconfirmed, self._in_whole(view, swept.unconfirmed))
            for total, samples in (
                (shortest, swept.shortest),
                (shortest_zeros, swept.shortest_zeros),
                (rail_touches, swept.rail_touches),
            ):
                total[view.rows] = np.maximum(total[view.rows], np.round(samples * view.step))
        return Sweep(spans, unconfirmed, shortest, shortest_zeros, rail_touches)

    def _in_whole(self, view: View, spans: Spans) -> Spans:
        """Convert the rows and samples of a view to those of the recording."""
        times = view.from_view(spans.times, self.recording.source.n_times)
        converted = replace(spans, rows=view.rows[spans.rows], times=times)
        return converted[converted.lengths > 0]
