"""Check what users pass in, and say how to mend it."""

from __future__ import annotations

import difflib
import importlib
import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from types import ModuleType

import mne
import numpy as np


def check_number(
    name: str, value: object, *, positive: bool = False, most: float = math.inf
) -> float:
    """Return ``value`` if it is a finite number from 0 to ``most``."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, got {value!r}.")
    number = float(value)
    if not (math.isfinite(number) and 0 <= number <= most) or (positive and not number):
        lower = "above 0" if positive else "of 0 or more"
        upper = f" and at most {most:g}" if math.isfinite(most) else ""
        raise ValueError(f"{name} must be a finite number {lower}{upper}, got {value}.")
    return number


def check_count(name: str, value: object) -> int:
    """Return ``value`` if it is a whole number of 1 or more."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, got {value!r}.")
    if int(value) < 1:
        raise ValueError(f"{name} must be 1 or more, got {value}.")
    return int(value)


def check_flags(**flags: object) -> None:
    """Refuse anything but True and False, since ``"no"`` would count as true."""
    for name, value in flags.items():
        if not isinstance(value, bool | np.bool_):
            raise TypeError(f"{name} must be True or False, got {value!r}.")


def check_strings(name: str, value: object) -> list[str]:
    """Return one string, several or None as a list."""
    if value is None:
        return []
    if isinstance(value, str):
        return [value]
    if isinstance(value, Iterable):
        items = list(value)
        if all(isinstance(item, str) for item in items):
            return [str(item) for item in items]
    raise TypeError(f"{name} must be a string or a list of strings, got {value!r}.")


def check_channels(name: str, value: object, ch_names: Sequence[str]) -> list[str]:
    """Return channel names as a list, if the recording has them all."""
    names = check_strings(name, value)
    for channel in names:
        if channel not in ch_names:
            raise ValueError(
                f"{name} names {channel!r}, which is not a channel of this recording. "
                + (suggest(channel, ch_names) or "See its ch_names.")
            )
    return names


def check_by_type(name: str, value: object, known: Iterable[str]) -> dict[str, float]:
    """Expand a number, or a dict of numbers by channel type, to a dict."""
    known = sorted(known)
    if value is None:
        return {}
    if not isinstance(value, Mapping):
        return dict.fromkeys(known, check_number(name, value))
    for ch_type in value:
        if ch_type not in known:
            raise ValueError(
                f"{name} has the key {ch_type!r}. Use channel types: {', '.join(known)}."
            )
    return {key: check_number(f"{name}[{key!r}]", value[key]) for key in value}


def check_instance(inst: object) -> None:
    """Refuse anything but Raw, Epochs and Evoked."""
    if not isinstance(inst, mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked):
        raise TypeError(
            f"Expected an MNE Raw, Epochs or Evoked, got {type(inst).__name__}. Open a "
            "file with mne.io.read_raw, or wrap an array in mne.io.RawArray."
        )


def check_runs(runs: Sequence[object]) -> list[mne.io.BaseRaw]:
    """Refuse a list that is empty, holds a Raw twice, or holds anything but Raws."""
    if not runs:
        raise ValueError("The list of runs is empty. Give it at least one Raw.")
    for index, run in enumerate(runs):
        if not isinstance(run, mne.io.BaseRaw):
            raise TypeError(
                f"A list must hold Raws alone, but item {index} is a {type(run).__name__}. "
                "Open files with mne.io.read_raw, and pass Epochs one at a time."
            )
        if any(run is earlier for earlier in runs[:index]):
            raise ValueError(f"Item {index} is the same Raw as an earlier one. List each once.")
    return list(runs)


def suggest(word: str, choices: Iterable[str]) -> str:
    """Offer the nearest choice to a mistyped word, if one is near."""
    near = difflib.get_close_matches(word, list(choices), n=1)
    return f"Did you mean {near[0]!r}?" if near else ""


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional package, or name the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs the package {module}. "
            f'Install the extra with: pip install "mne-flat[{extra}]"'
        ) from error
