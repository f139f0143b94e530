"""The options of ``method="auto"``, which :func:`mne_flat.scan` describes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..._findings.rules import Rule
from ..._read.channels import all_types
from ..._util.checks import check_by_type, check_number
from ..weakness import WEAK_RATIO

# As in MNE's annotate_amplitude: beyond this, losing the channel is the smaller loss.
BAD_PERCENT = 5.0
# Burst suppression, the deepest physiological lull, leaves a tenth of the activity.
QUIET_RATIO = 0.04
# The fraction of a type's live channels that makes an outage. Not all: marker lines run on
# through a pause, and a filter's ringing can hide it on a channel with a large offset.
QUORUM = 0.9
# What so many channels have in common points to the amplifier, and not to each sensor.
SEVERAL_CHANNELS = 3


@dataclass(frozen=True)
class Options:
    """The options of the default method, apart from those that its rules declare."""

    bad_percent: float | None = BAD_PERCENT
    min_duration: float | str | None = "auto"
    quiet_ratio: float | None = QUIET_RATIO
    weak_ratio: float | None = WEAK_RATIO
    flat_threshold: float | Mapping[str, float] | None = None
    outages: bool = True
    blanks: bool = True
    twins: bool = True
    side_channels: bool = True
    reference: str | Sequence[str] | bool | None = None
    pad: float = 0.0
    min_gap: float = 0.0
    # The options that rules have declared, and that the user has set to False.
    _turned_off: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        for name, most in ("bad_percent", 100), ("quiet_ratio", 1), ("weak_ratio", 1):
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name), most=most)
        if self.min_duration not in ("auto", None):
            check_number('min_duration, unless "auto" or None,', self.min_duration)
        check_by_type("flat_threshold", self.flat_threshold, all_types())
        check_number("pad", self.pad)
        check_number("min_gap", self.min_gap)

    def allow(self, rule: Rule) -> bool:
        """Tell whether the option of a rule is on, or the rule has none."""
        return rule.option is None or rule.option.name not in self._turned_off
