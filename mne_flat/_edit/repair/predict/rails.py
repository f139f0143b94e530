"""Clipped segments, whose true samples lie beyond the rail."""

from typing import NamedTuple

import numpy as np

from ...._detect.measure.rails import at_edge, may_be_at_edge
from ...._util.aliases import Bools, Floats, Ints
from ..samples import Samples
from .short import Estimate

# On each side: enough samples to show the range of the signal.
_LOOK = 1000
# Nothing nearby tests a prediction of how far the signal went beyond the rail. This share of
# that distance counts as error; with less, the benchmark's blinks pass at the wrong height.
_UNSURE_SHARE = 0.5


class Rail(NamedTuple):
    """The limit at which a segment rests."""

    value: float
    side: int  # 1 for the upper one, and -1 for the lower
    rise: float  # the RMS distance beyond it that the pace of the approach suggests


def rail_of(samples: Samples, row: int, start: int, stop: int) -> Rail | None:
    """Return the rail that the signal ran into, if the segment is clipped."""
    line, place = samples.line(row, start)
    end = place + stop - start
    # Both lead away from the segment.
    sides = [
        x for x in (line[max(place - _LOOK, 0) : place][::-1], line[end:][:_LOOK]) if len(x)
    ]
    value, inside = float(line[(place + end) // 2]), line[place:end]
    beside = np.concatenate([np.zeros(0), *sides])
    (side,), margin = at_edge(beside, np.array([value]))
    if not (side and np.ptp(inside) <= margin):
        return None
    # A dropout to some large value jumps there from the usual level, and back.
    center = beside[np.isfinite(beside)].mean()
    if not any(abs(x[0] - value) < abs(value - center) / 2 for x in sides):
        return None
    # The RMS height of a peak is about what the signal rises in a quarter of its width.
    rises = [abs(value - x[min((stop - start) // 4, len(x) - 1)]) for x in sides]
    return Rail(value, int(side), float(np.mean(rises)))


def are_clipped(samples: Samples, rows: Ints, start: int, stop: int) -> Bools:
    """Flag the rows that have a ``rail_of`` a segment. Most are ruled out together."""
    data, place = samples.part(start)
    end = place + stop - start
    before, after = data[rows, max(place - _LOOK, 0) : place], data[rows, end : end + _LOOK]
    if not (beside := np.hstack([before, after])).size:
        return np.zeros(len(rows), bool)
    values = data[rows, (place + end) // 2]
    nearest = np.hstack([before[:, -1:], after[:, :1]])
    smallest_step = np.fmin.reduce(np.abs(nearest - values[:, np.newaxis]), axis=1)
    flags = np.isfinite(values) & ~(smallest_step >= np.abs(values - beside.mean(axis=1)) / 2)
    flags[flags] = may_be_at_edge(beside[flags], values[flags])
    flags[flags] = [rail_of(samples, row, start, stop) is not None for row in rows[flags]]
    return np.asarray(flags)


def beyond_rail(estimate: Estimate, rail: Rail) -> Estimate:
    """Keep a prediction beyond the rail, and add to its error what calm time cannot show."""
    excess: Floats = rail.side * (estimate.values - rail.value)
    beyond, inside = np.maximum(excess, 0), np.minimum(excess, 0)
    height = _rms(beyond)
    doubts = [
        _UNSURE_SHARE * height,
        # Where the prediction lies inside the rail it is known to be wrong, and by more than
        # that.
        _rms(inside) / _UNSURE_SHARE,
        # If the best predictors are clipped too, the prediction is flatter than the approach.
        max(rail.rise - height, 0),
    ]
    error = float(np.hypot(estimate.error, np.linalg.norm(doubts) / estimate.std))
    return estimate._replace(values=rail.value + rail.side * beyond, error=error)


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
