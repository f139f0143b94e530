"""Group the rows of a recording into findings, for the review page and the paragraph."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

from ..._findings.cautions import STANDS_OUT, kind_in
from ..._findings.findings import Findings
from ..._findings.outcome import Tally
from ..._findings.reasons import BLANKED, MANUAL, NON_FINITE
from ..._read.channels import with_partners
from .rows import OF_CHANNELS, caution_key, channels_of, disputed_rows, is_checked
from .spreadsheet import TableRow
from .writing import CLEARED, MARKS


class Subject(NamedTuple):
    """What the rows of one finding have in common."""

    finding: str  # as the rows had it before anyone cleared them
    channels: tuple[str, ...]  # with their fNIRS partners
    text: str = ""  # the key of a caution
    is_disputed: bool = False  # Disputed segments are settled apart from the others.
    is_nan: bool = False  # Such segments cannot be kept, and the others can.


def group_rows(rows: Mapping[int, TableRow], findings: Findings) -> dict[Subject, list[int]]:
    """Sort rows, given by their number in the table, into findings."""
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
            finding = "blank" if reason == BLANKED.name else "span"
        elif finding in CLEARED and channels:
            finding = "noisy" if reason == "noisy" else "bad"
        apart = id(row) in disputed, reason == NON_FINITE.name
        if finding == "outage" or (finding == "span" and not channels):
            subject = Subject("outage", (), "", *apart)
        elif finding == "span":
            subject = Subject(finding, channels, "", *apart)
        elif finding == "caution":
            subject = Subject(finding, (), caution_key(row))
        elif finding == "blank" or (channels and finding in (*MARKS, "reference")):
            subject = Subject(finding, channels)
        else:
            continue
        groups[subject].append(number)
    return groups


def tally(
    lines: Sequence[TableRow],
    findings: Findings,
    found_bad: set[str] | None,
    cleared: list[str],
) -> Tally:
    """Count what a person has done with the findings of the scan."""
    of_scan = {i: line for i, line in enumerate(lines) if not _was_added(line, found_bad)}
    overruled = {
        tuple(with_partners([name], findings.ch_names, findings.ch_types))
        for name in cleared
        if found_bad is None or name.strip() in found_bad
    }
    # An overruled channel may have lost its row, or gained rows for its segments.
    groups = [
        [lines[number] for number in numbers]
        for subject, numbers in group_rows(of_scan, findings).items()
        if subject.finding in (*MARKS, "caution")
        and subject.channels not in overruled
        and kind_in(subject.text) != STANDS_OUT
    ]
    return Tally(
        findings=len(overruled) + len(groups),
        checked=len(overruled) + sum(all(map(is_checked, rows)) for rows in groups),
        overruled=len(overruled)
        + sum(any(x.finding in CLEARED for x in rows) for rows in groups),
        added=sum(line.finding in MARKS for i, line in enumerate(lines) if i not in of_scan),
        joined=sum(len(rows) > 1 and rows[0].has_times for rows in groups),
    )


def _was_added(line: TableRow, found_bad: set[str] | None) -> bool:
    """Tell whether a person wrote a row, or copied one for a channel that no scan marked."""
    if not line.text("version") or line.text("reason") == MANUAL.name:
        return True
    return (
        found_bad is not None
        and line.finding in OF_CHANNELS
        and line.text("channel") not in found_bad
    )
