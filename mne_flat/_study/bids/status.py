"""Record bad channels, and a review's corrections to them, in channels.tsv.

Our note in ``status_description`` says whose mark it is, so that only ours is ever taken back.
"""

import re
from collections import defaultdict
from pathlib import Path

from ..._findings.findings import BY_HAND, Findings
from ..._read.sidecars import bids_root, declared_references, inherited
from ..._util.log import listing
from ..files.opening import bads_in_file
from ..files.tsv import CHANNELS, NO_VALUE, Line, read_sidecar
from ..table.verdict import Verdict
from .changes import Change, own_sidecar, plan_change

_PARTNER = "partner of a bad channel"
_ADDED, _CLEARED = "bad in review", "cleared in review"
# After another description, a plain note was added to a mark that someone else had made.
_NOTE = re.compile(r"(?:^|; )([^;]*?) \(mne-flat(, was good)?\)")
_BAD_BEFORE = "marked bad before"


class _Statuses:
    """A channels.tsv, with what was done to it."""

    def __init__(self, path: Path) -> None:
        self.table, self.changed, self.kept = read_sidecar(path), list[str](), list[str]()
        self.rows: dict[str, list[Line]] = defaultdict(list)
        for row in self.table.rows:
            self.rows[self.table.get(row, "name") or NO_VALUE].append(row)

    def is_bad(self, name: str) -> bool:
        return self.table.get(self.rows[name][0], "status").lower() == "bad"

    def is_set_back(self, name: str) -> bool:
        """Tell whether a person or a review has made a channel good that we had marked."""
        is_good = self.table.get(self.rows[name][0], "status").lower() == "good"
        return is_good and bool(self.notes(name))

    def notes(self, name: str) -> list[str]:
        return [note for note, _ in _NOTE.findall(self._description(name))]

    def is_our_mark(self, name: str) -> bool:
        first = _NOTE.search(self._description(name))
        # We never leave a channel bad with a note that it was cleared.
        if first is None or first[1] == _CLEARED or not self.is_bad(name):
            return False
        return bool(not first.start() or first[2])

    def set(self, name: str, status: str, note: str | None) -> None:
        """Set the status, and put a note in the place of our earlier ones."""
        theirs = _NOTE.sub("", self._description(name)).removeprefix("; ")
        is_theirs = self.is_bad(name) and not self.is_our_mark(name)
        theirs = theirs or (_BAD_BEFORE if is_theirs else "")
        was_good = bool(theirs) and status == "bad" and not is_theirs
        signed = f"{note} (mne-flat, was good)" if was_good else f"{note} (mne-flat)"
        for row in self.rows[name]:
            self.table.set(row, "status", status)
            if note:
                self.table.set(
                    row, "status_description", f"{theirs}; {signed}" if theirs else signed
                )
        self.changed.append(f"{name}: {status}, {signed if note else 'as in the recording'}")

    def forget(self, name: str) -> None:
        """Take back a mark that should never have been made, and leave no note."""
        theirs = _NOTE.sub("", self._description(name)).removeprefix("; ")
        for row in self.rows[name]:
            self.table.set(row, "status", "good")
            self.table.set(row, "status_description", theirs or NO_VALUE)
        self.changed.append(f"{name}: good, since its row is gone from the table")

    def _description(self, name: str) -> str:
        return self.table.get(self.rows[name][0], "status_description")


def plan_status(
    findings: Findings, recording: Path, root: Path, verdict: Verdict | None = None
) -> tuple[Change, list[str]]:
    """Return the change, and the channels that are bad after it."""
    if not (sidecars := inherited(recording, root, CHANNELS)):
        raise FileNotFoundError(
            f"No {CHANNELS} applies to {recording.name}. Create "
            f"{own_sidecar(recording, CHANNELS).name} beside it; write_raw_bids does that."
        )
    statuses, cleared = _Statuses(sidecars[0]), verdict.cleared if verdict else []
    if missing := [name for name in findings.marked if name not in statuses.rows]:
        raise ValueError(
            f"{sidecars[0].name} has no row for {listing(missing)}, so nothing was "
            "written. Scan the recording as read_raw_bids returns it."
        )
    if not statuses.table.has("status") and (findings.marked or cleared):
        # Once there is the column, mne-bids takes it in place of the file's own list.
        for name in statuses.rows.keys() & bads_in_file(recording):
            statuses.set(name, "bad", None)
    references = declared_references(recording, findings.ch_names)
    for name in findings.marked:
        _mark(statuses, findings, name, name in references)
    scanned = findings.scanned.union(cleared)
    for name in list(statuses.rows):
        if name in scanned and name not in findings.marked:
            _reconsider(statuses, name, verdict)

    changed, bads = statuses.changed, list(filter(statuses.is_bad, statuses.rows))
    content = statuses.table.to_bytes() if changed else None
    details = changed + statuses.kept
    change = plan_change(recording, CHANNELS, sidecars[0], content, len(changed), details)
    ours = [name for name in findings.marked if name in bads]
    return change._replace(table=statuses.table, bads=ours), bads


def marked_by_us(recording: Path) -> set[str]:
    """Return the bad channels of a recording that a review can take back."""
    root = bids_root(recording)
    if not (sidecars := inherited(recording, root, CHANNELS) if root else []):
        return set()
    statuses = _Statuses(sidecars[0])
    return set(filter(statuses.is_our_mark, statuses.rows))


def _mark(statuses: _Statuses, findings: Findings, name: str, is_reference: bool) -> None:
    reason = findings.reasons.get(name, "noisy" if name in findings.noisy else _PARTNER)
    is_reviewed, notes = findings.method == BY_HAND, statuses.notes(name)
    note = reason if reason in ("flat", "noisy", _PARTNER) else f"flat: {reason}"
    note = _ADDED if is_reviewed and reason == "flat" else note
    if reason == "zero" and is_reference and not is_reviewed:
        statuses.kept.append(f"{name}: left as it is, since it is the reference")
    elif statuses.is_set_back(name) and not (is_reviewed and _CLEARED in notes):
        how = _CLEARED if _CLEARED in notes else "set back after an earlier run"
        statuses.kept.append(f"{name}: left good, as it was {how}")
    elif not (statuses.is_bad(name) and (note in notes or _ADDED in notes)):
        statuses.set(name, "bad", note)


def _reconsider(statuses: _Statuses, name: str, verdict: Verdict | None) -> None:
    """Deal with a channel that the findings do not mark."""
    notes = statuses.notes(name)
    is_cleared = verdict is not None and name in verdict.cleared
    # A mark that never stood in the table has not been looked at by its reviewer.
    is_withdrawn = verdict is not None and verdict.clears_the_rest
    if verdict and statuses.is_our_mark(name) and _ADDED in notes and not is_cleared:
        statuses.forget(name)
    elif statuses.is_our_mark(name) and (is_cleared or is_withdrawn):
        statuses.set(name, "good", _CLEARED)
    elif statuses.is_bad(name) and is_cleared:
        statuses.kept.append(f"{name}: left bad, since someone else had marked it")
    elif is_cleared and not notes:
        # Without a note, the next scan would mark it.
        statuses.set(name, "good", _CLEARED)
    elif statuses.is_our_mark(name) and _ADDED not in notes:
        statuses.kept.append(
            f"{name}: left bad from an earlier run, though these findings do not list it. "
            'Check it; a row with the finding "good" in a reviewed table takes it back'
        )
