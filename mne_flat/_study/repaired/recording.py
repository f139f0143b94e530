"""Repair one recording as a user would in Python, and store it. This is the job of a worker."""

import hashlib
import json
import os
import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np
from mne.io import BaseRaw

from ..._edit import marking
from ..._edit.repair import RepairJob, run_repair
from ..._findings.findings import Findings
from ..._findings.spans import NON_FINITE, Spans
from ..._findings.stored import from_state, to_state
from ..._provenance.plan import Plan, annotations_called
from ..._read.annotations import OUR_LABELS
from ..._read.sidecars import inherited
from ..._util.log import silence
from ..._util.mne_internals import loaded_samples, rows_in_file
from ..._util.version import __version__
from ..applying import apply_decision
from ..bids.events import Rows
from ..bids.status import Statuses
from ..files.formats import parts_of
from ..files.opening import is_epoched, open_recording
from ..job import FileOutcome, ScanJob, cause_of
from ..results_folder import stamp
from ..review import with_settings_of
from .samples import RecordingFiles


class Task(NamedTuple):
    """A recording of the source, with what the scan or the review says of it."""

    path: Path
    root: Path
    outcome: FileOutcome
    job: ScanJob
    max_error: float
    label: str | None
    workshop: Path  # a new folder, in which the files are changed
    earlier_key: str  # of a repair whose files are still there


class Repaired(NamedTuple):
    """What a repair has made of a recording."""

    key: str  # a checksum of all that it depended on
    findings: Findings
    rows: Rows

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> "Repaired":
        """Read what an earlier run has noted."""
        added = {(label, start, stop): names for label, start, stop, names in stored["added"]}
        rows = Rows(added, [(label, start, stop) for label, start, stop in stored["removed"]])
        return cls(stored["key"], from_state(stored["findings"], "The note"), rows)

    def to_stored(self) -> dict[str, Any]:
        """Return this as JSON's types."""
        added = [[*key, names] for key, names in self.rows.added.items()]
        facts = {"key": self.key, "added": added, "removed": self.rows.removed}
        return facts | {"findings": to_state(self.findings)}


class Attempt(NamedTuple):
    """What a worker returns."""

    repaired: Repaired | None = None
    files: tuple[Path, ...] = ()  # that were changed, relative to the workshop and to the root
    is_up_to_date: bool = False
    why_not: str = ""  # if the recording is to be copied with its marks
    error: str = ""


def needs_repair(findings: Findings) -> bool:
    """Tell whether a repair of these findings could change any sample."""
    has_nan = findings.non_finite or NON_FINITE in findings.spans.reasons
    return bool(findings.segments() or has_nan)


def why_not_editable(path: Path) -> str:
    """Say why the samples of a recording cannot be changed, or return an empty string."""
    if is_epoched(path):
        return "it consists of epochs"
    with silence:
        return "" if RecordingFiles(path).can_be_edited else "mne-flat cannot edit its format"


def repair_recording(task: Task) -> Attempt:
    """Repair the recording, and leave its changed files in the workshop."""
    try:
        with silence, open_recording(task.path) as raw:
            found = cast(Findings, task.outcome.findings)
            if why_not := why_not_editable(task.path):
                return Attempt(why_not=why_not if needs_repair(found) else "")
            source = RecordingFiles(task.path)
            parts = sorted({*filter(Path.is_file, parts_of(task.path)), *source.files})
            if (key := _key_of(task, parts)) == task.earlier_key:
                return Attempt(is_up_to_date=True)
            # The findings lack what is annotated already, and what a reviewer has overruled.
            if not (
                needs_repair(found) or annotations_called(raw, OUR_LABELS) or source.has_nan
            ):
                return Attempt(Repaired(key, found, Rows({})))
            findings, rows, changed = _repair(task, raw.load_data(), source)
            files = _store(task, raw, parts, changed) if len(changed) else ()
            return Attempt(Repaired(key, findings, rows), files)
    except Exception as error:  # Readers raise every kind.
        return Attempt(error=f"Scanned, but not repaired: {cause_of(error)}")


def _key_of(task: Task, parts: list[Path]) -> str:
    endings = "channels.tsv", "events.tsv", f"{task.path.parent.name}.json"
    sidecars = [file for end in endings for file in inherited(task.path, task.root, end)]
    decision = task.outcome.decision
    facts = [
        (__version__, task.job.method, task.job.settings, task.max_error, task.label),
        to_state(cast(Findings, task.outcome.findings)),
        decision and (decision.cleared, decision.cleared_segments, decision.settings),
        [*stamp(parts).values(), *(file.read_bytes().hex() for file in sidecars)],
    ]
    return hashlib.sha256(json.dumps(facts, default=repr).encode()).hexdigest()


def _repair(task: Task, raw: BaseRaw, source: RecordingFiles) -> tuple[Findings, Rows, Spans]:
    """Return the final findings, the changes to the annotations, and the changed samples."""
    found, decision = cast(Findings, task.outcome.findings), task.outcome.decision
    statuses = Statuses.of(task.path, task.root, raw.ch_names)
    outdated = statuses.marks_to_renew(found, bool(decision))
    raw.info["bads"] = [name for name in raw.info["bads"] if name not in outdated]
    labels = (*OUR_LABELS, task.label or "")
    before = annotations_called(raw, labels)
    if decision:
        apply_decision(raw, decision, os.fspath(task.path), ch_names=True)
    else:
        marking.apply(found, raw)

    job = with_settings_of(task.job, [task.outcome], has_new=False)
    limits = source.limits(rows_in_file(raw))
    # Some files hold values beyond the range that their header declares.
    data = loaded_samples(raw)
    held = np.c_[data.min(axis=1), data.max(axis=1)]
    limits = np.where(np.isfinite(held) & ((held - limits) * [-1, 1] > 0), held, limits)
    repair = RepairJob(
        raw,
        job.method,
        *job.arguments_for(raw),
        max_error=task.max_error,
        annotations=None,
        drop=True,
        ch_names=True,
        label=task.label,
        limits=limits,
    )
    (final,) = run_repair([repair])

    after: Plan = annotations_called(raw, labels)
    added = {key: names for key, names in after.items() if key not in before}
    written = repair.samples.written
    is_left_as_it_is = np.isnan(limits[written.rows, 0])
    keeps_steps = not len(written) or np.isin(written.rows[is_left_as_it_is], found.picks).any()
    facts = found.file._replace(has_steps=bool(found.file.has_steps and keeps_steps))
    rows = Rows(added, [key for key in before if key not in after])
    # The scan of the repair only confirms what was found, or reviewed.
    how = {
        name: getattr(found, name)
        for name in ("method", "is_reviewed", "origin", "scores", "gauges")
    }
    return replace(final, file=facts, **how), rows, written[~is_left_as_it_is]


def _store(task: Task, raw: BaseRaw, parts: list[Path], changed: Spans) -> tuple[Path, ...]:
    """Copy the files of the recording, and overwrite the changed samples in them."""
    for file in parts:
        target = task.workshop / os.path.relpath(file, task.root)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, target)
    path = task.workshop / os.path.relpath(task.path, task.root)
    copy = RecordingFiles(path)
    if not all(file.is_relative_to(task.workshop) for file in copy.files):
        raise OSError(
            "its header names the samples by an absolute path. Give it the bare name."
        )
    copy.overwrite(raw, rows_in_file(raw), changed)
    RecordingFiles(path).check(raw, rows_in_file(raw))
    return tuple(file.relative_to(task.workshop) for file in copy.files)
