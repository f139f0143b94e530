"""What a card holds, and which rows of the table belong to one."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...._util.log import listing
from ...._viz.exhibits import Times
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
    former_id: str = ""  # on the pages of version 0.7 and earlier, if it was another

    # What the table says.
    finding: str | None = None  # the word that its rows have while they are marked
    checked: bool = False
    note: str = ""
    opinions: Sequence[Opinion] = ()  # of the reviewers, if they disagree
    can_keep: bool = True  # NaN holds no data, so it cannot be overruled.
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
    # Of a channel that stands out. Its card gets a row only when someone has looked at it.
    caution_kind: str = ""

    @property
    def n_samples(self) -> int:
        """The time of its rows."""
        return sum(stop - start for start, stop in set(filter(None, self.times)))

    def content(self) -> dict[str, Any]:
        """Return the card as the type CardData of assets/types.js."""
        same = "kind title sentence channels remarks id finding checked note rows marked gauge"
        content = {key: getattr(self, key) for key in same.split()} | {
            "examples": [example.content() for example in self.examples],
            "formerId": self.former_id,
            "canKeep": self.can_keep,
            "cautionKind": self.caution_kind,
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
        # Thousands of cards must fit into a page, so study.js fills in what is empty.
        return {key: value for key, value in content.items() if value}
