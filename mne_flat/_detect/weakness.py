"""Compare the levels of channels of one kind, and say when a low one means a dead sensor.

A matrix ``louder[i, j]`` says that channel ``j`` is far louder than channel ``i``.
"""

from collections.abc import Callable

import numpy as np

from .._read.channels import ELECTRODES
from .._util.aliases import Bools, Floats

# Healthy electrodes beside the reference reach a fiftieth of the others' amplitude.
WEAK_RATIO = 0.005
# Healthy MEG sensors of one kind differ by a factor of 4; dead Artemis ones by 13.
FAINT_RATIO = 1 / 8
# So many channels of a type are no accident of a few broken ones.
SIZEABLE_MINORITY = 0.25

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


def louder_peers(level: Floats, background: Callable[[], Floats], ratio: float) -> Bools:
    """Return the matrix of peers that are far louder in amplitude and in background.

    Line noise lifts a channel's amplitude but not its spectral background. That is costly
    to measure, so ``background`` is called only if a channel is suspect.
    """
    louder = far_below(level, ratio)
    if louder.any():
        # Backgrounds differ more between healthy channels than amplitudes do.
        louder &= far_below(background(), min(ratio / FAINT_RATIO, 1))
    return louder


def is_suspect(louder: Bools) -> Bools:
    """Flag the channels with more loud peers than a noisy channel or two would explain."""
    flags: Bools = louder.mean(axis=1) >= SIZEABLE_MINORITY
    return flags


def is_confirmed(louder: Bools, level: Floats, ch_type: str, has_signal: Bools) -> Bools:
    """Flag the suspects that are dead, rather than live beside something too large.

    ``has_signal`` flags the channels whose samples are more than independent white noise.
    """
    dwarfed = is_dwarfed(level[:, np.newaxis], level, ch_type) & louder
    has_company = dwarfed.any(axis=1).sum() > 1
    # A channel that dwarfs a live one is broken itself, and proves nothing about any other.
    credible = louder & ~dwarfed[has_signal | has_company].any(axis=0)
    is_outvoted = credible.mean(axis=1) >= 1 - SIZEABLE_MINORITY
    # At a level that suits a live sensor, nothing less than that will do.
    is_too_small = ~is_plausible(level, ch_type) & is_suspect(credible)
    confirmed: Bools = is_outvoted | is_too_small
    return confirmed
