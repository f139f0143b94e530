"""Compare the levels of channels of one kind, and say which levels suit a sensor.

A matrix ``larger[i, j]`` says that channel ``j`` is far larger than channel ``i``.
"""

from collections.abc import Callable

import numpy as np

from .._read.channels import ELECTRODES
from .._util.aliases import Bools, Floats
from .measure.profile import row_quantile

# Among others with strong line noise, a clean electrode has a fiftieth of their amplitude.
WEAK_RATIO = 0.005
# Healthy MEG sensors of one kind differ by a factor of 4; dead Artemis ones by 13.
FAINT_RATIO = 1 / 8
# So many channels of a type are no accident of a few broken ones.
SIZEABLE_MINORITY = 0.25

# In dB below the median electrode. Dead ones lie at 28 or more, and the healthy neighbors of
# a reference at 14 or less.
FAINT_DB = 20.0
# In dB, from the faint electrodes to the next: 15 or more for dead ones. Where an array's
# levels merely spread far, it was 10 at most.
_GAP_DB = 12.0
# With fewer electrodes, one may be alone beside the reference while the others are noisy.
_ENOUGH_ELECTRODES = 8

# The SDs that suit a live sensor, in SI units; for electrodes also in microvolts. They only
# decide which side of a large gap in level is the broken one.
_LIVE_LEVELS = {
    "mag": [(2e-14, 1e-10)],
    "grad": [(5e-13, 1e-10)],
    **{kind: [(2e-7, 3e-4), (0.2, 300.0)] for kind in ELECTRODES},
}


def is_plausible(level: Floats, ch_type: str) -> Bools:
    """Flag the levels that suit a live sensor."""
    return is_dwarfed(level, np.full(len(level), np.inf), ch_type)


def is_dwarfed(level: Floats, other: Floats, ch_type: str) -> Bools:
    """Flag where ``level`` suits a live sensor and ``other``, in that unit, is too large."""
    flags = np.zeros(np.broadcast_shapes(level.shape, other.shape), bool)
    for low, high in _LIVE_LEVELS.get(ch_type, []):
        flags |= (low <= level) & (level <= high) & (other > high)
    return flags


def is_too_large(level: Floats, ch_type: str) -> Bools:
    """Flag the levels that are too large for a live sensor in SI units."""
    _, highest = _LIVE_LEVELS.get(ch_type, [(0, np.inf)])[0]
    return level > highest


def far_below(level: Floats, ratio: float) -> Bools:
    """Return the matrix of ``level[i] < ratio * level[j]``."""
    return level[:, np.newaxis] < ratio * level


def larger_peers(level: Floats, background: Callable[[], Floats], ratio: float) -> Bools:
    """Return the matrix of peers that are far larger in amplitude and in background.

    Line noise lifts a channel's amplitude but not its spectral background. That is costly
    to measure, so ``background`` is called only if a channel is suspect.
    """
    larger = far_below(level, ratio)
    if larger.any():
        # Backgrounds differ more between healthy channels than amplitudes do.
        larger &= far_below(background(), min(ratio / FAINT_RATIO, 1))
    return larger


def is_suspect(larger: Bools) -> Bools:
    """Flag the channels that have more large peers than a few noisy channels would explain."""
    flags: Bools = larger.mean(axis=1) >= SIZEABLE_MINORITY
    return flags


def db_below_median(power: Floats) -> Floats:
    """Compare spectra, shaped (row, frequency), with the median one at most frequencies."""
    ratios = power / row_quantile(power.T, 0.5)
    return np.asarray(-10 * np.log10(row_quantile(ratios, 0.5)))


def lowest_group(db_below: Floats) -> Bools:
    """Flag a few electrodes that lie far below the median, and that a gap parts from the rest.

    Drift and line noise can give a dead electrode a usual SD, but they lift only a few
    frequencies.
    """
    ordered, n_rows = -np.sort(-np.nan_to_num(db_below)), len(db_below)
    most = max(int(SIZEABLE_MINORITY * (n_rows - 1)), 1) if n_rows > 2 else 0
    ends_a_group = (ordered[:most] >= FAINT_DB) & (-np.diff(ordered)[:most] >= _GAP_DB)
    flags: Bools = db_below >= ordered[:most][ends_a_group].min(initial=np.inf)
    return flags


def can_mark_low_power(ch_type: str, n_electrodes: int) -> bool:
    """Tell whether low power shows a fault: on the scalp, and among enough electrodes."""
    return ch_type == "eeg" and n_electrodes >= _ENOUGH_ELECTRODES
