"""Each finding with the rule that made it, and the numbers that the rule saw."""

from __future__ import annotations

from typing import NamedTuple

from .findings import Findings
from .spans import BLANKED, REASONS


class Evidence(NamedTuple):
    """A finding with its grounds: an entry of :attr:`FlatResult.evidence`.

    Attributes
    ----------
    channel : str | None
        None for an outage.
    start, stop : int | None
        As in :class:`Span`; None if the finding is that the channel is bad.
    reason : str
        As in :attr:`FlatResult.reasons`.
    rule : str
        The rule that made the finding; empty in a result from version 0.1.
    numbers : dict
        What the rule measured, and its ``"limit"``.
    epoch : int | None
        The index of the epoch, for a stretch in Epochs.
    """

    channel: str | None
    start: int | None
    stop: int | None
    reason: str
    rule: str
    numbers: dict[str, float]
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
        rule = "blank" if code == BLANKED else "outage"
        timed.append(Evidence(None, start, stop, REASONS[code], rule, numbers))
    timed.sort(key=lambda item: item[1:3])
    if findings.selection is not None:
        timed = [_within_epoch(item, findings.epoch_length) for item in timed]
    return channels + timed


def _within_epoch(item: Evidence, length: int) -> Evidence:
    epoch, start = divmod(item.start or 0, length)
    return item._replace(start=start, stop=(item.stop or 0) - epoch * length, epoch=epoch)
