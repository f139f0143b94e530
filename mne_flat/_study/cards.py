"""Group a recording's rows of the table into the cards of the review page."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._findings.evidence import list_evidence
from .._findings.findings import Findings
from .._findings.sentences import duration
from .._findings.spans import BLANKED, NON_FINITE, REASONS
from .._read.channels import with_partners
from .._util import intervals
from .._util.log import count, listing
from .._viz.exhibits import Exhibitor
from .._viz.page.samples import pack_trace
from .table.spreadsheet import Line
from .table.verdict import CLEARED, channels_of, is_checked, samples_of
from .table.writing import MARKS

if TYPE_CHECKING:
    from mne.io import BaseRaw

Card = dict[str, Any]
Times = tuple[int, int]

MOST_EXAMPLES = 3
# More stretches of one channel are joined, or a clipping headset would fill the page.
_MOST_STRETCHES = 2000


class _Subject(NamedTuple):
    """What the rows of one card have in common."""

    finding: str  # as the rows had it before anyone cleared them
    channels: tuple[str, ...]
    text: str = ""  # of a caution


def group_rows(lines: Mapping[int, Line], findings: Findings) -> dict[_Subject, list[int]]:
    """Sort rows, given by their number in the table, into cards."""
    groups = defaultdict(list)
    for number, line in lines.items():
        finding, reason = line.finding, line.text("reason")
        channels: tuple[str, ...] = ()
        if line.text("channel"):
            try:
                channels = tuple(channels_of(line, findings.ch_names))
            except ValueError:
                continue
        if finding in CLEARED and (line.text("start") or line.text("onset")):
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
        self._exhibitor = Exhibitor(scan, raw) if raw is not None else None
        self._evidence = {item[:3]: item for item in list_evidence(scan)}

    def cards(self, lines: Mapping[int, Line]) -> list[Card]:
        """Return a card for each finding: channels first, and then time by its length."""
        groups = group_rows(lines, self._scan)
        with_stretches = {subject.channels for subject in groups if subject.finding == "span"}
        cards = []
        for subject, numbers in groups.items():
            own = [lines[number] for number in numbers]
            card = self._blank_card(subject, own)
            card["rows"] = numbers
            card["hasRowsForStretches"] = subject.channels in with_stretches
            if subject.finding == "caution":
                card |= {"kind": "caution", "title": "Caution", "sentence": subject.text}
            elif subject.finding in ("span", "outage", "blank"):
                card |= self._of_time(subject, own)
            else:
                card |= self._of_channel(subject, own[0], card["remarks"])
            if any(len(example["traces"]) == 1 for example in card["examples"]):
                card["remarks"].append(
                    "No channel of this type is healthy then, to compare with."
                )
            cards.append(card)
        order = ("channel", "outages", "stretches", "caution", "remark")
        return sorted(
            cards, key=lambda card: (order.index(card["kind"]), -card.pop("samples", 0))
        )

    def _blank_card(self, subject: _Subject, lines: Sequence[Line]) -> Card:
        notes = [note for line in lines[1:] if (note := line.text("note"))]
        return failure_card("", "") | {
            "finding": subject.finding if subject.finding in MARKS else None,
            "channels": subject.channels,
            "marked": [line.finding in MARKS for line in lines],
            "rowsChecked": (checked := [is_checked(line) for line in lines]),
            "checked": all(checked),
            "note": lines[0].text("note"),
            "remarks": [f"Other notes: {listing(list(dict.fromkeys(notes)))}"] * bool(notes),
        }

    def _of_channel(self, subject: _Subject, line: Line, remarks: list[str]) -> Card:
        scan, name = self._scan, subject.channels[0]
        title = ", ".join(subject.channels)
        if subject.finding == "reference":
            sentence = f"{name} is zero because it is the reference, and stays good."
            examples = self._examples(name, [None])
            return {
                "kind": "remark",
                "title": f"{title}: reference",
                "sentence": sentence,
                "examples": examples,
            }
        evidence = self._evidence.get((name, None, None))
        sentence = (
            f"{name} is noisy." if name in scan.noisy else f"{name} is listed in the table."
        )
        takes = with_partners(subject.channels, scan.ch_names, scan.ch_types)
        if partners := [other for other in takes if other not in subject.channels]:
            remarks.append(
                f"{listing(partners)} is lost with it, since it has the same optodes."
            )
        stretches = self._stretches_of(name, remarks) if len(subject.channels) == 1 else []
        if evidence and evidence.rule == "flat time" and not stretches:
            remarks.append("It only touches its rail briefly, so keeping it rejects no time.")
        return {
            "kind": "channel",
            "title": f"{title}: bad channel"
            + (f" ({reason})" if (reason := line.text("reason")) else ""),
            "sentence": str(evidence or sentence),
            "takes": takes,
            "stretches": stretches,
            "examples": self._examples(
                name, [own[:2] for own in stretches] if stretches else [None]
            ),
        }

    def _stretches_of(self, name: str, remarks: list[str]) -> list[tuple[int, int, str]]:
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
        return sorted(
            (start, stop, REASONS[code]) for _, (start, stop), code, *_ in spans.entries()
        )

    def _of_time(self, subject: _Subject, lines: Sequence[Line]) -> Card:
        times: list[Times | None] = [None] * len(lines)
        for index, line in enumerate(lines):
            # Nothing has checked the times of a row that was cleared.
            with suppress(ValueError):
                times[index] = samples_of(line, self._scan.sfreq, self._scan.n_times)
        name, known = next(iter(subject.channels), None), [own for own in times if own]
        kind, noun = {
            "span": ("stretches", "flat stretch"),
            "outage": ("outages", "outage"),
        }.get(subject.finding, ("remark", "blank"))
        samples = sum(stop - start for start, stop in known)
        who = ", ".join(subject.channels) or "All channels"
        sentence = (
            f"{count(len(lines), noun)}, of {duration(samples / self._scan.sfreq)} in all."
        )
        examples = self._examples(name, known)
        if len(known) == 1:
            sentence = self._sentence(name, known[0])
            examples = [example | {"caption": ""} for example in examples]
        elif len(known) > len(examples) > 0:
            sentence += " The longest are shown."
        return {
            "kind": kind,
            "title": f"{who}: {count(len(lines), noun)}",
            "sentence": sentence,
            "times": times if subject.finding != "blank" else known,
            "examples": examples,
            "samples": samples,
        }

    def _sentence(self, name: str | None, times: Times) -> str:
        start, stop = np.divide(times, self._scan.sfreq).tolist()
        listed = f"At {round(start, 3):g} s, the table lists {duration(stop - start)}."
        return str(self._evidence.get((name, *times)) or listed)

    def _examples(self, name: str | None, places: Sequence[Times | None]) -> list[Card]:
        """Show the longest places. None stands for a channel that is flat throughout."""
        if self._exhibitor is None:
            return []
        longest = sorted(places, key=lambda own: own[0] - own[1] if own else 0)
        examples = []
        for place in longest[: self._n_examples]:
            if view := self._exhibitor.look(name, place):
                examples.append(
                    {
                        "first": view.first,
                        "last": view.last,
                        "isWhole": place is None,
                        "caption": self._sentence(name, place) if place else "",
                        "traces": [pack_trace(x) for x in (view.own, view.neighbour) if x],
                    }
                )
        return examples


def failure_card(title: str, sentence: str) -> Card:
    """Return a card with no rows, and so with nothing to decide."""
    lists = ("rows", "channels", "marked", "times", "stretches", "examples", "remarks")
    return {"kind": "failure", "title": title, "sentence": sentence} | {
        key: [] for key in lists
    }
