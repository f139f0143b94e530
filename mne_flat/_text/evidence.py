"""Each finding with the rule that made it, and the numbers that the rule saw."""

from typing import Any, NamedTuple

from .._findings.findings import BLANK, BY_HAND, OUTAGE, TABLE, Findings
from .._findings.reasons import REASONS
from .._findings.spans import BLANKED
from .rule_sentences import Setting, sentence


class _Fields(NamedTuple):
    channel: str | None
    start: int | None
    stop: int | None
    reason: str
    rule: str
    numbers: dict[str, float]
    epoch: int | None = None


class Evidence(_Fields):
    """A finding with its grounds: an entry of :attr:`FlatResult.evidence`.

    It is a named tuple. ``str(evidence)`` says the same in a sentence, with units.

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

    # A Setting as a plain tuple, so that pickles name nothing private. It is no field, since
    # programs unpack those.
    _setting: tuple[Any, ...] = ()

    def __str__(self) -> str:
        times = None if self.start is None or self.stop is None else (self.start, self.stop)
        setting = Setting(*self._setting)
        return sentence(
            self.channel, times, self.epoch, self.reason, self.rule, self.numbers, setting
        )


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
            REASONS[code].name,
            rule.name,
            {rule.measure: value, "limit": limit} if rule.measure else {},
        )
        for row, (start, stop), code, rule, value, limit in spans.entries()
    ]
    for start, stop, code, _, n_flat, n_needed in findings.outages:
        numbers = {"channels": float(n_flat), "limit": float(n_needed)} if n_flat else {}
        rule = BLANK if code == BLANKED else TABLE if findings.method == BY_HAND else OUTAGE
        timed.append(Evidence(None, start, stop, REASONS[code].name, rule.name, numbers))
    timed.sort(key=lambda item: item[1:3])
    if findings.selection is not None:
        timed = [_within_epoch(item, findings.epoch_length) for item in timed]
    types = dict(zip(findings.ch_names, findings.ch_types, strict=True))
    has_min_duration = findings.origin.options.get("min_duration", "auto") != "auto"
    for item in (evidence := channels + timed):
        ch_type = types.get(item.channel or "", "")
        item._setting = (findings.sfreq, findings.tmin, ch_type, has_min_duration)
    return evidence


def _within_epoch(item: Evidence, length: int) -> Evidence:
    epoch, start = divmod(item.start or 0, length)
    return item._replace(start=start, stop=(item.stop or 0) - epoch * length, epoch=epoch)
