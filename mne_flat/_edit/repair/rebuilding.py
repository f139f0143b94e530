"""Write the guesses that are good enough, the ringing of an earlier low-pass included."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from mne import Info

from ..._detect.measure.lines import bends, leading
from ..._findings.spans import Spans
from ..._read.channels import group_by
from ..._util.aliases import Floats, Ints
from .baseline import Baseline
from .predict import Guess, UnfitSamples, guesses
from .samples import Samples

# In periods of the cut-off, by which a filter's ringing has mostly faded: 30 ms at 40 Hz.
_RINGING_PERIODS = 1.2
# Half of MNE's low-pass filter, and so the furthest that it can smear an edge.
_REACH_PERIODS = 7
# A signal that moves less than this share of its usual is still part of the stretch.
_STILL = 0.2


@dataclass(frozen=True)
class Rebuilder:
    """All that it takes to guess stretches of one Raw or Epochs, and to judge the guesses."""

    samples: Samples
    info: Info
    good: Ints  # the channels that may be rebuilt, and predict others
    unfit: UnfitSamples
    max_error: float
    baseline: Baseline | None = None

    def avoiding(self, spans: Spans) -> Rebuilder:
        """Return one that does not learn from these spans either."""
        return replace(
            self, unfit=self.unfit._replace(by_channel=Spans.join(self.unfit.by_channel, spans))
        )

    def good_guesses(self, holes: Spans) -> Iterator[Guess]:
        """Yield the guesses whose error is small enough, and write nothing."""
        if not self.max_error:
            return
        mean_of = self.baseline and slice(self.baseline.start, self.baseline.stop)
        types = self.info.get_channel_types()
        groups = [self.good[rows] for rows in group_by([types[row] for row in self.good])]
        unfit = self.avoiding(holes).unfit
        for found in guesses(self.samples, self.info["sfreq"], holes, groups, unfit, mean_of):
            if found.error <= self.max_error:
                yield found

    def write(self, holes: Spans, guesses: Iterable[Guess]) -> Spans:
        """Put guesses into their holes, and return those, with the errors as their values."""
        errors = np.full(len(holes), np.nan)
        for index, values, error in guesses:
            self.samples.write(int(holes.rows[index]), int(holes.times[index, 0]), values)
            errors[index] = error
        return replace(holes, values=errors)[~np.isnan(errors)]

    def rebuild(self, spans: Spans) -> Spans:
        """Write the good guesses, and return what they fill."""
        holes = self._with_ringing(spans)
        rebuilt = self.write(holes, self.good_guesses(holes))
        if self.baseline:
            self.baseline.restore(self.samples, rebuilt)
        return rebuilt

    def _with_ringing(self, spans: Spans) -> Spans:
        wide = _widened(spans, self.samples, self.info["sfreq"], self.info["lowpass"])
        if wide is spans:
            return spans
        # Rejected time stays as it is, and so does what was rebuilt before.
        added = wide.without(spans).outside(self.unfit.shared).without(self.unfit.by_channel)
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
        # Each side leads outward from the last sample of the stretch.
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
    if len(inside) < 3 or not np.isfinite(inside).all():
        return False
    usual = np.concatenate([bends(side[2:]) for side in sides])
    if not len(usual := usual[np.isfinite(usual)]):
        return False
    if bends(inside).max() > _STILL * np.median(usual) / _REACH_PERIODS:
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
