"""Write the guesses that are good enough, the ringing of an earlier low-pass included."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from ..._findings.record import Written, spans_of
from ..._findings.spans import Spans
from ..._read.channels import group_by
from ..._util.aliases import Ints
from .baseline import Baseline
from .predict import Faults, Guess, guesses
from .predict.ringing import with_ringing
from .samples import Samples

if TYPE_CHECKING:
    from mne import Info


@dataclass(frozen=True)
class Rebuilder:
    """All that it takes to guess stretches of one Raw or Epochs, and to judge the guesses."""

    samples: Samples
    info: Info
    good: Ints  # the channels that may be rebuilt, and predict others
    faults: Faults
    max_error: float
    baseline: Baseline | None = None

    def avoiding(self, spans: Spans) -> Rebuilder:
        """Return one that does not learn from these spans either."""
        return replace(
            self, faults=self.faults._replace(own=Spans.join(self.faults.own, spans))
        )

    def good_guesses(self, holes: Spans) -> Iterator[Guess]:
        """Yield the guesses whose error is small enough, and write nothing."""
        if not self.max_error:
            return
        mean_of = self.baseline and slice(self.baseline.start, self.baseline.stop)
        types = self.info.get_channel_types()
        groups = [self.good[rows] for rows in group_by([types[row] for row in self.good])]
        faults = self.avoiding(holes).faults
        for found in guesses(self.samples, self.info["sfreq"], holes, groups, faults, mean_of):
            if found.error <= self.max_error:
                yield found

    def write(self, holes: Spans, guess: Guess) -> Written:
        """Put a guess into its hole."""
        row, (start, stop) = int(holes.rows[guess.span]), holes.times[guess.span].tolist()
        self.samples.write(row, start, guess.values)
        return Written(self.info["ch_names"][row], start, stop, True, guess.error)

    def rebuild(self, spans: Spans) -> list[Written]:
        """Write the good guesses, and return them in the order of the spans."""
        holes = self._with_ringing(spans)
        by_hole = {guess.span: self.write(holes, guess) for guess in self.good_guesses(holes)}
        rebuilt = [by_hole[index] for index in sorted(by_hole)]
        if self.baseline:
            self.baseline.restore(self.samples, spans_of(rebuilt, self.info["ch_names"]))
        return rebuilt

    def _with_ringing(self, spans: Spans) -> Spans:
        wide = with_ringing(spans, self.samples, self.info["sfreq"], self.info["lowpass"])
        if wide is spans:
            return spans
        # Rejected time stays as it is, and so does what was rebuilt before.
        added = wide.without(spans).outside(self.faults.shared).without(self.faults.own)
        holes = Spans.join(spans, added).merged().within(self.samples.parts)
        return holes[holes.overlap(spans) > 0]
