"""The reasons: the word that users see for a finding, with its description and its color."""

from typing import NamedTuple


class Reason(NamedTuple):
    """What a channel was doing."""

    name: str  # Results store it, so it must never change.
    state: str  # It completes "The channel was ...", and contains the name.
    color: str
    code: int  # its index in REASONS, by which Spans and Outage know it


REASONS: list[Reason] = []


def declare_reason(name: str, state: str, color: str) -> Reason:
    """Register a reason. A kind of fault that needs a new one declares it in its own module."""
    if any(reason.name == name for reason in REASONS):
        raise ValueError(f"There is already a reason named {name!r}. Use that one.")
    REASONS.append(Reason(name, state, color, len(REASONS)))
    return REASONS[-1]


def reason_named(name: str) -> Reason:
    """Return a declared reason, or else UNSPECIFIED."""
    return next((reason for reason in REASONS if reason.name == name), UNSPECIFIED)


def code_of(name: str) -> int:
    """Return the code of a declared reason."""
    return [reason.name for reason in REASONS].index(name)


# The first pickles hold the codes, so these keep their order. The colors are mostly those of
# Okabe and Ito, which color-blind readers can tell apart.
ZERO = declare_reason("zero", "zero", "#0072b2")
STUCK = declare_reason("stuck", "stuck at one value", "#e69f00")
SATURATED = declare_reason("saturated", "saturated", "#d55e00")
WEAK = declare_reason("weak", "weak", "#009e73")
NON_FINITE = declare_reason("non-finite", "non-finite (NaN or Inf)", "#cc79a7")
INTERPOLATED = declare_reason("interpolated", "interpolated by a straight line", "#56b4e9")
BLANKED = declare_reason("blanked", "blanked", "#767676")
DRIFT = declare_reason("drift", "only drifting", "#6a3d9a")
DUPLICATE = declare_reason("duplicate", "a duplicate of another channel", "#8c510a")
MANUAL = declare_reason("manual", "given a manual mark", "#444444")
# Of a bad channel, if a table or a published rule says no more. No segment has it.
UNSPECIFIED = Reason("flat", "flat", "#56b4e9", -1)
