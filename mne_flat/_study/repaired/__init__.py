"""Write a copy of a BIDS dataset in which the recordings are repaired and marked."""

import json
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ..._edit.repair import MAX_ERROR, check_repair_options
from ..._read.sidecars import BIDS_MARKER
from ..._read.tsv import NO_VALUE
from ..._util.files import shown, write_bytes
from ..._util.log import count, listing, logger
from ..._util.mne_internals import ProgressBar
from ..job import FileOutcome, ScanJob
from ..recording_bids import BidsWriter
from ..scheduling import run_all
from .folder import DatasetFolder, Signature
from .metadata import TABLE, description_of_derivative, list_of_repairs, sidecars_of_images
from .recording import Attempt, Repaired, Task, needs_repair, repair_recording, why_not_editable
from .source import files_to_copy, name_of, root_of

_WORKER_DIED = Attempt(
    error="Scanned, but not repaired: the worker process died. Check the memory."
)


class _Done(NamedTuple):
    """A repair, with the files of the folder that hold its samples."""

    repaired: Repaired
    files: dict[str, Signature]


class RepairedCopy:
    """Checks the source and the folder when it is made, which is before any work."""

    def __init__(
        self,
        folder: Path,
        files: Mapping[int, Path],
        dry_run: bool,
        max_error: float = MAX_ERROR,
        label: str | None = None,
    ) -> None:
        check_repair_options(max_error, label)
        if label and not (label.isprintable() and label == label.strip() != NO_VALUE):
            raise ValueError(
                f"label={label!r} cannot stand in events.tsv. Use a word such as BAD_repaired."
            )
        self._files, self._root = files, root_of(files)
        self._names = {index: name_of(path, self._root) for index, path in files.items()}
        self._max_error, self._label = max_error, label
        self.folder = DatasetFolder(folder, self._root, dry_run)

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
        if writer.dry_run:
            writer.say(self._forecast(outcomes))
            return dict(outcomes)
        try:
            results, done = self._repair_all(outcomes, job, n_jobs)
            sidecars: dict[Path, bytes | None] = {}
            if not (has_failed := self._has_failures(results)):
                in_copy = writer._replace(copy=sidecars)
                results = dict(in_copy.write_each(results.items(), self._files))
            if has_failed or self._has_failures(results):
                return {
                    i: scan._replace(error=results[i].error) for i, scan in outcomes.items()
                }
            self._publish(done, sidecars)
        except FileExistsError:
            raise
        except OSError as error:
            raise type(error)(
                f"The dataset in {shown(self.folder.path)} was not finished ({error}). Check "
                "the free space and the permissions, and run the command again."
            ) from error
        n_changed = sum(bool(x.files) for x in done.values())
        writer.say(
            f"Wrote {shown(self.folder.path)}, with {count(n_changed, 'repaired recording')}. "
            f"{TABLE} there lists the reconstructed segments."
        )
        return results

    def _forecast(self, outcomes: Mapping[int, FileOutcome]) -> str:
        wanted = [i for i, x in outcomes.items() if x.findings and needs_repair(x.findings)]
        names = []
        for index in wanted:
            if why_not := why_not_editable(self._files[index]):
                self._name_as_copied(index, why_not)
            else:
                names.append(f"\n    {shown(self._files[index].name)}")
        return (
            f"Would copy the dataset to {shown(self.folder.path)}, and repair "
            f"{count(len(names), 'recording')}{''.join(names)}"
        )

    def _repair_all(
        self, outcomes: Mapping[int, FileOutcome], job: ScanJob, n_jobs: int | None
    ) -> tuple[dict[int, FileOutcome], dict[int, _Done]]:
        """Repair what no earlier run has, and keep each recording as soon as it is done."""
        self.folder.clear_workshop()
        earlier = {
            index: self._earlier(index) for index in outcomes if outcomes[index].findings
        }
        tasks = {
            index: Task(
                self._files[index],
                self._root,
                outcomes[index],
                job,
                self._max_error,
                self._label,
                self.folder.workshop / str(index),
                old.repaired.key if old else "",
            )
            for index, old in earlier.items()
        }
        finished = run_all(repair_recording, tasks, n_jobs)
        if len(tasks) > 1:
            finished = iter(ProgressBar(finished, max_value=len(tasks), mesg="Repairing"))
        results, done = dict(outcomes), {}
        for index, attempt in finished:
            attempt = attempt or _WORKER_DIED
            if attempt.why_not:
                self._name_as_copied(index, attempt.why_not)
            result = earlier[index] if attempt.is_up_to_date else None
            if attempt.repaired:
                result = self._keep(
                    index, attempt.repaired, attempt.files, tasks[index].workshop
                )
            results[index] = outcomes[index]._replace(error=attempt.error or None)
            if result:
                done[index], (_, findings, rows) = result, result.repaired
                results[index] = outcomes[index]._replace(findings=findings, rows=rows)
        return results, done

    def _earlier(self, index: int) -> _Done | None:
        """Return the repair of an earlier run, if its files are still there."""
        with suppress(LookupError, OSError, TypeError, ValueError):
            stored = json.loads(self.folder.note_on(self._names[index]).read_bytes())
            files = {name: Signature(*numbers) for name, numbers in stored["files"].items()}
            if all(self.folder.holds(*item) for item in files.items()):
                return _Done(Repaired.from_stored(stored), files)
        return None

    def _keep(
        self, index: int, repaired: Repaired, changed: tuple[Path, ...], workshop: Path
    ) -> _Done:
        files = {
            x.as_posix(): self.folder.add_file(x.as_posix(), workshop / x) for x in changed
        }
        shutil.rmtree(workshop, ignore_errors=True)
        (note := self.folder.note_on(self._names[index])).parent.mkdir(exist_ok=True)
        stored = repaired.to_stored() | {"files": {x: files[x][:2] for x in files}}
        write_bytes(note, json.dumps(stored).encode())
        return _Done(repaired, files)

    def _publish(
        self,
        done: Mapping[int, _Done],
        sidecars: Mapping[Path, bytes | None],
    ) -> None:
        """Add our own files and the unchanged ones, and then put all in their places."""
        source = files_to_copy(self._root, self.folder.path)
        description = description_of_derivative(source.pop(BIDS_MARKER))
        findings = {self._names[index]: x.repaired.findings for index, x in done.items()}
        contents = {name_of(file, self._root): content for file, content in sidecars.items()}
        contents |= list_of_repairs(findings, source) | sidecars_of_images(source)
        for name, content in contents.items():
            source.pop(name, None)
            if content is not None:
                self.folder.add_content(name, content)
        for name, signature in (item for x in done.values() for item in x.files.items()):
            source.pop(name, None)
            self.folder.keep(name, signature)
        for name in ProgressBar(list(source), mesg="Copying"):
            self.folder.add_copy(name, source[name])
        self.folder.publish(description, list(findings))

    def _name_as_copied(self, index: int, why_not: str) -> None:
        name = shown(self._files[index].name)
        logger.warning(f"{name} is copied with its marks, but not repaired, because {why_not}.")

    def _has_failures(self, outcomes: Mapping[int, FileOutcome]) -> bool:
        if failed := [shown(self._files[i].name) for i, x in outcomes.items() if x.error]:
            logger.warning(
                f"No dataset was written to {shown(self.folder.path)}, because it would lack "
                f"{listing(failed)}. Correct those errors, and run the command again."
            )
        return bool(failed)
