"""Tell a recording from another of the same shape, whatever was done to it since."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .recording import Recording

# Whether the signal rises or falls from one 40 ms to the next survives the usual filters,
# a change of units and an export. These numbers give up to 1024 such signs.
_WINDOW_SECONDS = 0.04
_N_CHANNELS, _N_PLACES, _N_SIGNS = 16, 4, 16
# Unrelated recordings agree in half the signs, and a filtered copy in most.
_LEAST_AGREEMENT = 0.7


def take_fingerprint(recording: Recording) -> dict[str, str]:
    """Return a string of "+", "-" and "0" for some of the rows, by name."""
    source, names = recording.source, recording.names.tolist()
    # Slower rows of an unloaded file could only be resampled whole.
    if not len(rows := np.flatnonzero(recording.rates >= source.sfreq)):
        return {}
    rows = np.unique(rows[np.linspace(0, len(rows) - 1, _N_CHANNELS).astype(np.int64)])
    window = max(round(_WINDOW_SECONDS * source.sfreq), 1)
    window = max(min(window, source.n_times // (_N_SIGNS + 1)), 1)
    n_windows = min(_N_SIGNS + 1, source.n_times)
    width = window * n_windows
    starts = np.linspace(0, source.n_times - width, _N_PLACES + 2).astype(int)[1:-1]
    with np.errstate(all="ignore"):
        sums = [
            source.read(start, start + width, rows).reshape(len(rows), -1, window).sum(axis=2)
            for start in starts
        ]
        rises = np.hstack([np.diff(part) for part in sums])
    signs = np.select([rises > 0, rises < 0], ["+", "-"], "0")
    return {names[row]: "".join(own) for row, own in zip(rows, signs, strict=True)}


def agree(first: Mapping[str, str], second: Mapping[str, str]) -> bool:
    """Tell whether two fingerprints can be of one recording."""
    pairs = [
        pair
        for name in first.keys() & second.keys()
        for pair in zip(first[name], second[name], strict=False)
        if "0" not in pair
    ]
    return sum(one == other for one, other in pairs) >= _LEAST_AGREEMENT * len(pairs)
