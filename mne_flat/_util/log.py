"""Log and warn the way MNE does."""

import logging
import sys
import threading
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext

import mne

from .aliases import Verbose
from .mne_internals import mne_logger

# More names than this make a line that nobody reads.
_MOST_NAMES = 8


class _Logger:
    """MNE's log, with the letters spelled out that the console or a pipe cannot take."""

    def info(self, text: str) -> None:
        mne_logger.info(self._printable(text))

    def warning(self, text: str) -> None:
        mne_logger.warning(self._printable(text))

    def _printable(self, text: str) -> str:
        encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
        return text.encode(encoding, "backslashreplace").decode(encoding)


logger = _Logger()


def log_level(verbose: Verbose) -> AbstractContextManager[object]:
    """Apply a ``verbose`` argument to a block of code."""
    return nullcontext() if verbose is None else mne.use_log_level(verbose)


class _Silence:
    """Hold MNE's log level at "error" while any thread is inside.

    The level belongs to the process, so threads that each put it back can leave it wrong.
    """

    def __init__(self) -> None:
        self._lock, self._inside, self._earlier = threading.Lock(), 0, 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._inside:
                self._earlier = mne_logger.level
                mne_logger.setLevel(logging.ERROR)
            self._inside += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                mne_logger.setLevel(self._earlier)


silence = _Silence()


def warn(message: str) -> None:
    """Issue a RuntimeWarning that points at the user's line."""
    mne.utils.warn(message, module="mne_flat", ignore_namespaces=("mne", "mne_flat"))


def count(number: int, noun: str) -> str:
    """Write "1 channel" or "2 channels"."""
    return f"{number} {noun}{'' if number == 1 else 's'}"


def listing(names: Sequence[str], most: int = _MOST_NAMES) -> str:
    """Join names, shortening a long list."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
