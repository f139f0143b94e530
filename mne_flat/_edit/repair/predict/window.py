"""The seconds around some stretches, split into time to fit on and time to test on.

Here a row counts the channels of the window, and a block is a piece that is used either to fit
or to test.
"""

import numpy as np

from ...._util import intervals
from ...._util.aliases import Bools, Floats, Ints

# Samples on each side of a stretch from which its own course is continued.
EDGE = 16
# One block in so many is kept from the fit, for the test.
_TEST_EVERY = 3
# More samples than this make the fit slower and no better.
_MOST_FIT_SAMPLES = 2000
# In SDs of the fit: what the other channels cannot explain to within this is an artefact.
_ARTEFACT_SDS = 8.0
# A connector carries up to 8 channels, and some of their healthy neighbours go with them. An
# artefact on more than that, or on a third of a small cap, is on the channel to rebuild too.
_MOST_LEFT_OUT, _FEWEST_LEFT_OUT = 12, 3
# A second opinion does without so many of the most similar channels.
_WITHOUT_NEAREST = np.array([2, 4, 8, 16])
# As a share of each channel's variance. It copes with rank-deficient data too.
_RIDGE = 1e-3


class Window:
    """Channels of one type. Times count from its first sample.

    The fit is to changes over ``lag`` samples. What is much slower, offsets and drift
    included, is known from the edges of a stretch and would only mislead it.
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

        The others are the rows that are clean, and free of an artefact of their own, from
        ``start`` to ``stop``. Novelty is how many times further than in the fit they stray
        there, as with an artefact on all of them.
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
        system.flat[:: len(others) + 1] += _RIDGE
        changes = self._changes_around(others, start, stop) * np.sqrt(n_fit)
        root = _inverse_root(system)
        inverse, is_used, novelty = _without_artefacts(root.T @ root, changes)
        fits = _with_second_opinions(inverse, products[:, row], is_used)
        weights = np.zeros((len(fits), len(self.data)))
        weights[:, others] = fits * (-self._scale[row] / self._scale[others])
        weights[0, row] = 1
        return weights, novelty

    def _changes_around(self, rows: Ints, start: int, stop: int) -> Floats:
        """Return the changes into, within and out of a stretch, scaled as in the fit."""
        first, last = self.part_around(start)
        near = self.data[rows, max(start - self._lag, first) : min(stop + self._lag, last)]
        lag = min(self._lag, near.shape[1] - 1)
        changes: Floats = near[:, lag:] - near[:, : near.shape[1] - lag]
        changes /= self._scale[rows, np.newaxis]
        return changes


def _inverse_root(covariance: Floats) -> Floats:
    """Return the inverse Cholesky factor, in a third of the time of NumPy's inverse."""
    from scipy.linalg import lapack

    root: Floats = lapack.dtrtri(lapack.dpotrf(covariance, lower=True)[0], lower=True)[0]
    return root


def _with_second_opinions(inverse: Floats, likeness: Floats, is_used: Bools) -> Floats:
    """Return the weights of the fit, and below them how they change without the nearest.

    Channels with the same artefact explain each other, so none of them stands out. The
    channels further away then disagree with them all.
    """
    weights = inverse @ likeness
    most = min(_WITHOUT_NEAREST[-1], is_used.sum() // 2)
    if not len(nearest := np.argsort(-np.abs(likeness) * is_used)[:most]):
        return weights[np.newaxis]
    # Leaving out one more channel changes the fit by one more row of this factorisation.
    rows = inverse.take(nearest, axis=0)
    steps = _inverse_root(rows.take(nearest, axis=1)) @ rows
    is_left_out = np.arange(most) < _WITHOUT_NEAREST[:, np.newaxis]
    return np.vstack([weights, (is_left_out * (steps @ likeness)) @ steps])


def _without_artefacts(inverse: Floats, changes: Floats) -> tuple[Floats, Bools, float]:
    """Leave out the channels that the rest cannot explain at some sample, the worst first.

    ``inverse`` is that of the channels' covariance. It is returned with zeros for those left
    out, together with the flags of the others and their novelty: infinite if too many have
    an artefact.
    """
    misfit, is_used = inverse @ changes, np.ones(len(inverse), bool)
    most = min(max(len(inverse) // 3, _FEWEST_LEFT_OUT), _MOST_LEFT_OUT)
    for n_left_out in range(most + 1):
        sds = np.where(is_used, np.abs(misfit).max(axis=1) / np.sqrt(inverse.diagonal()), 0)
        if not sds[worst := sds.argmax()] > _ARTEFACT_SDS:
            break
        if n_left_out == most:
            return inverse, is_used, np.inf
        # This gives the inverse without that channel, for far less than inverting again.
        share = inverse[:, [worst]] / inverse[worst, worst]
        inverse, misfit = inverse - share * inverse[worst], misfit - share * misfit[worst]
        is_used[worst] = False
    leverage = np.vdot(changes, misfit) / (max(is_used.sum(), 1) * changes.shape[1])
    return inverse, is_used, float(np.sqrt(max(leverage, 0)))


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
