"""Make the cards of one recording from its rows of the table."""

import hashlib
import json
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from mne.io import BaseRaw

from ...._findings.cautions import STANDS_OUT, Caution, kind_in
from ...._findings.findings import Findings, Segment, times_of
from ...._findings.old_cautions import read_old_caution
from ...._findings.reasons import REASONS
from ...._findings.spans import NON_FINITE, Spans
from ...._read.channels import with_partners
from ...._text.quantities import duration
from ...._util import intervals
from ...._util.log import count, listing
from ...._viz.exhibits import Times
from ...._viz.quick_spectrum import Standout
from ...table.rows import channels_of, disputed_rows, is_checked, prevailing, samples_of
from ...table.spreadsheet import TableRow
from ...table.subjects import Subject, group_rows
from ...table.writing import MARKS
from .card import Card, Opinion, Replacement
from .causes import by_cause
from .examples import Illustrator
from .standouts import standout_cards

# More segments of one channel are joined, or a clipping headset would fill the page.
_MOST_SEGMENTS = 2000
_ORDER = ("channel", "outages", "segments", "caution", "standout", "remark", "quietest")
_ALREADY_BAD = (
    "This channel was already marked as bad by someone else, so it stays bad if you overrule "
    "this card."
)


class CardMaker:
    """Makes the cards of one recording. ``scan`` has the evidence, and ``raw`` the samples."""

    def __init__(self, scan: Findings, raw: BaseRaw | None, n_examples: int) -> None:
        self._scan, self._plots = scan, Illustrator(scan, raw, n_examples)
        self._evidence = self._plots.evidence

    def cards(
        self,
        rows: Mapping[int, TableRow],
        already_bad: Sequence[str],
        standouts: Sequence[Standout] = (),
    ) -> list[Card]:
        """Return a card for each finding: channels first, and then time by its length."""
        groups, cards = group_rows(rows, self._scan), []
        with_segments = {row.text("channel") for row in rows.values() if row.has_times}
        bad_subjects = [x for x in groups if x.finding in ("bad", "noisy")]
        unmarkable = {*already_bad, *(name for x in bad_subjects for name in x.channels)}
        # A channel that a reviewer has kept has a card already.
        unseen = [standout for standout in standouts if standout.name not in unmarkable]
        without_row = {card.caution_kind: card for card in standout_cards(unseen, self._plots)}
        for subject, numbers in groups.items():
            card_rows = [rows[number] for number in numbers]
            if subject.finding == "caution":
                text = card_rows[0].text("reason")
                card = without_row.pop(subject.text, None) or self._of_caution(
                    subject.text, text
                )
            elif subject.finding == "reference":
                card = self._of_reference(subject.channels[0])
            elif subject.finding in ("bad", "noisy"):
                card = self._of_channel(subject, card_rows, with_segments)
            else:
                card = self._of_time(subject, card_rows)
            if not set(card.lost_channels).isdisjoint(already_bad):
                card.remarks.append(_ALREADY_BAD)
            cards.append(_with_rows(card, subject, numbers, card_rows))
        for key, card in without_row.items():
            card.id, card.marked = _id_of(Subject("caution", (), key), []), [False]
            cards.append(card)
        for card in (card for card in cards if card.kind in ("caution", "standout")):
            card.markable = [
                (name, with_partners([name], self._scan.ch_names, self._scan.ch_types))
                for name in card.channels
                if name not in unmarkable
            ]
        if not any(card.finding or card.kind == "standout" for card in cards):
            cards += self._of_the_quietest()
        cards.sort(key=lambda card: (_ORDER.index(card.kind), -card.n_samples))
        return by_cause(cards, self._scan.causes)

    def _of_reference(self, name: str) -> Card:
        sentence = f"{name} is zero because it is the reference, and stays good."
        examples = self._plots.of_channels([name])
        return Card("remark", f"{name}: reference", sentence, [name], examples)

    def _of_the_quietest(self) -> list[Card]:
        """Show what comes nearest to a fault, so that a miss can be seen."""
        if not (examples := self._plots.of_the_quietest()):
            return []
        quietest, *others = (trace["name"] for trace in examples[0].traces)
        sentence = f"This is channel {quietest}, in the middle of the recording."
        if others:
            sentence = (
                f"At the time shown, channel {quietest} has the lowest amplitude of its type. "
                f"{others[0]} is a typical channel."
            )
        return [Card("quietest", "Nothing is marked", sentence, examples=examples)]

    def _of_caution(self, key: str, text: str) -> Card:
        """Take the facts from the scan, since a table keeps only the key and the text."""
        if kind_in(key) == STANDS_OUT:
            return Card("standout", "Stood out on an earlier page", text)
        caution = next(
            (x for x in self._scan.cautions if x.key == key), Caution(text, kind_in(key))
        )
        title = f"{listing(caution.channels, 2)}: caution" if caution.channels else "Caution"
        examples = self._plots.of_caution(caution)
        return Card("caution", title, caution.observation, caution.channels, examples)

    def _of_channel(
        self, subject: Subject, rows: list[TableRow], with_segments: set[str]
    ) -> Card:
        ch_names = self._scan.ch_names
        row_of = {name: i for i, row in enumerate(rows) for name in channels_of(row, ch_names)}
        names = list(row_of)
        reasons = listing([*dict.fromkeys(filter(None, (x.text("reason") for x in rows)))])
        title = f"{listing(names, 2)}: bad channel" + (f" ({reasons})" if reasons else "")
        card = Card("channel", title, self._why_bad(names), names)
        card.lost_channels = subject.channels
        if partners := [name for name in subject.channels if name not in names]:
            card.remarks.append(
                f"{listing(partners)} is also marked, because it has the same optodes."
            )
        segments, card.segments = [], []
        for name in names:
            row_to_copy = None if name in with_segments else row_of[name]
            spans = self._flat_time_of(name, card.remarks)
            for start, stop, code in sorted(np.c_[spans.times, spans.reasons].tolist()):
                card.segments.append(Replacement(start, stop, REASONS[code].name, row_to_copy))
                segments.append(Segment(name, start, stop))
        if not segments and any(row.text("reason") == REASONS[NON_FINITE].name for row in rows):
            card.can_keep = False
        if segments and self._scan.outages:
            card.remarks.append("Outages do not count toward the flat time of a channel.")
        plots = self._plots
        card.examples = plots.of_segments(segments) if segments else plots.of_channels(names)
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

    def _flat_time_of(self, name: str, remarks: list[str]) -> Spans:
        """Return the time to reject if a channel is kept, and add what must be said of it."""
        spans, cause = self._scan.brief_spans(name), self._scan.causes.get(name)
        if cause and cause.declaration.is_by_flat_time and not len(spans):
            remarks.append(
                f"{name} is saturated for only a few samples at a time. These are too short "
                "to be annotated, so keeping the channel rejects no time."
            )
        if len(spans) <= _MOST_SEGMENTS:
            return spans
        times = intervals.merge(spans.times)
        gaps = np.sort(times[1:, 0] - times[:-1, 1])[::-1]
        widest = int(gaps[_MOST_SEGMENTS - 1 :].max(initial=0))
        remarks.append(
            f"Its {len(spans)} segments are too many for this page, so those up to "
            f"{duration(widest / self._scan.sfreq)} apart are joined."
        )
        joined = spans.merged(widest)
        has_nan = joined.overlap(spans[spans.reasons == NON_FINITE]) > 0
        return replace(joined, reasons=np.where(has_nan, NON_FINITE, joined.reasons))

    def _of_time(self, subject: Subject, rows: Sequence[TableRow]) -> Card:
        scan = self._scan
        row_times: list[Times | None] = []
        segments: dict[Segment, None] = {}
        for row in rows:
            row_times.append(None)
            # Nothing has checked the times of a row that was cleared.
            with suppress(ValueError):
                row_times[-1] = times = samples_of(row, scan.sfreq, scan.n_times)
                names = channels_of(row, scan.ch_names) if subject.channels else [None]
                segments |= {Segment(name, *times): None for name in names}
        kind, noun = {
            "span": ("segments", "flat segment"),
            "outage": ("outages", "outage"),
        }.get(subject.finding, ("remark", "blank"))
        flat = [name for name in subject.channels if any(name == x.channel for x in segments)]
        channels, merged = flat or subject.channels, intervals.merge(times_of(segments))
        # What the channels of an fNIRS pair share counts once.
        number = len(merged) if len(flat) > 1 else len(segments)
        counted = count(number or len(rows), noun) + " with NaN" * subject.is_nan
        card = Card(kind, f"{', '.join(channels) or 'All channels'}: {counted}", "", channels)
        card.can_keep = not subject.is_nan
        card.times, card.examples = row_times, self._plots.of_segments(segments)
        if segments:
            # The rule is said once, of the longest.
            card.sentence = self._sentence(max(segments, key=lambda x: x.stop - x.start))
        if number > 1:
            total = intervals.lengths(merged).sum()
            in_all = f"{counted}, of {duration(total / scan.sfreq)} in total."
            card.sentence = f"{in_all} The longest: a{card.sentence[1:]}"
        return card

    def _sentence(self, segment: Segment) -> str:
        onset, end = segment.start / self._scan.sfreq, segment.stop / self._scan.sfreq
        listed = f"At {round(onset, 3):g} s, the table lists {duration(end - onset)}."
        return str(self._evidence.get(segment[:3]) or listed)


