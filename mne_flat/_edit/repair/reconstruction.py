"""Write the predictions that are good enough, the ringing of an earlier low-pass included."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from mne import Info

from ..._detect.measure.lines import bends, leading
from ..._findings.repairs import RepairSpans
from ..._findings.spans import Spans
from ..._read.channels import group_by
from ..._util.aliases import Floats, Ints
from .baseline import Baseline
from .predict import Prediction, predictions
from .samples import PIECE_SAMPLES, Samples, UnsuitableSamples

# In periods of the cut-off, by which a filter's ringing has mostly faded: 30 ms at 40 Hz.
_RINGING_PERIODS = 1.2
# Half of MNE's low-pass filter, and so the furthest that it can smear an edge.
_REACH_PERIODS = 7
# A signal that moves less than this fraction of its usual is still part of the segment.
_STILL = 0.2


class Predicted(NamedTuple):
    """The time for which an error was estimated."""

    accepted: RepairSpans  # and written
    refused: RepairSpans


@dataclass(frozen=True)
class Reconstructor:
    """Predicts the segments of one Raw or Epochs, and evaluates the predictions."""

    samples: Samples
    info: Info
    good: Ints  # the channels that may be reconstructed, and predict others
    unsuitable: UnsuitableSamples
    max_error: float
    baseline: Baseline | None = None

    def avoiding(self, spans: Spans) -> Reconstructor:
        """Return one that does not learn from these spans either."""
        return replace(
            self,
            unsuitable=self.unsuitable._replace(
                by_channel=Spans.join(self.unsuitable.by_channel, spans)
            ),
        )

    def predictions(self, holes: Spans) -> Iterator[Prediction]:
        """Yield the predictions, and write nothing."""
        if not self.max_error:
            return
        mean_of = self.baseline and slice(self.baseline.start, self.baseline.stop)
        types, sfreq = self.info.get_channel_types(), self.info["sfreq"]
        groups = [self.good[rows] for rows in group_by([types[row] for row in self.good])]
        unsuitable = self.avoiding(holes).unsuitable
        for prediction in predictions(
            self.samples, sfreq, holes, groups, unsuitable, self.max_error, mean_of
        ):
            fits = self.samples.can_hold(int(holes.rows[prediction.span]), prediction.values)
            yield prediction if fits else prediction._replace(error=np.nan)

    def whole_predictions(self, holes: Spans) -> list[Prediction]:
        """Return the predictions of the holes in which every part is good enough."""
        found = list(self.predictions(holes))
        failed = {
            prediction.span for prediction in found if not prediction.error <= self.max_error
        }
        return [prediction for prediction in found if prediction.span not in failed]

    def write(self, holes: Spans, predictions: Iterable[Prediction]) -> Predicted:
        """Put the predictions that are good enough into their holes."""
        parts = []
        for index, start, values, error in predictions:
            if error <= self.max_error:
                self.samples.write(int(holes.rows[index]), start, values)
            parts.append((holes.rows[index], start, start + len(values), error))
        columns = np.array(parts, float).reshape(-1, 4)
        table = RepairSpans(Spans.of(columns[:, 0], columns[:, 1:3]), columns[:, 3])
        is_good = table.errors <= self.max_error
        accepted, refused = table[is_good], table[~is_good]
        return Predicted(*(x.joined_within(self.samples.parts) for x in (accepted, refused)))

    def reconstruct(self, spans: Spans) -> Predicted:
        """Write the good predictions. An epoch is reconstructed whole, or not at all."""
        holes, is_raw = self._with_ringing(spans), self.samples.length == self.samples.n_times
        predicted = self.write(
            holes, (self.predictions if is_raw else self.whole_predictions)(holes)
        )
        if self.baseline:
            self.baseline.restore(self.samples, predicted.accepted.spans)
        return predicted

    def _with_ringing(self, spans: Spans) -> Spans:
        wide = _widened(spans, self.samples, self.info["sfreq"], self.info["lowpass"])
        if wide is spans:
            return spans
        # Rejected time stays as it is, and so does what was reconstructed before.
        added = (
            wide.without(spans)
            .outside(self.unsuitable.shared)
            .without(self.unsuitable.by_channel)
        )
        holes = Spans.join(spans, added).merged().within(self.samples.parts)
        return holes[holes.overlap(spans) > 0]


def _widened(spans: Spans, samples: Samples, sfreq: float, lowpass: float) -> Spans:
    """Return the spans with the ringing at their edges. They may then overlap."""
    if not 0 < lowpass < sfreq / 2:
        return spans
    ringing, reach = (
        int(np.ceil(periods * sfreq / lowpass))
        for periods in (_RINGING_PERIODS, _REACH_PERIODS)
    )
    times = spans.times.copy()
    for index, (row, (start, stop), *_) in enumerate(spans.entries()):
        line, first = samples.line(row, start)
        last = first + stop - start
        # Each side leads outward from the last sample of the segment.
        sides = (
            line[max(first - 2 * reach, 0) : first + 1][::-1],
            line[last - 1 : last + 2 * reach],
        )
        if _is_smeared(line[first:last], sides):
            before, after = (min(_still(x, reach) + ringing, len(x) - 1) for x in sides)
            times[index] = start - before, stop + after
    return replace(spans, times=times)


def _is_smeared(inside: Floats, sides: tuple[Floats, Floats]) -> bool:
    """Tell a dropout that was filtered from one that came after the amplifier's own filter."""
    if len(inside) < 3 or not np.isfinite(inside.sum()):
        return False
    usual = np.concatenate([bends(side[2:]) for side in sides])
    if not len(usual := usual[np.isfinite(usual)]):
        return False
    if bends(inside[:PIECE_SAMPLES]).max() > _STILL * np.median(usual) / _REACH_PERIODS:
        # It rings within, which an exact run or line does not.
        return True
    corners = [
        abs(side[1] - 2 * side[0] + inner)
        for side, inner in zip(sides, inside[[1, -2]], strict=True)
        if len(side) > 1
    ]
    return bool(max(corners) < _STILL * np.median(usual))


def _still(side: Floats, reach: int) -> int:
    """Count the samples beyond an edge that have not yet left its value."""
    away = np.abs(side[1:] - side[0])
    far = away[np.isfinite(away)].max(initial=0)
    return int(leading(away[:reach] < _STILL * far / 2)) if len(away) else 0
