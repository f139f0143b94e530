"""A *rail* is a value at the edge of a channel's range, at which it rests or piles up."""

import numpy as np

from ..._util.aliases import Bools, Floats, Ints
from .profile import ONE_STEP, Profile, count_flags

# So many samples may lie beyond a rail, and at least so many lie on one that shows as a pile.
_RAIL_SHARE = 0.005
# As a fraction of the range: the noise on a plateau, or the overshoot beyond a rail.
_TOLERANCE = 0.02
# A pile has several times as many samples as the next levels inward. A sine wave piles up by a
# factor of 2.4.
_CONTRAST, _INNER_LEVELS = 3, 3
# The signal must come back this often, or the pile may be a flat crest or two.
_ABRUPT_VISITS = 3


def at_edge(samples: Floats, values: Floats) -> tuple[Ints, float]:
    """Return 1 for the values at the upper edge of some samples, -1 at the lower, and else 0.

    How near counts comes second.
    """
    if not len(samples := np.sort(samples[np.isfinite(samples)])):
        return np.zeros(len(values), np.int64), np.nan
    outer = round(_RAIL_SHARE * (len(samples) - 1))
    low, high = samples[outer], samples[-1 - outer]
    margin = _TOLERANCE * (high - low)
    return np.where(values >= high - margin, 1, -1 * (values <= low + margin)), margin


def may_be_at_edge(samples: Floats, values: Floats) -> Bools:
    """Rule out, without sorting, the rows whose value lies well inside their samples."""
    widest_margin = _TOLERANCE * (
        np.fmax.reduce(samples, axis=1) - np.fmin.reduce(samples, axis=1)
    )
    n_above = count_flags(samples > (values + widest_margin)[:, np.newaxis])
    n_below = count_flags(samples < (values - widest_margin)[:, np.newaxis])
    return np.asarray(np.minimum(n_above, n_below) <= np.ceil(_RAIL_SHARE * samples.shape[1]))


def piled_rails(profile: Profile) -> Floats:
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
    """Evaluate an extreme value by each sample's distance from it."""
    counts = np.unique(distance[~np.isnan(distance)], return_counts=True)[1]
    inner = counts[1:-1][:_INNER_LEVELS]
    if not len(inner) or counts[0] < _CONTRAST * inner.max():
        return False
    before = distance[:, :-1]
    arrivals = before[(distance[:, 1:] == 0) & (before > 0)]
    # A square wave on a coarse ADC settles on its extremes too. A clipped signal
    # runs into them.
    return bool(len(arrivals) >= _ABRUPT_VISITS and np.median(arrivals) > ONE_STEP * quantum)