def _with_rows(card: Card, subject: Subject, numbers: list[int], rows: list[TableRow]) -> Card:
    """Add what the table says, and what reviewers have decided and noted."""
    deciding = prevailing(rows)
    card.id = _id_of(subject, card.times)
    if subject.finding == "caution":
        old_text = read_old_caution(rows[0].text("reason")).text_of_06
        card.former_id = _id_of(subject._replace(text=old_text), card.times)
    if not card.can_keep:
        card.remarks.append(
            "NaN holds no data, and a filter would spread it, so it cannot be kept."
        )
    card.rows, card.note = numbers, rows[0].text("note")
    card.finding = subject.finding if subject.finding in MARKS else None
    card.marked = [row.finding in MARKS for row in deciding]
    card.rows_marked = [row.finding in MARKS for row in rows]
    card.rows_checked = [is_checked(row) for row in rows]
    card.opinions = _opinions(rows) if disputed_rows(rows) else ()
    card.checked = all(map(is_checked, deciding)) and not card.opinions
    # The notes of a dispute belong to its reviewers, and a new one is added to them.
    card.note = "" if card.opinions else card.note
    other_notes = {row.text("note") for row in rows} - {card.note, ""}
    if other_notes and not card.opinions:
        card.remarks.append(f"Other notes: {'; '.join(sorted(other_notes))}")
    is_alone = [len(example.traces) == 1 for example in card.examples]
    if card.kind in ("channel", "segments") and any(is_alone):
        there = "There is" if all(is_alone) else "At some of these times there is"
        card.remarks.append(f"{there} no healthy channel of this type to compare with.")
    return card


def _id_of(subject: Subject, times: Sequence[Times | None]) -> str:
    """Return the id under which a browser keeps the decisions on a card."""
    # Browsers have stored these ids, so they must not change.
    parts = subject.finding, subject.channels, subject.text, subject.is_disputed
    identity = parts, sorted(set(filter(None, times)))
    return hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:12]


def _opinions(rows: list[TableRow]) -> list[Opinion]:
    """Collect the initials, the tables and the notes of each side of a dispute."""
    opinions = []
    for marks in True, False:
        side = [row for row in rows if is_checked(row) and (row.finding in MARKS) == marks]
        who = {re.sub(r"\byes\b", "one reviewer", row.text("checked")) for row in side}
        notes = frozenset(row.text("note") for row in side) - {""}
        opinions.append(Opinion(marks, frozenset(who - {"one reviewer", "no", ""}), notes))
    return opinions
