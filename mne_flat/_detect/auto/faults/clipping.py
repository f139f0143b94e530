"""Touches of a rail, however brief."""

from __future__ import annotations

import numpy as np

from ...._util import intervals
from ...._util.aliases import Bools, Floats
from ...measure.profile import ONE_STEP, Profile, count_flags
from ..survey import Survey
from .base import Fault

# Samples pile up at a rail: this share of them, and several times as many as at the next
# levels inward. A sine wave piles up by a factor of 2.4.
_RAIL_SHARE = 0.005
_RAIL_CONTRAST = 3
_INNER_LEVELS = 3
# The signal must come back this often, or the pile may be a flat crest or two.
_ABRUPT_VISITS = 3
# As a share of the range: the noise on a plateau, or the overshoot beyond a rail.
_TOLERANCE = 0.02


class Clipping(Fault):
    """Counts towards a channel's flat time, and gives no spans."""

    def __init__(self, survey: Survey) -> None:
        super().__init__(survey)
        rails = find_rails(survey.profile)
        self._rows = np.flatnonzero(survey.live & np.isfinite(rails).any(axis=1))
        self._rails = rails[self._rows]
        self._unusable = intervals.complement(survey.usable, survey.source.n_times)

    def watch(self, start: int, block: Floats) -> None:
        """Count the usable samples at a rail."""
        unusable = intervals.window(self._unusable, start, block.shape[1])
        for row, (low, high) in zip(self._rows, self._rails, strict=True):
            hits = (block[row] == low) | (block[row] == high)
            for first, stop in unusable:
                hits[first:stop] = False
            self.brief[row] += np.count_nonzero(hits)


def at_edge(profile: Profile, row: int, values: Floats) -> tuple[Bools, float]:
    """Flag the values at which a rail could lie, and return how near counts."""
    samples = profile.samples[row]
    if not len(samples := samples[~np.isnan(samples)]):
        return np.zeros(len(values), bool), np.nan
    outer = round(_RAIL_SHARE * (len(samples) - 1))
    samples.sort()
    low, high = samples[outer], samples[-1 - outer]
    margin = _TOLERANCE * (high - low)
    return (values <= low + margin) | (values >= high - margin), margin


def find_rails(profile: Profile) -> Floats:
    """Return each row's lower and upper rail, NaN where its samples do not pile up."""
    rails = np.full((len(profile.low), 2), np.nan)
    samples = profile.samples.reshape(len(rails), -1)
    least = _RAIL_SHARE * samples.shape[1]
    # Upsampling by lines piles samples up at every level, with few in between.
    is_upsampled = profile.straight > 0.5
    for side, extreme in enumerate((profile.low, profile.high)):
        piled: Bools = count_flags(samples == extreme[:, np.newaxis]) >= least
        for row in np.flatnonzero(piled & ~is_upsampled):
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
    # runs into them.
    return bool(len(arrivals) >= _ABRUPT_VISITS and np.median(arrivals) > ONE_STEP * quantum)
