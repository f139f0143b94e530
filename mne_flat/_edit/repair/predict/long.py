"""Predict a long segment in parts, and estimate the error of each part.

One regression is fitted to the nearest clean time, and tested on time that it has not seen.
That test says nothing of a part in which the other channels relate to each other in a new way.
The error of a part therefore grows with how badly those channels predict each other there.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...._util import intervals
from ...._util.aliases import Bools, Floats, Ints
from ..samples import Samples, UnsuitableSamples
from .regression import RIDGE, inverse_root, with_second_opinions, without_artifacts
from .short import LINE_HZ, detrended, powers

# Without its straight line, a part of this length keeps the signal above about 0.5 Hz. Slow
# recordings, such as fNIRS, get longer parts, so that each has enough samples.
_PART_SECONDS, _FEWEST_PART_SAMPLES = 2.0, 200
# More samples of a part make the fit slower, and no better.
_MOST_PART_SAMPLES = 512
# The fit and its test use the nearest clean parts: about 3 minutes, and no fewer than 6 s.
_MOST_PARTS, _FEWEST_PARTS = 90, 3
_TEST_EVERY = 3
# A channel that is flat in more of those parts would mislead the fit.
_MOST_FLAT_PARTS = 0.2
# A part with this many times the usual amplitude holds an artifact, and would dominate the fit.
_OUTLIER = 4.0
# The error and the novelty of the tests are this quantile over the parts.
_TEST_QUANTILE = 0.75
# A second opinion may differ this many times more than in the tests by chance.
_DISSENT = 1.5
# Beyond this many times the novelty of the tests, no error can be promised, however small the
# tests say it is.
_MOST_NOVELTY = 3.0
# Stands for infinity, of which no quantile can be taken.
_ENDLESS = 1e30


class _Fit(NamedTuple):
    """The covariance of some channels, each scaled to an SD of 1. The target comes last."""

    rows: Ints
    scale: Floats
    covariance: Floats
    inverse: Floats  # without the target


class _Part(NamedTuple):
    """How the other channels behave in one part."""

    weights: Floats  # of each other channel, in the units of the data
    novelty: float  # about 1 if they relate to each other as in the fit
    dissent: float  # the power by which a fit without the most similar ones differs


class LongSegment:
    """Predicts one channel from the others of ``rows``. Its memory does not grow with time."""

    def __init__(
        self,
        samples: Samples,
        sfreq: float,
        rows: Ints,
        target: int,
        unsuitable: UnsuitableSamples,
    ) -> None:
        self._samples, self._target, self._others = samples, target, rows[rows != target]
        self._width = max(round(_PART_SECONDS * sfreq), _FEWEST_PART_SAMPLES)
        self._line_period = max(round(sfreq / LINE_HZ), 1)
        self._flat, self._annotated = unsuitable.by_channel, unsuitable.annotated
        self._lost = intervals.subtract(unsuitable.shared, unsuitable.annotated)[0]
        own = np.r_[self._flat.times[self._flat.rows == target], unsuitable.shared]
        self._clean, _ = intervals.subtract(samples.parts, intervals.merge(own))

    def predict(
        self, start: int, stop: int, max_error: float
    ) -> Iterator[tuple[int, Floats, float]]:
        """Yield the first sample, the values and the error of each part."""
        clean_parts = self._nearest_clean_parts(start, stop)
        is_test = np.arange(len(clean_parts)) % _TEST_EVERY == 1
        if len(clean_parts) < _FEWEST_PARTS or not (fit := self._fit(clean_parts[~is_test])):
            return
        tests = np.array([self._test(fit, *times) for times in clean_parts[is_test].tolist()])
        miss, novelty, dissent = np.quantile(tests[:, :3], _TEST_QUANTILE, axis=0)
        power, miss_below_line, power_below_line = np.median(tests[:, 3:], axis=0)
        # Line noise is easy to predict, and would flatter the error.
        tested = max(miss / power, miss_below_line / power_below_line)

        def error_of(part: _Part) -> float:
            excess = max(part.novelty / novelty, 1)
            doubt = max(part.dissent - _DISSENT**2 * dissent, 0) / power
            error = float(np.sqrt(tested * excess**2 + doubt))
            return error if excess <= _MOST_NOVELTY else np.nan

        parts = self._parts(start, stop)
        evaluated = (self._course(fit, *times) for times in parts)
        errors, rises = np.array([(error_of(part), course[-1]) for part, course in evaluated]).T
        is_good = errors <= max_error
        level, slope = self._line(start, stop, rises[is_good].sum(), is_good.sum())
        for (first, last), error, is_used in zip(parts, errors.tolist(), is_good, strict=True):
            values = np.full(last - first, level)
            if is_used:
                values += self._course(fit, first, last)[1]
                values += np.linspace(0, slope, last - first + 1)[1:]
                level = values[-1]
            yield first, values, error

    def _parts(self, start: int, stop: int) -> list[list[int]]:
        """Divide a segment. Annotated time is kept apart, since it may hold an artifact."""
        inside = intervals.intersect(intervals.pairs([start], [stop]), self._annotated)[0]
        edges = np.unique(np.r_[start, inside.ravel(), stop]).tolist()
        cuts = np.concatenate(
            [
                np.linspace(first, last, max((last - first) // self._width, 1), endpoint=False)
                for first, last in pairwise(edges)
            ]
        ).round()
        parts: list[list[int]] = intervals.pairs(cuts, np.append(cuts[1:], stop)).tolist()
        return parts

    def _nearest_clean_parts(self, start: int, stop: int) -> Ints:
        """Return the times of the parts to fit and test on, in order."""
        reach, found = _MOST_PARTS * self._width, [np.zeros(0, np.int64)]
        for first, last in self._clean.tolist():
            if last <= start:
                found.append(np.arange(last, max(first, last - reach), -self._width)[1:])
            else:
                found.append(np.arange(first, min(last, first + reach), self._width)[:-1])
        starts = np.concatenate(found)
        distance = np.maximum(start - starts - self._width, starts - stop)
        starts = np.sort(starts[np.argsort(distance, kind="stable")[:_MOST_PARTS]])
        return intervals.pairs(starts, starts + self._width)

    def _are_clean(self, rows: Ints, start: int, stop: int) -> Bools:
        starts, stops = self._flat.times.T
        return np.isin(rows, self._flat.rows[(starts < stop) & (stops > start)], invert=True)

    def _read(self, rows: Ints, start: int, stop: int) -> tuple[Floats, Bools]:
        """Return a part without its straight line, and flag its clean rows. The rest are 0."""
        data, place = self._samples.part(start)
        step = -(-(stop - start) // _MOST_PART_SAMPLES)
        values = data[rows, place : place + stop - start : step].astype(float)
        is_clean = self._are_clean(rows, start, stop) & np.isfinite(values).all(axis=1)
        values[~is_clean] = 0
        return detrended(values), is_clean

    def _fit(self, parts: Ints) -> _Fit | None:
        """Measure the covariance, or return None if no other channel is clean."""
        rows = np.append(self._others, self._target)
        sizes = np.array([self._read(rows, *times)[0].std(axis=1) for times in parts.tolist()])
        is_used = (sizes == 0).mean(axis=0) <= _MOST_FLAT_PARTS
        if not (is_used[-1] and is_used[:-1].any()):
            return None
        rows, sizes = rows[is_used], sizes[:, is_used]
        scale, covariance = np.median(sizes, axis=0), np.zeros((len(rows), len(rows)))
        weights = np.minimum(_OUTLIER / (sizes / scale).max(axis=1), 1)
        for times, weight in zip(parts.tolist(), weights, strict=True):
            values = self._read(rows, *times)[0] * (weight / scale)[:, np.newaxis]
            covariance += values @ values.T / (values.shape[1] * (weights**2).sum())
        root = inverse_root(covariance[:-1, :-1] + RIDGE * np.eye(len(rows) - 1))
        return _Fit(rows, scale, covariance, root.T @ root)

    def _evaluate(self, fit: _Fit, start: int, stop: int) -> _Part:
        """Fit the channels that are clean in a part, and have no artifact of their own."""
        values, is_clean = self._read(fit.rows[:-1], start, stop)
        weights = np.zeros(len(values))
        if not is_clean.any():
            return _Part(weights, np.inf, 0)
        values, inverse = values[is_clean] / fit.scale[:-1][is_clean, np.newaxis], fit.inverse
        if not is_clean.all():
            system = fit.covariance[:-1, :-1][np.ix_(is_clean, is_clean)]
            root = inverse_root(system + RIDGE * np.eye(len(system)))
            inverse = root.T @ root
        likeness = fit.covariance[:-1, -1][is_clean]
        inverse, is_used, novelty = without_artifacts(inverse, values)
        fits = with_second_opinions(inverse, likeness, is_used)
        dissent = powers(fits[1:] @ values, 1).max(initial=0)
        # The channels that were left out may have been the best predictors.
        unexplained = fit.covariance[-1, -1] + RIDGE - fits[0] @ likeness
        at_best = fit.covariance[-1, -1] + RIDGE - _explained(fit)
        novelty *= np.sqrt(max(unexplained / at_best, 1))
        weights[is_clean] = fits[0] * is_used * fit.scale[-1] / fit.scale[:-1][is_clean]
        return _Part(weights, novelty, float(dissent * fit.scale[-1] ** 2))

    def _course(self, fit: _Fit, start: int, stop: int) -> tuple[_Part, Floats]:
        """Evaluate a part, and return its prediction relative to the sample before it."""
        data, place = self._samples.part(start)
        has_before = place > 0 and not self._is_lost(start - 1, start)
        part = self._evaluate(fit, start - has_before, stop)
        if self._is_lost(start, stop):
            part = part._replace(novelty=np.inf)
        used = np.flatnonzero(part.weights)
        values = data[fit.rows[used], place - has_before : place + stop - start]
        course = part.weights[used] @ values
        return part, (course - course[0])[int(has_before) :]

    def _is_lost(self, start: int, stop: int) -> bool:
        return bool(intervals.overlap(np.array([[start, stop]]), self._lost)[0])

    def _test(self, fit: _Fit, start: int, stop: int) -> tuple[float, ...]:
        """Return what ``predict`` needs to know of a part whose true samples are known."""
        part, course = self._course(fit, start, stop)
        true = self._samples.read(fit.rows[-1:], start, stop)[0]
        lines = detrended(np.array([course - true, true]))
        (miss, power), below_line = powers(lines, 1), powers(lines, self._line_period)
        return (
            miss,
            min(part.novelty, _ENDLESS),
            part.dissent,
            power,
            *below_line,
        )

    def _line(self, start: int, stop: int, rise: float, n_parts: int) -> tuple[float, float]:
        """Return the level to start from, and the rise of each part that joins the far end."""
        before = self._clean[self._clean[:, 1] <= start][-1:, 1] - 1
        after = self._clean[self._clean[:, 0] >= stop][:1, 0]
        places = np.r_[before, after]
        runs = np.searchsorted(self._samples.parts[:, 0], np.append(places, start), "right")
        is_same_run = runs[:-1] == runs[-1]
        places = places[is_same_run] if is_same_run.any() else places[:1]
        levels = [self._samples.read(np.array([self._target]), x, x + 1)[0, 0] for x in places]
        if len(places) == 2:
            return levels[0], (levels[1] - levels[0] - rise) / max(n_parts, 1)
        return levels[0] - (rise if places[0] >= stop else 0), 0


def _explained(fit: _Fit) -> float:
    likeness = fit.covariance[:-1, -1]
    return float(likeness @ fit.inverse @ likeness)
