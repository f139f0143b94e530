"""Group a recording's rows of the table into the cards of the review page."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from mne.io import BaseRaw

from .._findings.evidence import list_evidence
from .._findings.findings import Findings
from .._findings.sentences import STATES, duration
from .._findings.spans import BLANKED, NON_FINITE, REASONS
from .._read.channels import with_partners
from .._util import intervals
from .._util.log import count, listing
from .._viz.exhibits import Exhibitor, Look, Times
from .._viz.page import pack_trace
from .table.spreadsheet import TableRow
from .table.verdict import channels_of, is_checked, prevailing, samples_of
from .table.writing import CLEARED, MARKS

MOST_EXAMPLES = 3
# More stretches of one channel are joined, or a clipping headset would fill the page.
_MOST_STRETCHES = 2000
_ORDER = ("channel", "outages", "stretches", "caution", "remark", "quietest")
# A sentence of a caution that only someone with Python can follow.
_FOR_PYTHON = re.compile(r" [A-Z][^.]*(\w=[A-Z]|set_channel_types|in picks|un find)[^.]*\.")
_SECONDS = re.compile(r"(\d+\.\d)-(\d+\.\d) s")
# A caution gives times to a tenth of a second, so only their inner part is sure to be meant.
_ROUNDING = 0.05
# A stretch: its channel, or None for an outage, and its samples.
_Place = tuple[str | None, Times]


@dataclass
class Example:
    """One plot."""

    first: int
    last: int
    traces: list[dict[str, Any]]
    annotated: list[list[int]]  # the time in it that was rejected before the scan
    caption: str = ""
    shaded: list[Times] | None = None  # if not the times of its card


class Instead(NamedTuple):
    """A stretch of a bad channel, which is rejected if the channel is kept."""

    start: int
    stop: int
    reason: str
    source: int | None  # the card's row to copy for it; None if the table has its stretches


@dataclass
class Card:
    """What the scripts of the page get for one finding. One without rows needs no decision."""

    kind: str
    title: str
    sentence: str
    channels: Sequence[str] = ()
    finding: str | None = None  # what its rows say while they are marked
    # These four have an entry for each row.
    rows: Sequence[int] = ()
    marked: Sequence[bool] = ()
    rows_checked: Sequence[bool] = ()
    times: Sequence[Times | None] = ()
    checked: bool = False
    note: str = ""
    takes: Sequence[str] = ()  # the channels that are lost with it
    stretches: Sequence[Instead] = ()
    examples: list[Example] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    @property
    def n_samples(self) -> int:
        """The time of its rows."""
        return sum(stop - start for start, stop in set(filter(None, self.times)))


class _Subject(NamedTuple):
    """What the rows of one card have in common."""

    finding: str  # as the rows had it before anyone cleared them
    channels: tuple[str, ...]  # with their fNIRS partners
    text: str = ""  # of a caution


def group_rows(lines: Mapping[int, TableRow], findings: Findings) -> dict[_Subject, list[int]]:
    """Sort rows, given by their number in the table, into cards."""
    groups, names = defaultdict(list), findings.ch_names
    partners = cache(lambda *own: tuple(with_partners(own, names, findings.ch_types)))
    for number, line in lines.items():
        finding, reason = line.finding, line.text("reason")
        try:
            channels = partners(*channels_of(line, names)) if line.text("channel") else ()
        except ValueError:
            continue
        if finding in CLEARED and line.has_times:
            finding = "blank" if reason == REASONS[BLANKED] else "span"
        elif finding in CLEARED and channels:
            finding = "noisy" if reason == "noisy" else "bad"
        if finding == "outage" or (finding == "span" and not channels):
            groups[_Subject("outage", ())].append(number)
        elif finding == "caution":
            groups[_Subject(finding, (), reason)].append(number)
        elif finding == "blank" or (channels and finding in (*MARKS, "reference")):
            groups[_Subject(finding, channels)].append(number)
    return groups


class Dealer:
    """Makes the cards of one recording. ``scan`` has the evidence, and ``raw`` the samples."""

    def __init__(self, scan: Findings, raw: BaseRaw | None, n_examples: int) -> None:
        self._scan, self._n_examples = scan, n_examples
        self._exhibitor = Exhibitor(scan, raw) if raw is not None and n_examples else None
        self._evidence = {item[:3]: item for item in list_evidence(scan)}

    def cards(self, lines: Mapping[int, TableRow]) -> list[Card]:
        """Return a card for each finding: channels first, and then time by its length."""
        groups, cards = group_rows(lines, self._scan), []
        with_rows = {x.text("channel") for x in lines.values() if x.has_times}
        for subject, numbers in groups.items():
            own = [lines[number] for number in numbers]
            if subject.finding == "caution":
                card = self._of_caution(subject.text)
            elif subject.finding == "reference":
                card = self._of_reference(subject.channels[0])
            elif subject.finding in ("bad", "noisy"):
                card = self._of_channel(subject, own, with_rows)
            else:
                card = self._of_time(subject, own)
            cards.append(_with_rows(card, subject, numbers, own))
        if not any(card.finding for card in cards):
            cards += self._of_the_quietest()
        return sorted(cards, key=lambda card: (_ORDER.index(card.kind), -card.n_samples))

    def _of_reference(self, name: str) -> Card:
        sentence = f"{name} is zero because it is the reference, and stays good."
        card = Card("remark", f"{name}: reference", sentence)
        if self._exhibitor:
            card.examples = self._examples([self._exhibitor.look(name, None)])
        return card

    def _of_the_quietest(self) -> list[Card]:
        """Show what comes nearest to a fault, so that a miss can be seen."""
        if not (self._exhibitor and (look := self._exhibitor.quietest())):
            return []
        if look.neighbour:
            sentence = (
                f"At the time shown, channel {look.own.name} is the quietest of its type, and "
                f"{look.neighbour.name} is a usual one."
            )
        else:
            sentence = f"This is channel {look.own.name}, in the middle of the recording."
        card = Card("quietest", "Nothing is marked", sentence)
        card.examples = self._examples([look])
        return [card]

    def _of_caution(self, text: str) -> Card:
        """Plot the channels and the times that a caution names."""
        names = [name for name in self._scan.ch_names if _is_listed(name, text)]
        card = Card("caution", "Caution", _FOR_PYTHON.sub("", text), names)
        if not (names and (exhibitor := self._exhibitor)):
            return card
        times = _times_in(text, self._scan.sfreq)
        if "identical" in text and len(names) > 1:
            card.examples = self._examples([exhibitor.twins(*names[:2])])
        elif times:
            longest = max(times, key=lambda own: own[1] - own[0])
            inside = exhibitor.overview(names[0], longest)
            card.examples = self._examples([inside], "Inside the longest of these times.")
            if self._n_examples > 1:
                edge = exhibitor.look(names[0], longest)
                card.examples += self._examples([edge], "Where it meets the time beside it.")
        else:
            for name in names[: self._n_examples]:
                own = [x[:2] for x in self._stretches_of(name, None, [])]
                shown = self._longest([(name, x) for x in own], shaded=own)[:1]
                card.examples += shown or self._examples([exhibitor.overview(name)])
        return card

    def _of_channel(
        self, subject: _Subject, lines: list[TableRow], with_rows: set[str]
    ) -> Card:
        rows = {
            name: i for i, x in enumerate(lines) for name in channels_of(x, self._scan.ch_names)
        }
        reasons = listing([*dict.fromkeys(filter(None, (x.text("reason") for x in lines)))])
        title = f"{listing([*rows], 2)}: bad channel" + (f" ({reasons})" if reasons else "")
        card = Card("channel", title, self._why_bad([*rows]), takes=subject.channels)
        if partners := [name for name in subject.channels if name not in rows]:
            card.remarks.append(
                f"{listing(partners)} is lost with it, since it has the same optodes."
            )
        places: list[_Place] = []
        for name, row in rows.items():
            source = None if name in with_rows else row
            stretches = self._stretches_of(name, source, card.remarks)
            card.stretches = [*card.stretches, *stretches]
            evidence = self._evidence.get((name, None, None))
            if evidence and evidence.rule == "flat time" and not stretches:
                card.remarks.append(
                    f"{name} is at its rail for a few samples at a time. That is too brief for "
                    "a stretch, so keeping it rejects no time."
                )
            places += [(name, own[:2]) for own in stretches]
        if places and self._scan.outages:
            card.remarks.append("The time of outages does not count for or against a channel.")
        card.examples = self._longest(places)
        if self._exhibitor and not places:
            shown = list(rows)[: self._n_examples]
            card.examples = self._examples([self._exhibitor.look(name, None) for name in shown])
        return card

    def _why_bad(self, names: list[str]) -> str:
        """Say each rule once."""
        by_rule = defaultdict(list)
        for name in names:
            cause = self._scan.causes.get(name)
            by_rule[cause.rule if cause else name].append(name)
        sentences = []
        for name, *others in by_rule.values():
            how = "noisy" if name in self._scan.noisy else "listed in the table"
            sentences.append(str(self._evidence.get((name, None, None), f"{name} is {how}.")))
            if others:
                sentences.append(f"The same rule marks {listing(others)}.")
        return " ".join(sentences)

    def _stretches_of(self, name: str, source: int | None, remarks: list[str]) -> list[Instead]:
        """Return the time to reject if a channel is kept."""
        scan = self._scan
        spans = scan.spans[scan.spans.rows == scan.ch_names.index(name)]
        spans = spans[spans.lengths < scan.n_times]
        if len(spans) > _MOST_STRETCHES:
            times = intervals.merge(spans.times)
            gaps = np.sort(times[1:, 0] - times[:-1, 1])[::-1]
            widest = int(gaps[_MOST_STRETCHES - 1 :].max(initial=0))
            remarks.append(
                f"Its {len(spans)} stretches are too many for this page, so those up to "
                f"{duration(widest / scan.sfreq)} apart are joined."
            )
            joined = spans.merged(widest)
            has_nan = joined.overlap(spans[spans.reasons == NON_FINITE]) > 0
            spans = replace(joined, reasons=np.where(has_nan, NON_FINITE, joined.reasons))
        entries = spans.entries()
        return sorted(Instead(a, b, REASONS[code], source) for _, (a, b), code, *_ in entries)

    def _of_time(self, subject: _Subject, lines: Sequence[TableRow]) -> Card:
        scan = self._scan
        times: list[Times | None] = []
        places: dict[_Place, None] = {}
        for line in lines:
            times.append(None)
            # Nothing has checked the times of a row that was cleared.
            with suppress(ValueError):
                times[-1] = own = samples_of(line, scan.sfreq, scan.n_times)
                names: Sequence[str | None] = [None]
                if subject.channels:
                    names = channels_of(line, scan.ch_names)
                places |= {(name, own): None for name in names}
        kind, noun = {
            "span": ("stretches", "flat stretch"),
            "outage": ("outages", "outage"),
        }.get(subject.finding, ("remark", "blank"))
        who = [name for name in subject.channels if any(name == own for own, _ in places)]
        merged = intervals.merge(np.array([own for _, own in places], int).reshape(-1, 2))
        # What the channels of an fNIRS pair share counts once.
        number = len(merged) if len(who) > 1 else len(places)
        counted = count(number or len(lines), noun)
        title = f"{', '.join(who or subject.channels) or 'All channels'}: {counted}"
        card = Card(kind, title, sentence="")
        card.times, card.examples = times, self._longest(places)
        if places:
            # The rule is said once, of the longest.
            card.sentence = self._sentence(*max(places, key=lambda own: own[1][1] - own[1][0]))
        if number > 1:
            total = intervals.lengths(merged).sum()
            in_all = f"{counted}, of {duration(total / scan.sfreq)} in all."
            card.sentence = f"{in_all} The longest: a{card.sentence[1:]}"
        return card

    def _sentence(self, name: str | None, times: Times) -> str:
        start, stop = np.divide(times, self._scan.sfreq).tolist()
        listed = f"At {round(start, 3):g} s, the table lists {duration(stop - start)}."
        return str(self._evidence.get((name, *times)) or listed)

    def _longest(
        self, places: Iterable[_Place], shaded: list[Times] | None = None
    ) -> list[Example]:
        """Show the longest stretches, and none that an earlier window holds already."""
        examples: list[Example] = []
        for name, (start, stop) in sorted(places, key=lambda own: own[1][0] - own[1][1]):
            if not self._exhibitor or len(examples) == self._n_examples:
                break
            if not any(own.first < stop and start < own.last for own in examples):
                for example in self._examples([self._exhibitor.look(name, (start, stop))]):
                    example.caption = self._caption(name, start, stop, example)
                    example.shaded = shaded
                    examples.append(example)
        return examples

    def _caption(self, name: str | None, start: int, stop: int, example: Example) -> str:
        sfreq, evidence = self._scan.sfreq, self._evidence.get((name, start, stop))
        caption = f"{duration((stop - start) / sfreq)} from {round(start / sfreq, 3):g} s"
        if evidence:
            caption += f", {STATES[evidence.reason]}"
        is_whole = example.first <= start and stop <= example.last
        return f"{caption}." if is_whole else f"{caption}. One end is shown."

    def _examples(self, looks: list[Look | None], caption: str = "") -> list[Example]:
        examples = []
        for look in filter(None, looks):
            traces = [pack_trace(trace) for trace in look[2:] if trace]
            annotated = self._exhibitor.annotated if self._exhibitor else intervals.pairs()
            first, last = look.first, look.last
            within = intervals.window(annotated, first, last - first) + first
            examples.append(Example(first, last, traces, within.tolist(), caption))
        return examples


def _is_listed(name: str, caution: str) -> bool:
    """Tell whether a caution has a name as an item of a list, and not as part of a word."""
    item = rf"(?:^|: |, ){re.escape(name)}(?=,|\. | at | are | would | and \d)"
    return name in caution and bool(re.search(item, caution))


def _times_in(caution: str, sfreq: float) -> list[Times]:
    times = []
    for start, stop in np.array(_SECONDS.findall(caution), float).tolist():
        first = round((start + _ROUNDING) * sfreq) if start else 0
        last = round((stop - _ROUNDING) * sfreq)
        if last - first > 1:
            times.append((first, last))
    return times


def _with_rows(
    card: Card, subject: _Subject, numbers: list[int], lines: list[TableRow]
) -> Card:
    """Add what the table says, and what reviewers have decided and noted."""
    deciding = prevailing(lines)
    card.rows, card.note = numbers, lines[0].text("note")
    card.channels = card.channels or subject.channels
    card.finding = subject.finding if subject.finding in MARKS else None
    card.marked = [line.finding in MARKS for line in deciding]
    card.rows_checked = [is_checked(line) for line in lines]
    card.checked = all(map(is_checked, deciding))
    if notes := {line.text("note"): None for line in lines}.keys() - {card.note, ""}:
        card.remarks.append(f"Other notes: {'; '.join(sorted(notes))}")
    is_alone = [len(example.traces) == 1 for example in card.examples]
    if card.kind in ("channel", "stretches") and any(is_alone):
        there = "There is" if all(is_alone) else "At some of these times there is"
        card.remarks.append(f"{there} no healthy channel of this type to compare with.")
    return card
