"""The values at which a channel clips."""

from __future__ import annotations

import numpy as np

from ..._util.aliases import Bools, Floats, Ints
from ..measure.profile import ONE_STEP, Profile

# Samples pile up at a rail: this share of them, and several times as many as at the next
# levels inward. A sine wave piles up by a factor of 2.4.
_RAIL_SHARE = 0.005
_RAIL_SAMPLES = 10
_RAIL_CONTRAST = 3
_INNER_LEVELS = 3
# The signal must come back this often, or the pile may be a flat crest or two.
_ABRUPT_VISITS = 3
_GENTLE_VISITS = 10
# A square wave spends under a fifth of its time between its levels.
_SHARE_BETWEEN = 0.25


def find_rails(profile: Profile) -> Floats:
    """Return each row's lower and upper rail, NaN where its samples do not pile up."""
    rails = np.full((len(profile.low), 2), np.nan)
    samples = profile.samples.reshape(len(rails), -1)
    least = max(_RAIL_SHARE * samples.shape[1], _RAIL_SAMPLES)
    for side, extreme in enumerate((profile.low, profile.high)):
        piled: Bools = (samples == extreme[:, np.newaxis]).sum(axis=1) >= least
        for row in np.flatnonzero(piled):
            if _is_rail(np.abs(profile.samples[row] - extreme[row]), profile.quantum[row]):
                rails[row, side] = extreme[row]
    return rails


def _is_rail(distance: Floats, quantum: float) -> bool:
    """Judge an extreme value by each sample's distance from it."""
    counts = np.unique(distance[~np.isnan(distance)], return_counts=True)[1]
    inner = counts[1:-1][:_INNER_LEVELS]
    if not len(inner) or counts[0] < _RAIL_CONTRAST * inner.max():
        return False
    before = distance[:, :-1]
    arrivals = before[(distance[:, 1:] == 0) & (before > 0)]
    # A square wave on a coarse converter settles on its extremes too. A clipped signal
    # runs into them, or else spends much of its time in between.
    abrupt = len(arrivals) >= _ABRUPT_VISITS and np.median(arrivals) > ONE_STEP * quantum
    between = counts[_INNER_LEVELS:-_INNER_LEVELS].sum() / counts.sum()
    return bool(abrupt or (len(arrivals) >= _GENTLE_VISITS and between >= _SHARE_BETWEEN))


def count_at_rail(block: Floats, rails: Floats, skipped: Ints) -> Ints:
    """Count each row's samples at a rail, outside the ``skipped`` columns."""
    hits = (block == rails[:, :1]) | (block == rails[:, 1:])
    for start, stop in skipped:
        hits[:, start:stop] = False
    counts: Ints = hits.sum(axis=1)
    return counts
