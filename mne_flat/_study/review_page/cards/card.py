"""What a card holds, and which rows of the table belong to one."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

from ..._findings.findings import Findings
from ..._findings.spans import BLANKED, REASONS
from ..._read.channels import with_partners
from ..._viz.exhibits import Times
from ..table.spreadsheet import TableRow
from ..table.verdict import channels_of, disputed_rows
from ..table.writing import CLEARED, MARKS
from .examples import Example


@dataclass
class Card:
    """What the scripts of the page get for one finding. One without rows needs no decision."""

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
    opinions: Sequence[str] = ()  # of the reviewers, if they disagree
    # These five have an entry for each row.
    rows: Sequence[int] = ()
    marked: Sequence[bool] = ()  # whether its finding is marked, once all reviewers are heard
    rows_marked: Sequence[bool] = ()  # whether the row itself says so
    rows_checked: Sequence[bool] = ()
    times: Sequence[Times | None] = ()

    # Of a bad channel.
    lost_channels: Sequence[str] = ()  # with fNIRS partners
    # What is rejected instead if it is kept: start, stop, reason, and the card's row to copy
    # for it. That is None if the table has rows for the stretch already.
    stretches: Sequence[tuple[int, int, str, int | None]] = ()
    gauge: dict[str, Any] | None = None  # what its rule measured, and the limit
    members: Sequence["Card"] = ()  # if it stands for many channels with one cause

    # Of a caution: each channel that a button can mark, with those that it would cost.
    markable: Sequence[tuple[str, list[str]]] = ()

    @property
    def n_samples(self) -> int:
        """The time of its rows."""
        return sum(stop - start for start, stop in set(filter(None, self.times)))


class Subject(NamedTuple):
    """What the rows of one card have in common."""

    finding: str  # as the rows had it before anyone cleared them
    channels: tuple[str, ...]  # with their fNIRS partners
    text: str = ""  # of a caution
    is_disputed: bool = False  # Disputed stretches are settled apart from the others.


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
            finding = "blank" if reason == REASONS[BLANKED] else "span"
        elif finding in CLEARED and channels:
            finding = "noisy" if reason == "noisy" else "bad"
        if finding == "outage" or (finding == "span" and not channels):
            subject = Subject("outage", (), is_disputed=id(row) in disputed)
        elif finding == "span":
            subject = Subject(finding, channels, is_disputed=id(row) in disputed)
        elif finding == "caution":
            subject = Subject(finding, (), reason)
        elif finding == "blank" or (channels and finding in (*MARKS, "reference")):
            subject = Subject(finding, channels)
        else:
            continue
        groups[subject].append(number)
    return groups
