"""Record bad channels, and a review's corrections to them, in channels.tsv.

Our note in ``status_description`` says whose mark it is, so that only ours is ever removed.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from pathlib import Path

from ..._findings.findings import Findings
from ..._findings.reasons import MANUAL
from ..._provenance.notes import (
    ADDED,
    CLEARED,
    OTHER_RUN,
    OTHER_TASK,
    PARTNER,
    SHARED,
    is_our_mark,
    notes_in,
    signed,
    without_notes,
)
from ..._read.channels import ELECTRODES
from ..._read.sidecars import bids_root, declared_references, inherited, read_channels
from ..._read.tsv import CHANNELS, NO_VALUE
from ..._util.log import listing
from ..files.opening import bads_in_file
from ..table.decision import Decision
from .changes import SidecarEdit, plan_change, sidecar_path

# By the start of the type in BIDS.
_TYPES = {"MEGMAG": "mag", "MEGGRAD": "grad", "NIRS": "fnirs"} | {
    ch_type.upper(): ch_type for ch_type in ELECTRODES
}
_BAD_BEFORE = "marked bad before"


class Statuses:
    """The channels.tsv of a recording, with changes that are not written yet."""

    def __init__(self, path: Path, recording: Path, ch_names: Sequence[str] | None) -> None:
        self.recording, self._table = recording, read_channels(path, recording)
        listed = [self._table.get(row, "name") or NO_VALUE for row in self._table.rows]
        self._ch_names = listed if ch_names is None else ch_names
        self._rows = self._table.rows_by_channel(self._ch_names)
        self._changed, self._remarks, self._marked = list[str](), list[str](), list[str]()

    @classmethod
    def of(cls, recording: Path, root: Path, ch_names: Sequence[str] | None = None) -> Statuses:
        """Read the file that applies. Without ``ch_names``, its own names stand for them."""
        if not (sidecars := inherited(recording, root, CHANNELS)):
            raise FileNotFoundError(
                f"No {CHANNELS} applies to {recording.name}. Create "
                f"{sidecar_path(recording, CHANNELS).name} beside it; write_raw_bids does that."
            )
        return cls(sidecars[0], recording, ch_names)

    @property
    def bads(self) -> list[str]:
        """The channels that are bad now."""
        return list(filter(self._is_bad, self._rows))

    @property
    def our_bads(self) -> list[str]:
        """Those that a review can remove."""
        return list(filter(self._is_our_mark, self._rows))

    @property
    def shared_within(self) -> str:
        """Whether other recordings of the "task" or the "session" gave it marks, or ""."""
        notes = {note for name in self.our_bads for note in self._notes(name)}
        return "session" if OTHER_TASK in notes else "task" if OTHER_RUN in notes else ""

    @property
    def faulty(self) -> list[str]:
        """The bad channels that a scan or a review has named in this very recording."""
        return [name for name in self.bads if {*self._notes(name)} - {*SHARED, CLEARED}]

    @property
    def types(self) -> dict[str, str]:
        """MNE's type of each data channel, as far as the column "type" tells."""
        kinds = {name: self._table.get(row, "type").upper() for name, row in self._rows.items()}
        return {
            name: ch_type
            for name, kind in kinds.items()
            for prefix, ch_type in _TYPES.items()
            if kind.startswith(prefix)
        }

    def marks_to_renew(self, findings: Findings, is_reviewed: bool) -> list[str]:
        """List our marks that the findings replace. Only a review replaces a person's."""
        scanned = [name for name in self.our_bads if name in findings.scanned]
        return [name for name in scanned if is_reviewed or ADDED not in self._notes(name)]

    def start_afresh(self, findings: Findings, is_reviewed: bool) -> list[str]:
        """Remove what would stand against the findings. Return the channels that are freed."""
        renewed = self.marks_to_renew(findings, is_reviewed)
        for name in self._rows:
            if name in renewed or (name in findings.marked and self._is_set_back(name)):
                self._forget(name, "the copy is marked anew")
        return renewed

    def record(self, findings: Findings, decision: Decision | None = None) -> None:
        """Mark what a scan or a table calls bad, and remove what a table clears."""
        cleared = decision.cleared if decision else []
        if findings.marked or cleared:
            self._check_rows(findings.marked)
            self._add_column()
        references = declared_references(self.recording, findings.ch_names)
        for name in findings.marked:
            self._mark(findings, name, name in references)
        found_good = findings.scanned.union(cleared).difference(findings.marked)
        for name in self._rows:
            if name in found_good:
                self._reconsider(name, decision)
        self._marked += findings.marked

    def share(
        self, in_task: Collection[str], in_session: Collection[str], same_bads: bool | str
    ) -> None:
        """Add or remove marks, to follow the channels that are faulty in other recordings."""
        grounds = {OTHER_RUN: in_task, OTHER_TASK: in_session}
        wanted = in_session if same_bads == "session" else in_task if same_bads else ()
        for name in self._rows:
            notes = self._notes(name) if self._is_our_mark(name) else []
            if len(notes) == 1 and notes[0] in grounds and name not in grounds[notes[0]]:
                self._forget(name, f"it is no longer {notes[0]}")
            if name in wanted and not (self._is_bad(name) or self._is_set_back(name)):
                self._check_rows([name])
                self._add_column()
                self._set(name, "bad", OTHER_RUN if name in in_task else OTHER_TASK)
                self._marked.append(name)

    def change(self) -> SidecarEdit:
        """Return what is to be written."""
        table, details = self._table, self._changed + self._remarks
        content = table.to_bytes() if self._changed else None
        if (
            content
            and len(table.rows) == len(self._ch_names)
            and not table.names_fit(self._ch_names)
        ):
            details.append(
                "its names or their order are not those that MNE reads from the recording, so "
                "read_raw_bids will refuse it, or (mne-bids 0.17) rename channels by position"
            )
        change = plan_change(
            self.recording, CHANNELS, table.path, content, len(self._changed), details
        )
        return change._replace(table=table, bads=list(filter(self._is_bad, self._marked)))

    def _check_rows(self, names: Sequence[str]) -> None:
        """Refuse a file in which a row may stand for a channel under another name."""
        lacking = [name for name in self._ch_names if name not in self._rows]
        has_strays = len(self._rows) < len(self._table.rows)
        if unsure := lacking if has_strays else [name for name in names if name in lacking]:
            raise ValueError(
                f"{self._table.path.name} has no row for {listing(unsure)}, or several, so "
                "nothing was written. Give each channel one row, named as in the recording."
            )

    def _add_column(self) -> None:
        """Keep the file's own bads, which mne-bids drops once there is a column status."""
        if not self._table.has("status"):
            for name in self._rows.keys() & bads_in_file(self.recording):
                self._set(name, "bad", None)

    def _mark(self, findings: Findings, name: str, is_reference: bool) -> None:
        reason = findings.reasons.get(name, "noisy" if name in findings.noisy else PARTNER)
        is_reviewed, notes = findings.is_reviewed, self._notes(name)
        note = reason if reason in ("flat", "noisy", PARTNER) else f"flat: {reason}"
        note = ADDED if is_reviewed and reason in ("flat", MANUAL.name) else note
        if reason == "zero" and is_reference and not is_reviewed:
            self._remarks.append(f"{name}: left as it is, since it is the reference")
        elif self._is_set_back(name) and not (is_reviewed and CLEARED in notes):
            how = CLEARED if CLEARED in notes else "set back after an earlier run"
            self._remarks.append(f"{name}: left good, as it was {how}")
        elif not (self._is_bad(name) and (note in notes or ADDED in notes)):
            self._set(name, "bad", note)

    def _reconsider(self, name: str, decision: Decision | None) -> None:
        """Deal with a channel that the findings do not mark."""
        notes, is_ours = self._notes(name), self._is_our_mark(name)
        is_cleared = decision is not None and name in decision.cleared
        # A mark that never stood in the table has not been looked at by its reviewer.
        is_withdrawn = decision is not None and decision.clears_the_rest
        if len(notes) == 1 and notes[0] in SHARED and not is_cleared:
            return
        if decision and is_ours and ADDED in notes and not is_cleared:
            self._forget(name, "its row is gone from the table")
        elif is_ours and (is_cleared or is_withdrawn):
            self._set(name, "good", CLEARED)
        elif self._is_bad(name) and is_cleared:
            self._remarks.append(f"{name}: left bad, since someone else had marked it")
        elif is_cleared and not notes:
            # Without a note, the next scan would mark it.
            self._set(name, "good", CLEARED)
        elif is_ours and ADDED not in notes:
            self._remarks.append(
                f"{name}: left bad from an earlier run, although these findings do not list "
                'it. To remove the mark, give it a row with the finding "good" in a '
                "reviewed table"
            )

    def _is_bad(self, name: str) -> bool:
        return self._table.get(self._rows[name], "status").lower() == "bad"

    def _is_set_back(self, name: str) -> bool:
        """Tell whether a person or a review has made a channel good that we had marked."""
        is_good = self._table.get(self._rows[name], "status").lower() == "good"
        return is_good and bool(self._notes(name))

    def _is_our_mark(self, name: str) -> bool:
        return self._is_bad(name) and is_our_mark(self._description(name))

    def _notes(self, name: str) -> list[str]:
        return notes_in(self._description(name))

    def _description(self, name: str) -> str:
        return self._table.get(self._rows[name], "status_description")

    def _their_text(self, name: str) -> str:
        return without_notes(self._description(name))

    def _set(self, name: str, status: str, note: str | None) -> None:
        """Set the status, and put a note in the place of our earlier ones."""
        is_theirs = self._is_bad(name) and not self._is_our_mark(name)
        theirs = self._their_text(name) or (_BAD_BEFORE if is_theirs else "")
        was_good = bool(theirs) and status == "bad" and not is_theirs
        ours = signed(str(note), was_good)
        self._table.set(self._rows[name], "status", status)
        if note:
            text = f"{theirs}; {ours}" if theirs else ours
            self._table.set(self._rows[name], "status_description", text)
        self._changed.append(f"{name}: {status}, {ours if note else 'as in the recording'}")

    def _forget(self, name: str, why: str) -> None:
        """Remove a mark whose ground is gone, and leave no note."""
        self._table.set(
            self._rows[name], "status_description", self._their_text(name) or NO_VALUE
        )
        self._table.set(self._rows[name], "status", "good")
        self._changed.append(f"{name}: good, since {why}")


def read_statuses(recording: Path, ch_names: Sequence[str]) -> Statuses | None:
    """Return the statuses of a recording, or None if no channels.tsv applies to it."""
    root = bids_root(recording)
    has_sidecar = root is not None and inherited(recording, root, CHANNELS)
    return Statuses.of(recording, root, ch_names) if root and has_sidecar else None
