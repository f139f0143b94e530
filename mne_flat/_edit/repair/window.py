"""The seconds around some stretches, split into time to fit on and time to test on."""

from __future__ import annotations

import numpy as np

from ..._util.aliases import Bools, Floats, Ints

# Samples on each side of a stretch from which its own course is continued.
EDGE = 16
# One block in so many is kept from the fit, for the test.
_TEST_EVERY = 3
# More samples than this make the fit slower and no better.
_MOST_FIT_SAMPLES = 2000
# As a share of each channel's variance. It copes with rank-deficient data too.
_RIDGE = 1e-3


class Window:
    """Channels of one type. Times count from its first sample.

    The fit is to changes over a part of the stretch's length. What is slower, offsets and
    drift included, is known from the edges of the stretch and would only mislead it.
    """

    def __init__(self, data: Floats, clean: Bools, parts: Ints, block: int, lag: int) -> None:
        """``parts`` numbers the samples so that no jump lies within one number."""
        self.data, self.clean, self.parts = data, clean, parts
        times = np.arange(data.shape[1])
        self.is_test = times // block % _TEST_EVERY == 1
        shared = clean.any(axis=0)
        # A line through the faults of one channel costs the fit less than losing that time
        # on all of them.
        for row in np.flatnonzero(~clean.all(axis=1)):
            gaps = np.flatnonzero(~clean[row])
            rims = np.r_[
                gaps[np.diff(gaps, prepend=-2) > 1] - 1,
                gaps[np.diff(gaps, append=len(times) + 1) > 1] + 1,
            ]
            rims = np.sort(rims[(rims >= 0) & (rims < len(times))])
            data[row, gaps] = np.interp(gaps, rims, data[row, rims]) if len(rims) else 0
        self.faults = np.r_[0, np.cumsum(len(clean) - clean.sum(axis=0))]

        free = shared & ~self.is_test
        self._lag = lag
        self._starts = np.flatnonzero(free[lag:] & free[:-lag] & (parts[lag:] == parts[:-lag]))
        self._starts = self._starts[:: len(self._starts) // _MOST_FIT_SAMPLES + 1]
        changes = data.take(self._starts + lag, axis=1) - data.take(self._starts, axis=1)
        self._scale = np.sqrt(np.einsum("ij,ij->i", changes, changes))
        self._scale[self._scale == 0] = np.inf
        self._changes = changes / self._scale[:, np.newaxis]
        self._products = self._changes @ self._changes.T

    def regress(self, row: int, start: int, stop: int) -> tuple[Floats, float] | None:
        """Return the weights that leave the unexplained part of a row, and the novelty.

        The predictors are the rows that are clean from ``start`` to ``stop``. Novelty is
        how much further than in the fit they stray there, as with an artefact.
        """
        from scipy.linalg import lapack

        starts, lag, clean = self._starts, self._lag, self.clean[row]
        own = self._changes[:, ~(clean[starts] & clean[starts + lag])]
        if (n_fit := len(starts) - own.shape[1]) < 2 * EDGE:
            return None
        products = self._products - own @ own.T
        others = np.flatnonzero(self.clean[:, start:stop].all(axis=1))
        weights = np.zeros(len(self.data))
        weights[row] = 1
        if not len(others):
            return weights, 1.0
        system = products[others][:, others]
        system.flat[:: len(others) + 1] += _RIDGE
        places = np.arange(max(start - lag, 0), min(stop, len(clean) - lag), max(lag // 4, 1))
        changes = (self.data[:, places + lag] - self.data[:, places])[others]
        changes /= self._scale[others, np.newaxis]
        solved = lapack.dposv(system, np.c_[products[others, row], changes])[1]
        weights[others] = -solved[:, 0] * self._scale[row] / self._scale[others]
        leverage = np.vdot(changes, solved[:, 1:]) / max(len(places), 1)
        return weights, float(np.sqrt(leverage * n_fit / len(others)))
