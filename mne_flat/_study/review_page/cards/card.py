"""What a card holds, and which rows of the table belong to one."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

from ...._findings.cautions import Caution
from ...._findings.findings import Findings
from ...._findings.reasons import REASONS
from ...._findings.spans import BLANKED
from ...._read.channels import with_partners
from ...._util.log import listing
from ...._viz.exhibits import Times
from ...table.decision import channels_of, disputed_rows
from ...table.spreadsheet import TableRow
from ...table.writing import CLEARED, MARKS
from .examples import Example, as_interval


class Opinion(NamedTuple):
    """What one side of a dispute has chosen."""

    marks: bool
    who: frozenset[str]  # the initials, with the name of the table
    notes: frozenset[str]

    def __str__(self) -> str:
        notes = f": {'; '.join(sorted(self.notes))}" if self.notes else ", with no note."
        who = listing(sorted(self.who)) or "one reviewer"
        return f"{'Accepted' if self.marks else 'Overruled'} by {who}{notes}"


class Replacement(NamedTuple):
    """A segment of a bad channel, which is rejected instead if the channel is kept."""

    start: int
    stop: int
    reason: str
    row: int | None  # of the card, to copy. None if the table has rows for the segment already.


@dataclass
class Card:
    """What the page shows of one finding. One without rows needs no decision."""

    kind: str
    title: str
    sentence: str
    channels: Sequence[str] = ()
    examples: list[Example] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    id: str = ""  # the same on every page that has this finding, however it was decided

    # What the table says.
    finding: str | None = None  # the word that its rows have while they are marked
    checked: bool = False
    note: str = ""
    opinions: Sequence[Opinion] = ()  # of the reviewers, if they disagree
    # These six have an entry for each row.
    rows: Sequence[int] = ()
    marked: Sequence[bool] = ()  # whether its finding is marked, once all reviewers are heard
    rows_marked: Sequence[bool] = ()  # whether the row itself says so
    rows_checked: Sequence[bool] = ()
    times: Sequence[Times | None] = ()
    reconstructed: Sequence[bool] = ()  # in the repaired copy, so that it rejects no time

    # Of a bad channel.
    lost_channels: Sequence[str] = ()  # with fNIRS partners
    segments: Sequence[Replacement] = ()
    gauge: dict[str, Any] | None = None  # what its rule measured, and the limit
    members: Sequence["Card"] = ()  # if it stands for many channels with one cause

    # Of a caution: each channel that a button can mark, with those that it would cost.
    markable: Sequence[tuple[str, list[str]]] = ()

    @property
    def n_samples(self) -> int:
        """The time of its rows."""
        return sum(stop - start for start, stop in set(filter(None, self.times)))

    def content(self) -> dict[str, Any]:
        """Return the card as the type CardData of assets/types.js."""
        same = "kind title sentence channels remarks id finding checked note rows marked gauge"
        return {key: getattr(self, key) for key in same.split()} | {
            "examples": [example.content() for example in self.examples],
            "opinions": list(map(str, self.opinions)),
            "rowsMarked": self.rows_marked,
            "rowsChecked": self.rows_checked,
            "times": [times and as_interval(times) for times in self.times],
            "reconstructed": self.reconstructed,
            "lostChannels": self.lost_channels,
            "replacements": [segment._asdict() for segment in self.segments],
            "members": [member.content() for member in self.members],
            "markable": [{"name": name, "lostChannels": lost} for name, lost in self.markable],
        }


class Subject(NamedTuple):
    """What the rows of one card have in common."""

    finding: str  # as the rows had it before anyone cleared them
    channels: tuple[str, ...]  # with their fNIRS partners
    text: str = ""  # the key of a caution
    is_disputed: bool = False  # Disputed segments are settled apart from the others.


def group_rows(rows: Mapping[int, TableRow], findings: Findings) -> dict[Subject, list[int]]:
    """Sort rows, given by their number in the table, into cards."""
    groups, ch_names = defaultdict(list), findings.ch_names
    partners = cache(lambda *names: tuple(with_partners(names, ch_names, findings.ch_types)))
    disputed = set(map(id, disputed_rows(list(rows.values()))))
    for number, row in rows.items():
        finding, reason = row.finding, row.text("reason")
        try:
            channels = partners(*channels_of(row, ch_names)) if row.text("channel") else ()
        except ValueError:
            continue
        if finding in CLEARED and row.has_times:
            finding = "blank" if reason == REASONS[BLANKED].name else "span"
        elif finding in CLEARED and channels:
            finding = "noisy" if reason == "noisy" else "bad"
        if finding == "outage" or (finding == "span" and not channels):
            subject = Subject("outage", (), is_disputed=id(row) in disputed)
        elif finding == "span":
            subject = Subject(finding, channels, is_disputed=id(row) in disputed)
        elif finding == "caution":
            subject = Subject(finding, (), Caution(reason).key)
        elif finding == "blank" or (channels and finding in (*MARKS, "reference")):
            subject = Subject(finding, channels)
        else:
            continue
        groups[subject].append(number)
    return groups
