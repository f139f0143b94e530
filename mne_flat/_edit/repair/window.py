"""The seconds around some stretches, split into time to fit on and time to test on."""

from __future__ import annotations

import numpy as np

from ..._util import intervals
from ..._util.aliases import Bools, Floats, Ints

# Samples on each side of a stretch from which its own course is continued.
EDGE = 16
# One block in so many is kept from the fit, for the test.
_TEST_EVERY = 3
# More samples than this make the fit slower and no better.
_MOST_FIT_SAMPLES = 2000
# Enough to see an artefact that lasts an eighth of the stretch.
_NOVELTY_SAMPLES = 8
# As a share of each channel's variance. It copes with rank-deficient data too.
_RIDGE = 1e-3


class Window:
    """Channels of one type. Times count from its first sample.

    The fit is to changes over ``lag`` samples. What is much slower, offsets and drift
    included, is known from the edges of a stretch and would only mislead it.
    """

    def __init__(self, data: Floats, clean: Bools, parts: Ints, block: int, lag: int) -> None:
        """``parts`` numbers the samples so that no jump lies within one number."""
        self.data, self.clean, self._lag = data, clean, lag
        self.goes_on = parts[1:] == parts[:-1]
        self.is_test = np.arange(len(parts)) // block % _TEST_EVERY == 1
        n_faulty = _fill(data, clean)
        self._faults = np.r_[0, np.cumsum(n_faulty)]
        self._tests: dict[int, tuple[Ints, Ints]] = {}

        free = (n_faulty < len(data)) & ~self.is_test
        starts = np.flatnonzero(free[lag:] & free[:-lag] & (parts[lag:] == parts[:-lag]))
        self._starts = starts[:: len(starts) // _MOST_FIT_SAMPLES + 1]
        self._changes = data.take(self._starts + lag, axis=1)
        self._changes -= data.take(self._starts, axis=1)
        self._scale = np.sqrt(np.einsum("ij,ij->i", self._changes, self._changes))
        self._scale[self._scale == 0] = np.inf
        self._changes /= self._scale[:, np.newaxis]
        self._products = self._changes @ self._changes.T

    def test_places(self, width: int) -> tuple[Ints, Ints]:
        """Return the starts of pieces of the test time, and the faulty samples in each."""
        if width not in self._tests:
            blocks = intervals.runs(self.goes_on & self.is_test[1:] & self.is_test[:-1])
            starts = [np.arange(a, b + 2 - width, -(-width // 2)) for a, b in blocks.tolist()]
            places = np.concatenate([np.zeros(0, np.int64), *starts])
            self._tests[width] = places, self._faults[places + width] - self._faults[places]
        return self._tests[width]

    def regress(self, row: int, start: int, stop: int) -> tuple[Floats, float] | None:
        """Return the part of a row that the others do not explain, and their novelty.

        The others are the rows that are clean from ``start`` to ``stop``. Novelty is how
        many times further than in the fit they stray there, as with an artefact.
        """
        starts, lag, clean = self._starts, self._lag, self.clean[row]
        own = self._changes.take(np.flatnonzero(~(clean[starts] & clean[starts + lag])), axis=1)
        if (n_fit := len(starts) - own.shape[1]) < 2 * EDGE:
            return None
        if not len(others := np.flatnonzero(self.clean[:, start:stop].all(axis=1))):
            return self.data[row], 1.0
        products = (self._products - own @ own.T)[others]
        system = products.take(others, axis=1)
        system.flat[:: len(others) + 1] += _RIDGE
        near = self.data[:, max(start - lag, 0) : stop + lag]
        step = max((near.shape[1] - lag) // _NOVELTY_SAMPLES, 1)
        changes = (near[:, lag::step] - near[:, :-lag:step])[others]
        changes /= self._scale[others, np.newaxis]
        solved = np.linalg.solve(system, np.column_stack([products[:, row], changes]))
        weights = np.zeros(len(self.data))
        weights[others], weights[row] = (
            -solved[:, 0] * self._scale[row] / self._scale[others],
            1,
        )
        leverage = np.vdot(changes, solved[:, 1:]) / changes.size
        return weights @ self.data, float(np.sqrt(leverage * n_fit))


def _fill(data: Floats, clean: Bools) -> Ints:
    """Draw lines through the faults, and count the faulty rows at each time.

    A line on one channel costs the fit less than losing that time on all of them.
    """
    width, n_faulty = data.shape[1], np.zeros(data.shape[1], np.int64)
    faulty = np.zeros((len(data), width + 1), bool)
    np.logical_not(clean, out=faulty[:, :-1])
    for first, last in intervals.runs(faulty.ravel()).tolist():
        (row, start), length = divmod(first, width + 1), last - first
        stop = start + length
        ends = [data[row, at] for at in (start - 1, stop) if 0 <= at < width] or [0]
        slope = (ends[-1] - ends[0]) / (length + 1)
        data[row, start:stop] = ends[0] + slope * np.arange(1, length + 1)
        n_faulty[start:stop] += 1
    return n_faulty
