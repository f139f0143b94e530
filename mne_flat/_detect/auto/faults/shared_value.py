"""Lost packets: all channels have one value, too briefly to count on any one of them.

The value is zero, or a code for missing data.
"""

import numpy as np

from ...._findings.spans import STUCK, ZERO, Spans
from ...._read.annotations import annotated
from ...._read.source import BLOCK_BYTES
from ...._util import intervals
from ...._util.aliases import Bools, Floats, Ints
from ...measure.profile import ONE_STEP, row_quantile
from ..survey import Survey
from .base import Fault
from .held import FALSE_RUN_CHANCE, longest_rest
from .together import TOGETHER

# The samples on each side from which the size of the signal's steps is taken.
_CONTEXT = 16
# Normal steps with a median size of 1 land within a range of 1 with at most this chance.
_DENSITY = 0.27
# Each sample of a run makes chance less likely. But a signal whose samples were doubled repeats
# a chance value, so no more than two count.
_MOST_COUNTED = 2
# The median size of normal noise, over its SD.
_MEDIAN_PER_SD = 0.67
# A sample says something of the next only if the usual step is this small beside the signal.
_SMOOTH = 0.7
# A signal whose samples were doubled repeats half of them, and a coarse ADC far fewer.
_HELD = 0.4
# The measures make about so many copies of the samples around the runs.
_COPIES = 8


