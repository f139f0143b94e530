"""Write a copy of a BIDS dataset in which the recordings are repaired and marked."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..._findings.findings import Findings
from ..._findings.spans import NON_FINITE, STUCK
from ..._read.sidecars import bids_root
from ..._util.files import shown
from ..._util.log import count, listing, logger
from ..._util.mne_internals import ProgressBar
from ..files.discovery import find_recordings, identity
from ..job import FileOutcome, ScanJob
from ..recording_bids import BidsWriter
from ..scheduling import run_all
from .folder import DatasetFolder, copy_files, files_to_copy
from .metadata import TABLE, describe_derivative, rename_in_sidecars, write_table
from .recording import Repaired, Task, needs_repair, repair_recording
from .writing import check_writer, why_not_writable


class RepairedCopy:
    """Checks the source and the folder when it is made, which is before any work."""

    def __init__(self, folder: Path, files: Mapping[int, Path], dry_run: bool) -> None:
        self._files, self._root = files, _root_of(files)
        self._folder = DatasetFolder(folder, self._root, dry_run)
        for path in files.values():
            check_writer(path)

    def write(
        self,
        outcomes: Mapping[int, FileOutcome],
        job: ScanJob,
        n_jobs: int | None,
        writer: BidsWriter,
    ) -> dict[int, FileOutcome]:
        """Write the dataset, unless a recording fails. Return the outcomes in the copy."""
        if self._has_failures(outcomes):
            return dict(outcomes)
        wanted = [i for i, x in outcomes.items() if x.findings and needs_repair(x.findings)]
        for index in list(wanted):
            if reason := why_not_writable(self._files[index]):
                name = shown(self._files[index].name)
                logger.warning(f"{name} is copied with its marks, but not repaired: {reason}.")
                wanted.remove(index)
        if writer.dry_run:
            names = "".join(f"\n    {shown(self._files[index].name)}" for index in wanted)
            writer.say(
                f"Would copy the dataset to {shown(self._folder.path)}, and repair "
                f"{count(len(wanted), 'recording')}{names}"
            )
            return dict(outcomes)

        with self._folder.draft() as draft:
            # Older mne-bids refuses a converted recording that scans.tsv does not list yet.
            files = files_to_copy(self._root)
            scans = [file for file in files if file.name.endswith("_scans.tsv")]
            others = [file for file in files if not file.name.endswith("_scans.tsv")]
            copy_files(ProgressBar(others, mesg="Copying"), self._root, draft)
            copies = {i: draft / os.path.relpath(x, self._root) for i, x in self._files.items()}
            tasks = {i: Task(copies[i], outcomes[i], job) for i in wanted}
            repaired = _repair_all(tasks, n_jobs)
            copies |= {index: done.path for index, done in repaired.items()}
            results = dict(outcomes) | {index: done.outcome for index, done in repaired.items()}
            if self._has_failures(results):
                return _with_errors_of(results, outcomes)
            copy_files(scans, self._root, draft)
            rename_in_sidecars(draft, [done.renaming for done in repaired.values()])
            results = _write_marks(results, copies, writer)
            if self._has_failures(results):
                return _with_errors_of(results, outcomes)
            write_table(
                draft, {copies[i]: x.findings for i, x in results.items() if x.findings}
            )
            describe_derivative(draft)
            self._folder.publish(draft)
        n_changed = sum(bool(done.renaming.new) for done in repaired.values())
        writer.say(
            f"Wrote {shown(self._folder.path)}, with {count(n_changed, 'repaired recording')}. "
            f"{TABLE} there lists the reconstructed segments."
        )
        return results

    def _has_failures(self, outcomes: Mapping[int, FileOutcome]) -> bool:
        if failed := [shown(self._files[i].name) for i, x in outcomes.items() if x.error]:
            logger.warning(
                f"No dataset was written to {shown(self._folder.path)}, because it would lack "
                f"{listing(failed)}. Correct those errors, and run the command again."
            )
        return bool(failed)


def _root_of(files: Mapping[int, Path]) -> Path:
    """Return the root of the dataset, if the files are all of its recordings."""
    roots = {bids_root(path) for path in files.values()}
    if len(roots) == 1 and (root := roots.pop()):
        if {*map(identity, find_recordings(root))} == {*map(identity, files.values())}:
            return root
    elif outside := [shown(path) for path in files.values() if not bids_root(path)]:
        raise ValueError(
            f"--write-repaired copies a BIDS dataset, but {listing(outside, 3)} is not a "
            "recording in one. Give the root of the dataset, and move other recordings out."
        )
    raise ValueError(
        "--write-repaired copies one whole BIDS dataset. Give its root as the only path."
    )


def _repair_all(tasks: Mapping[int, Task], n_jobs: int | None) -> dict[int, Repaired]:
    finished = run_all(repair_recording, tasks, n_jobs)
    if len(tasks) > 1:
        finished = iter(ProgressBar(finished, max_value=len(tasks), mesg="Repairing"))
    repaired = {
        index: done
        or Repaired.failure(tasks[index], "the worker process died. Check the memory.")
        for index, done in finished
    }
    for done in repaired.values():
        for message in done.warnings:
            logger.warning(message)
    return repaired


def _write_marks(
    outcomes: Mapping[int, FileOutcome], copies: Mapping[int, Path], writer: BidsWriter
) -> dict[int, FileOutcome]:
    """Put the bad channels and the time that stays rejected into the sidecars of the copy."""
    left = {
        index: outcome._replace(findings=outcome.findings and _left_to_mark(outcome.findings))
        for index, outcome in outcomes.items()
    }
    results = {}
    # Its lines would name the files of the draft.
    for index, marked in writer._replace(say=str).write_each(left.items(), copies):
        findings = outcomes[index].findings
        if findings and marked.findings:
            findings = replace(findings, file=marked.findings.file)
        results[index] = marked._replace(findings=findings)
    return results


def _left_to_mark(findings: Findings) -> Findings:
    """Leave out what was reconstructed. NaN that is gone needs no annotation of its own."""
    spans, outages = findings.spans.without(findings.reconstructed), findings.outages
    if not findings.file.has_steps:
        reasons = np.where(spans.reasons == NON_FINITE, STUCK, spans.reasons)
        spans = replace(spans, reasons=reasons)
        outages = tuple(
            x._replace(reason=STUCK) if x.reason == NON_FINITE else x for x in outages
        )
    return replace(findings, spans=spans, outages=outages)


def _with_errors_of(
    results: Mapping[int, FileOutcome], scans: Mapping[int, FileOutcome]
) -> dict[int, FileOutcome]:
    """Return the outcomes of the scan, since no repair was kept, with the later errors."""
    return {index: scan._replace(error=results[index].error) for index, scan in scans.items()}
