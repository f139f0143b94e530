"""Write numbers with their units, as the sentences of the rules ask for them."""

import math
from collections.abc import Mapping

from .._read.channels import ELECTRODES

# The unit that people use for a channel type, and how many of it make the SI unit.
UNITS = {"mag": ("fT", 1e15), "grad": ("fT/cm", 1e13)} | dict.fromkeys(ELECTRODES, ("µV", 1e6))

_MOST_DIGITS = 5
# Python and JavaScript round 1.125 differently, and the review page has times from both.
_TIES_UP = 1 + 1e-12


def duration(seconds: float) -> str:
    """Write "32 ms", "7.5 s" or "12 min"."""
    seconds *= _TIES_UP
    if seconds < 1:
        return f"{rounded(1000 * seconds)} ms"
    return f"{rounded(seconds)} s" if seconds < 600 else f"{rounded(seconds / 60)} min"


def telling_digits(numbers: Mapping[str, float]) -> int:
    """Count the digits that are needed to tell a value from its threshold."""
    limit = numbers.get("limit", math.nan)
    others = [value for value in numbers.values() if value != limit]
    for digits in range(2, _MOST_DIGITS):
        if all(rounded(value, digits) != rounded(limit, digits) for value in others):
            return digits
    return _MOST_DIGITS


class Quantity:
    """A number that a sentence shows as ``{key:kind}``.

    The kind "time" takes samples, "size" SI units, "fraction" 0 to 1, and "percent" 0 to 100.
    "steps" counts quantization steps, and "number" rounds to a few digits. Any other kind is
    Python's.
    """

    def __init__(
        self, value: float, sfreq: float | None, ch_type: str, digits: int = 2
    ) -> None:
        self._value, self._sfreq, self._ch_type, self._digits = value, sfreq, ch_type, digits

    def __format__(self, kind: str) -> str:
        value, sfreq = self._value, self._sfreq
        unit, scale = UNITS.get(self._ch_type, ("", 1))
        match kind:
            case "time":
                return duration(value / sfreq) if sfreq else f"{value:.0f} samples"
            case "size":
                return f"{rounded(value * scale)} {unit}".strip()
            case "fraction":
                return f"{rounded(100 * value, self._digits)}%"
            case "percent":
                return f"{rounded(value, self._digits + 1)}%"
            case "steps":
                text = rounded(value, self._digits)
                return f"{text} quantization step{'' if text == '1' else 's'}"
            case "channels_were":
                return "1 channel was" if value == 1 else f"{value:.0f} channels were"
            case "number":
                return rounded(value, self._digits)
        return format(value, kind)


def rounded(value: float, digits: int = 3) -> str:
    """Keep a few digits, with an exponent only for what is very large or small."""
    return f"{float(f'{value:.{digits}g}'):g}"
