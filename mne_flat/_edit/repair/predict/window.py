"""The seconds around some segments, split into time to fit on and time to test on.

Here a row counts the channels of the window, and a block is a piece that is used either to fit
or to test.
"""

import numpy as np

from ...._util import intervals
from ...._util.aliases import Bools, Floats, Ints
from .regression import RIDGE, inverse_root, with_second_opinions, without_artifacts

# Samples on each side of a segment from which its own course is continued.
EDGE = 16
# One block in so many is kept from the fit, for the test.
_TEST_EVERY = 3
# More samples than this make the fit slower and no better.
_MOST_FIT_SAMPLES = 2000


class Window:
    """Channels of one type. Times count from its first sample.

    The fit is to changes over ``lag`` samples. What is much slower, offsets and drift
    included, is known from the edges of a segment and would only mislead it.
    """

    def __init__(self, data: Floats, clean: Bools, parts: Ints, blocks: Ints, lag: int) -> None:
        """Both ``parts`` and ``blocks`` number the samples.

        No jump lies within one part. Each block is used whole, to fit on or to test on.
        """
        self.data, self.clean, self.parts, self._lag = data, clean, parts, lag
        self.goes_on = parts[1:] == parts[:-1]
        self.is_test = blocks % _TEST_EVERY == 1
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

    def steps_known(self, row: int) -> Bools:
        """Flag the steps of a row from one clean sample to the next."""
        flags: Bools = self.clean[row, 1:] & self.clean[row, :-1] & self.goes_on
        return flags

    def part_around(self, sample: int) -> tuple[int, int]:
        """Return the time around a sample that holds no jump."""
        first, stop = self.parts.searchsorted([self.parts[sample], self.parts[sample] + 1])
        return int(first), int(stop)

    def regress(self, row: int, start: int, stop: int) -> tuple[Floats, float] | None:
        """Return weights that give what the others do not explain of a row, and their novelty.

        Further lines of weights give how each of some second opinions differs from the first.

        The others are the rows that are clean, and free of an artifact of their own, from
        ``start`` to ``stop``. Novelty is how many times further than in the fit they stray
        there, as with an artifact on all of them.
        """
        starts, lag, clean = self._starts, self._lag, self.clean[row]
        unclean = self._changes.take(
            np.flatnonzero(~(clean[starts] & clean[starts + lag])), axis=1
        )
        if (n_fit := len(starts) - unclean.shape[1]) < 2 * EDGE:
            return None
        if not len(others := np.flatnonzero(self.clean[:, start:stop].all(axis=1))):
            return np.eye(len(self.data))[[row]], 1.0
        products = (self._products - unclean @ unclean.T)[others]
        system = products.take(others, axis=1)
        system.flat[:: len(others) + 1] += RIDGE
        changes = self._changes_around(others, start, stop) * np.sqrt(n_fit)
        root = inverse_root(system)
        inverse, is_used, novelty = without_artifacts(root.T @ root, changes)
        fits = with_second_opinions(inverse, products[:, row], is_used)
        weights = np.zeros((len(fits), len(self.data)))
        weights[:, others] = fits * (-self._scale[row] / self._scale[others])
        weights[0, row] = 1
        return weights, novelty

    def _changes_around(self, rows: Ints, start: int, stop: int) -> Floats:
        """Return the changes into, within and out of a segment, scaled as in the fit."""
        first, last = self.part_around(start)
        near = self.data[rows, max(start - self._lag, first) : min(stop + self._lag, last)]
        lag = min(self._lag, near.shape[1] - 1)
        changes: Floats = near[:, lag:] - near[:, : near.shape[1] - lag]
        changes /= self._scale[rows, np.newaxis]
        return changes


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
