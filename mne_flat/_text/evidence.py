"""Each finding with the rule that made it, and the numbers that the rule saw."""

from typing import Any, NamedTuple

from .._findings.findings import BLANK, OUTAGE, TABLE, Findings
from .._findings.reasons import REASONS
from .._findings.spans import BLANKED
from .._util import intervals
from .._util.pickling import pickled_by_public_name
from .rule_sentences import Setting, sentence


class _Fields(NamedTuple):
    channel: str | None
    start: int | None
    stop: int | None
    reason: str
    rule: str
    numbers: dict[str, float]
    epoch: int | None = None


@pickled_by_public_name
class Evidence(_Fields):
    """A finding with its measurements: an entry of :attr:`FlatResult.evidence`.

    It is a named tuple. ``str(evidence)`` gives a sentence with the same numbers, in their
    units.

    Attributes
    ----------
    channel : str | None
        The name of the channel, or None for an outage.
    start, stop : int | None
        As in :class:`Span`. They are None for a bad channel.
    reason : str
        As in :attr:`FlatResult.reasons`.
    rule : str
        The name of the rule that made the finding. It is empty in a result of version 0.1.
    numbers : dict
        What the rule measured. The threshold has the key ``"limit"``.
    epoch : int | None
        The index of the epoch, for a segment in Epochs.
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
        rule = BLANK if code == BLANKED else TABLE if findings.is_reviewed else OUTAGE
        timed.append(Evidence(None, start, stop, REASONS[code].name, rule.name, numbers))
    timed.sort(key=lambda item: item[1:3])
    if findings.selection is not None:
        timed = [_within_epoch(item, findings.epoch_length) for item in timed]
    types = dict(zip(findings.ch_names, findings.ch_types, strict=True))
    has_min_duration = findings.origin.options.get("min_duration", "auto") != "auto"
    for item in (evidence := channels + timed):
        ch_type = types.get(item.channel or "", "")
        item._setting = (findings.sfreq, findings.tmin, ch_type, has_min_duration)
    for item, name in zip(channels, findings.causes, strict=True):
        item._setting += (_flat_time(findings, name), findings.selection is not None)
    return evidence


def _flat_time(findings: Findings, name: str) -> tuple[int, int, int] | None:
    """Return ``Setting.flat_time`` for a bad channel."""
    times = intervals.merge(findings.brief_spans(name).times)
    if not 0 < intervals.lengths(times).sum() < findings.n_times:
        return None
    per_unit = 1 if findings.selection is None else findings.epoch_length
    return len(times), int(times[0, 0] // per_unit), int(times[-1, 1] // per_unit)


def _within_epoch(item: Evidence, length: int) -> Evidence:
    epoch, start = divmod(item.start or 0, length)
    return item._replace(start=start, stop=(item.stop or 0) - epoch * length, epoch=epoch)
