"""Each finding with the rule that made it, and the numbers that the rule saw."""

from __future__ import annotations

from typing import NamedTuple

from .findings import Findings
from .spans import REASONS


class Evidence(NamedTuple):
    """An entry of :attr:`FlatResult.evidence`."""

    #: The channel, or None for an outage.
    channel: str | None
    #: The first sample, or None if the finding is about the whole channel.
    start: int | None
    #: The sample after the last.
    stop: int | None
    #: As in :attr:`FlatResult.reasons`.
    reason: str
    #: The name of the rule; empty in a result of a version that did not keep it.
    rule: str
    #: What the rule measured, and its limit.
    numbers: dict[str, float]
    #: The index of the epoch, for a stretch in Epochs.
    epoch: int | None = None


def list_evidence(findings: Findings) -> list[Evidence]:
    """List the bad channels, then the spans and outages in order of time."""
    channels = [
        Evidence(name, None, None, reason, rule, {k: float(v) for k, v in numbers.items()})
        for name, (reason, rule, numbers) in findings.causes.items()
    ]
    spans = findings.spans[~findings.is_whole_channel()]
    timed = [
        Evidence(
            findings.ch_names[row],
            start,
            stop,
            REASONS[code],
            rule.name,
            {rule.measure: value, "limit": limit} if rule.name else {},
        )
        for row, (start, stop), code, rule, value, limit in spans.entries()
    ]
    for start, stop, code, _, n_flat, n_needed in findings.outages:
        numbers = {"channels": float(n_flat), "limit": float(n_needed)} if n_flat else {}
        timed.append(Evidence(None, start, stop, REASONS[code], "outage", numbers))
    timed.sort(key=lambda item: item[1:3])
    if findings.selection is not None:
        timed = [_within_epoch(item, findings.epoch_length) for item in timed]
    return channels + timed


def _within_epoch(item: Evidence, length: int) -> Evidence:
    epoch, start = divmod(item.start or 0, length)
    return item._replace(start=start, stop=(item.stop or 0) - epoch * length, epoch=epoch)
