"""Log and warn the way MNE does."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext

import mne

from .aliases import Verbose

# More names than this make a line that nobody reads.
_MOST_NAMES = 8


def log_level(verbose: Verbose) -> AbstractContextManager[object]:
    """Apply a ``verbose`` argument; unlike MNE's decorator, this keeps signatures."""
    return nullcontext() if verbose is None else mne.use_log_level(verbose)


def warn(message: str) -> None:
    """Issue a RuntimeWarning that points at the user's line."""
    mne.utils.warn(message, module="mne_flat", ignore_namespaces=("mne", "mne_flat"))


def count(number: int, noun: str) -> str:
    """Write "1 channel" or "2 channels"."""
    ending = "" if number == 1 else "es" if noun.endswith("ch") else "s"
    return f"{number} {noun}{ending}"


def listing(names: Sequence[str], most: int = _MOST_NAMES) -> str:
    """Join names, shortening a long list."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
