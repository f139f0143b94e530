"""What one call did, as plain facts. The log of a Raw consists of these."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .._util import intervals
from .findings import FROM_TABLE, Findings, Segment
from .reasons import MANUAL, UNSPECIFIED
from .rejection import rejected_samples
from .spans import Spans

# What stands for an option that is a file or an array. A paper has no use for either.
GIVEN = "(given)"
_PATH = re.compile(r"[/\\]|\.(fif|dat|pos|gz)\b")
_LONGEST_VALUE = 80
# A pickled Raw has these fields under older names, which are part of its format.
_STORED_KEYS = {
    "segments": "stretches",
    "reconstructed": "rebuilt",
    "reconstructed_seconds": "rebuilt_seconds",
    "rejects_reconstructed": "rejects_rebuilt",
    "has_ramped": "has_bridged",
}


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
    segments: dict[str, int] = field(default_factory=dict)  # how many it annotated, by channel
    n_outages: int = 0
    n_blanks: int = 0
    rejected_seconds: float = 0.0  # that were not rejected before, reconstructed time apart
    already_rejected_seconds: float = 0.0  # that it found flat, or that a table lists
    freed_seconds: float = 0.0
    reconstructed: dict[str, int] = field(default_factory=dict)  # segments, by channel
    reconstructed_seconds: float = 0.0
    errors: list[float] = field(default_factory=list)  # expected of each reconstructed segment
    rejects_reconstructed: bool = False
    has_ramped: bool = False
    # A log of version 0.6 or earlier lacks these three.
    are_outages_total: bool = False  # whether every outage was on all scanned channels
    reconstructed_types: list[str] = field(default_factory=list)
    longest_reconstructed_seconds: float = 0.0
    # A log of version 0.7 or earlier lacks the rule of each bad channel, with its limit.
    rules: dict[str, tuple[str, float]] = field(default_factory=dict)

    @classmethod
    def of(cls, findings: Findings, segments: Sequence[Segment]) -> "Outcome":
        """Say what marking the findings does to a recording that has no marks yet."""
        reasons = dict.fromkeys(findings.marked, "partner")
        reasons |= dict.fromkeys(findings.noisy, "noisy") | findings.reasons
        # Only the method "maxwell" gives no reason. Any other such row was added by a person.
        if findings.is_reviewed and findings.method != "maxwell":
            reasons |= {x: MANUAL.name for x, why in reasons.items() if why == UNSPECIFIED.name}
        done = [repair for repair in findings.repairs if repair.reconstructed]
        samples = intervals.lengths(intervals.merge(findings.reconstructed.times)).sum()
        n_channels = len(findings.scores["ch_names"]) - len(findings.passed_over)
        n_live = n_channels - len(findings.causes) - len(findings.references)
        return cls(
            n_channels=n_channels,
            seconds=findings.n_times / findings.sfreq,
            bads={x: why for x, why in reasons.items() if x not in findings.file.left_good},
            shared_bads=[name for name in findings.final_bads if name not in reasons],
            references=list(findings.references),
            segments=dict(Counter(x.channel for x in segments if x.channel)),
            n_outages=sum(segment.channel is None for segment in segments),
            n_blanks=len(findings.blanks),
            rejected_seconds=rejected_samples(findings) / findings.sfreq,
            reconstructed=dict(Counter(repair.channel for repair in done)),
            reconstructed_seconds=float(samples / findings.sfreq),
            errors=[repair.error for repair in done],
            are_outages_total=all(outage.n_flat >= n_live for outage in findings.losses),
            reconstructed_types=types_of_spans(findings.reconstructed, findings),
            longest_reconstructed_seconds=longest_of(findings.reconstructed, findings),
            rules={
                name: (cause.rule, float(cause.numbers.get("limit", 0)))
                for name, cause in findings.causes.items()
            },
        )

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> "Outcome":
        """Read an entry of the log."""
        names = {key: name for name, key in _STORED_KEYS.items()}
        return cls(**{names.get(key, key): value for key, value in stored.items()})

    def to_stored(self) -> dict[str, Any]:
        """Return the entry for the log, as plain data."""
        return {_STORED_KEYS.get(name, name): value for name, value in vars(self).items()}

    @property
    def is_change(self) -> bool:
        """Whether the call changed a channel's status, the rejected time or a sample."""
        channels = self.bads or self.shared_bads or self.freed_bads
        time = self.rejected_seconds or self.freed_seconds
        return bool(channels or time or self.reconstructed or self.has_ramped)


def types_of_spans(spans: Spans, findings: Findings) -> list[str]:
    """List the types of the channels that some spans lie on."""
    return sorted({findings.ch_types[row] for row in spans.rows.tolist()})


def longest_of(spans: Spans, findings: Findings) -> float:
    """Return the duration of the longest span, in seconds."""
    return float(spans.lengths.max(initial=0) / findings.sfreq)


class Tally(NamedTuple):
    """What a person has done with the findings of a table. It is stored among the options."""

    findings: int = 0  # of the scan, counted as the review page does
    checked: int = 0
    overruled: int = 0
    added: int = 0
    # A log of version 0.7 or earlier lacks these two.
    joined: int = 0  # the findings that have several segments
    has_options: bool = False  # whether the table says which options its scan had


class Recipe(NamedTuple):
    """What made some findings."""

    method: str  # It is empty if a table does not name it.
    version: str
    options: dict[str, Any]  # of the scan
    review: Tally | None  # if they come from a table

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> "Recipe":
        """Read what ``recipe_of`` returns."""
        options = dict(stored.get("options", {}))
        if stored["method"] != FROM_TABLE:
            return cls(stored["method"], stored["version"], options, None)
        tally = Tally(**{key: options.pop(key) for key in Tally._fields if key in options})
        return cls(options.pop("method", None) or "", stored["version"], options, tally)


def recipe_of(findings: Findings) -> dict[str, Any]:
    """Return the method, the version and the options, as the log stores them."""
    options = without_paths(findings.margins | findings.origin.options)
    return {"method": findings.source, "version": findings.origin.version, "options": options}


def without_paths(options: Mapping[str, Any]) -> dict[str, Any]:
    """Put GIVEN in the place of each file name and array."""
    return {
        name: GIVEN if len(repr(value)) > _LONGEST_VALUE or _PATH.search(repr(value)) else value
        for name, value in options.items()
    }
