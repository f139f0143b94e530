"""What one call did, as plain facts. The log of a Raw consists of these."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from .._util import intervals
from .findings import Findings, Stretch
from .rejection import rejected_samples

# What stands for an option that is a file or an array. A paper has no use for either.
GIVEN = "(given)"
_PATH = re.compile(r"[/\\]|\.(fif|dat|pos|gz)\b")
_LONGEST_VALUE = 80


@dataclass
class Outcome:
    """What one call did to one recording, under the names and in the seconds of that moment."""

    n_channels: int  # that were scanned
    seconds: float  # the length of the recording
    bads: dict[str, str] = field(default_factory=dict)  # that it marked, with their reasons
    already_bad: list[str] = field(default_factory=list)  # flat, and marked before the call
    shared_bads: list[str] = field(default_factory=list)  # marked as another run has them bad
    freed_bads: list[str] = field(default_factory=list)
    references: list[str] = field(default_factory=list)
    stretches: dict[str, int] = field(default_factory=dict)  # how many it annotated, by channel
    n_outages: int = 0
    n_blanks: int = 0
    rejected_seconds: float = 0.0  # that were not rejected before, rebuilt time apart
    already_rejected_seconds: float = 0.0  # that it found flat, or that a table lists
    freed_seconds: float = 0.0
    rebuilt: dict[str, int] = field(default_factory=dict)  # stretches, by channel
    rebuilt_seconds: float = 0.0
    errors: list[float] = field(default_factory=list)  # expected of each rebuilt stretch
    rejects_rebuilt: bool = False
    has_bridged: bool = False

    @classmethod
    def of(cls, findings: Findings, stretches: Sequence[Stretch]) -> "Outcome":
        """Say what marking the findings does to a recording that has no marks yet."""
        reasons = dict.fromkeys(findings.marked, "partner")
        reasons |= dict.fromkeys(findings.noisy, "noisy") | findings.reasons
        done = [repair for repair in findings.repairs if repair.reconstructed]
        samples = intervals.lengths(intervals.merge(findings.reconstructed.times)).sum()
        return cls(
            n_channels=len(findings.scores["ch_names"]) - len(findings.passed_over),
            seconds=findings.n_times / findings.sfreq,
            bads={x: why for x, why in reasons.items() if x not in findings.file.left_good},
            shared_bads=[name for name in findings.final_bads if name not in reasons],
            references=list(findings.references),
            stretches=dict(Counter(x.channel for x in stretches if x.channel)),
            n_outages=sum(stretch.channel is None for stretch in stretches),
            n_blanks=len(findings.blanks),
            rejected_seconds=rejected_samples(findings) / findings.sfreq,
            rebuilt=dict(Counter(repair.channel for repair in done)),
            rebuilt_seconds=float(samples / findings.sfreq),
            errors=[repair.error for repair in done],
        )

    @property
    def is_change(self) -> bool:
        """Whether the call changed a channel's status, the rejected time or a sample."""
        channels = self.bads or self.shared_bads or self.freed_bads
        time = self.rejected_seconds or self.freed_seconds
        return bool(channels or time or self.rebuilt or self.has_bridged)


def recipe_of(findings: Findings) -> dict[str, Any]:
    """Return what made the findings: the method, the version and the options."""
    options = without_paths(findings.margins | findings.origin.options)
    return {"method": findings.method, "version": findings.origin.version, "options": options}


def without_paths(options: Mapping[str, Any]) -> dict[str, Any]:
    """Put GIVEN in the place of each file name and array."""
    return {
        name: GIVEN if len(repr(value)) > _LONGEST_VALUE or _PATH.search(repr(value)) else value
        for name, value in options.items()
    }