class SharedValue(Fault):
    """Finds samples at which all rows of a type are equal, which the signal cannot explain."""

    def __init__(self, survey: Survey) -> None:
        super().__init__(survey)
        groups = (group[survey.live[group]] for group in survey.recording.groups)
        self._groups = [rows for rows in groups if len(rows) > 1]
        self._found: list[list[Ints]] = [[] for _ in self._groups]

    @staticmethod
    def is_wanted(survey: Survey) -> bool:
        """Follow the option ``outages``, unless the user has set a ``min_duration``."""
        return survey.options.outages and survey.options.min_duration == "auto"

    def add_block(self, start: int, block: Floats) -> None:
        """Note the samples that are equal on all rows of a type."""
        for rows, found in zip(self._groups, self._found, strict=True):
            first = block[rows[0]]
            places = np.flatnonzero(first == block[rows[-1]])
            for row in rows[1:-1]:
                if not len(places := places[block[row, places] == first[places]]):
                    break
            if len(places):
                found.append(intervals.merge(start + intervals.pairs(places, places + 1)))

    def find_spans(self, earlier: Spans) -> Spans:
        """Return the runs that neither chance nor the samples beside them explain."""
        tables, longest = [], longest_rest(self.survey.source.sfreq)
        for rows, found in zip(self._groups, self._found, strict=True):
            if not found:
                continue
            times = intervals.merge(np.concatenate(found))
            known = intervals.crowded(earlier.times[np.isin(earlier.rows, rows)], len(rows))
            lengths = intervals.lengths(times)
            times = times[(intervals.overlap(times, known) < lengths) & (lengths < longest)]
            times = times[~self._is_at_an_end(times)]
            at_once = max(BLOCK_BYTES // (_COPIES * 2 * _CONTEXT * len(rows) * 8), 1)
            for first in range(0, len(times), at_once):
                tables.append(self._lost(rows, times[first : first + at_once]))
        return Spans.join(*tables)

    def _is_at_an_end(self, times: Ints) -> Bools:
        """Flag the first and last samples of runs, and any single sample of an epoch.

        A baseline may have been subtracted there, and MNE's high-pass sets both ends to zero.
        """
        if (raw := self.survey.recording.raw) is None:
            return np.asarray(intervals.lengths(times) == 1)
        joints = self.survey.view.to_view(annotated(raw, ["edge", "bad_acq_skip"]).ravel())
        joints = np.r_[0, joints, self.survey.source.n_times]
        ends = intervals.merge(intervals.pairs(joints - 1, joints + 1))
        return np.asarray(intervals.overlap(times, ends) == intervals.lengths(times))

    def _lost(self, rows: Ints, times: Ints) -> Spans:
        """Return a span on each row for those of the runs that are lost samples."""
        source, (starts, stops) = self.survey.source, times.T
        # Each side has one sample of the run, and leads away from it.
        sides = np.empty((2 * len(times), len(rows), _CONTEXT + 1))
        for which, values in source.around(
            rows, np.r_[starts - _CONTEXT, stops - 1], _CONTEXT + 1
        ):
            sides[which] = values
        sides = np.stack([sides[: len(times), :, ::-1], sides[len(times) :]])
        value = sides[0, :, 0, 0]
        jumps = np.abs(sides[..., 1] - sides[..., 0])
        # Other lost samples nearby are no steps of the signal.
        is_shared = (sides == sides[:, :, :1]).all(axis=2, keepdims=True)
        steps = np.concatenate(np.diff(np.where(is_shared, np.nan, sides)), axis=2)

        is_lost = ~self._is_led_up_to(rows, value, jumps, steps)
        is_lost |= (stops - starts > _MOST_COUNTED) & self._stops_abruptly(rows, jumps)
        is_lost &= value == sides[1, :, 0, 0]
        chance = np.fmin(
            _DENSITY * self.survey.profile.quantum[rows] / _usual(_unexplained(steps)), 1
        )
        # Any value but zero is taken from the first row, which then proves nothing.
        chance[value != 0, 0] = 1
        n_counted = np.minimum(stops - starts, _MOST_COUNTED)
        is_lost &= n_counted * np.log(chance).sum(axis=1) < np.log(FALSE_RUN_CHANCE)

        times = times[is_lost].repeat(len(rows), axis=0)
        value = value[is_lost].repeat(len(rows))
        reasons = np.where(value == 0, ZERO, STUCK)
        all_rows = np.tile(rows, is_lost.sum())
        return Spans.of(all_rows, times, reasons, TOGETHER, intervals.lengths(times), 1)

    def _stops_abruptly(self, rows: Ints, jumps: Floats) -> Bools:
        """Flag the runs that begin and end with a corner, in a signal that seldom repeats.

        A signal that comes to rest by itself does so by single quantization steps.
        """
        profile = self.survey.profile
        in_steps = np.concatenate(jumps / profile.quantum[rows], axis=1)
        is_held = np.median(profile.repeat_chance[rows]) > _HELD
        return (row_quantile(in_steps, 0.5) > ONE_STEP) & ~is_held

    def _is_led_up_to(self, rows: Ints, value: Floats, jumps: Floats, steps: Floats) -> Bools:
        """Flag the runs that the signal reaches by its usual steps, and not by a jump.

        Lost samples begin wherever the signal is, so it jumps by its usual distance.
        """
        profile = self.survey.profile
        step = np.fmax(_usual(steps), profile.quantum[rows])
        from_the_mean = np.abs(profile.mean[rows] - value[:, np.newaxis])
        distance = np.fmax(_MEDIAN_PER_SD * profile.spread[rows], from_the_mean)
        is_smooth = row_quantile(step / distance, 0.5) < _SMOOTH
        midway = np.sqrt(step * distance)
        return is_smooth & (row_quantile(np.concatenate(jumps / midway, axis=1), 0.5) < 1)


def _usual(steps: Floats) -> Floats:
    """Return the median size of steps that are shaped (place, row, time)."""
    sizes = np.abs(steps).reshape(-1, steps.shape[2])
    return row_quantile(sizes, 0.5).reshape(steps.shape[:2])


def _unexplained(steps: Floats) -> Floats:
    """Take from the steps, shaped (place, row, time), what each row shares with the one before.

    Rows that follow one signal, such as line noise, all pass through zero together.
    """
    before, after = np.nan_to_num(steps[:, :-1]), np.nan_to_num(steps[:, 1:])
    gain = np.nan_to_num((before * after).sum(axis=2) / (before**2).sum(axis=2))
    return np.concatenate([steps[:, :1], steps[:, 1:] - gain[..., np.newaxis] * before], axis=1)
