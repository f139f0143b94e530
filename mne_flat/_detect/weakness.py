"""Decide which channels are far weaker than others of their kind."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._read.channels import ELECTRODES, MEG
from .._util.aliases import Bools, Floats

# Healthy electrodes beside the reference reach a fiftieth of the others' amplitude.
WEAK_RATIO = 0.005
# Line noise lifts a channel's amplitude but not its background, so that must be low
# too. It varies more between healthy channels, hence the allowance.
_BACKGROUND_ALLOWANCE = 8.0
# So many louder channels are no accident of a few broken ones. With no more than this
# share left over, the louder ones speak for the type, whatever the units.
SIZEABLE_MINORITY = 0.25

# When a few channels tower over the rest, either the rest are dead or the few are
# broken or mistyped (a marker line stored as EEG). Only then do we ask which level
# suits a live sensor. These are SDs in SI units; electrodes also in microvolts.
_LIVE_LEVELS = {
    "mag": [(2e-14, 1e-10)],
    "grad": [(5e-13, 1e-10)],
    **{kind: [(2e-7, 3e-4), (0.2, 300.0)] for kind in ELECTRODES},
}


def is_plausible(level: Floats, ch_type: str) -> Bools:
    """Flag the levels that suit a live sensor."""
    plausible = np.zeros(len(level), bool)
    for low, high in _LIVE_LEVELS.get(ch_type, []):
        plausible |= (low <= level) & (level <= high)
    return plausible


def outvoted(louder: Bools, level: Floats, ch_type: str) -> Bools:
    """Flag the channels whose louder peers are to be believed.

    ``louder[i, j]`` says that channel ``j`` is far louder than channel ``i``.
    """
    for low, high in _LIVE_LEVELS[ch_type] if ch_type in ELECTRODES else ():
        is_right = (low <= level) & (level <= high)
        # However many they are, those that are too large cannot outvote two that are right.
        louder = louder & ~np.outer(is_right & (is_right.sum() > 1), level > high)
    share, plausible = louder.mean(axis=1), is_plausible(level, ch_type)
    # MEG sensors of one kind share a gain and a room; electrodes need not.
    doubted = ~plausible | (ch_type in MEG)
    # A share, since one noisy channel is far louder than any quiet one.
    share_of_plausible = louder[:, plausible].sum(axis=1) / max(plausible.sum(), 1)
    verdict: Bools = (
        (share >= 1 - SIZEABLE_MINORITY)
        | (doubted & (share >= SIZEABLE_MINORITY))
        | (~plausible & (share_of_plausible >= SIZEABLE_MINORITY))
    )
    return verdict


def far_below(level: Floats, ratio: float) -> Bools:
    """Return the matrix of ``level[i] < ratio * level[j]``."""
    return level[:, np.newaxis] < ratio * level


def find_weak(
    level: Floats, background: Callable[[], Floats], ch_type: str, ratio: float
) -> Bools:
    """Flag channels that are orders of magnitude below their kind.

    ``background`` is costly, and is called only if a channel is suspect.
    """
    louder = far_below(level, ratio)
    if louder.any():
        louder &= far_below(background(), min(ratio * _BACKGROUND_ALLOWANCE, 1))
    return outvoted(louder, level, ch_type)
