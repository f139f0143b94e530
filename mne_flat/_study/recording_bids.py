"""Write the outcomes of the recordings of each session into their BIDS sidecars."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from .._edit.runs import RunBads, bads_to_share
from .._findings.findings import Findings
from .._read.channels import is_data
from .._read.sidecars import bids_root, entities
from .._util.files import shown
from .._util.log import listing, logger, silence
from .bids.changes import SidecarEdit, carry_out, locate, session_key, session_of
from .bids.checking import blank_lines_in_the_way, what_would_be_lost
from .bids.events import plan_events, rows_for
from .bids.status import Statuses
from .file_facts import with_statuses
from .files.opening import open_recording
from .job import FileOutcome, cause_of
from .table.decision import saw_all_segments


class BidsWriter(NamedTuple):
    """The flags that say what is written."""

    write_events: bool
    same_bads: bool | str
    dry_run: bool
    say: Callable[[str], object]  # is told of each change to a sidecar
    # For a copy of the dataset, this takes the new contents, and the sidecars stay as they are.
    copy: dict[Path, bytes | None] | None = None

    def write_each(
        self, outcomes: Iterable[tuple[int, FileOutcome]], files: Mapping[int, Path]
    ) -> Iterator[tuple[int, FileOutcome]]:
        """Write to the sidecars as soon as all recordings of a session are there."""
        keys = {i: session_key(x) if bids_root(x) else (x,) for i, x in files.items()}
        sizes = Counter(keys.values())
        waiting: dict[object, dict[int, FileOutcome]] = defaultdict(dict)
        for index, outcome in outcomes:
            waiting[key := keys[index]][index] = outcome
            if len(waiting[key]) < sizes[key]:
                continue
            runs = dict(sorted(waiting.pop(key).items()))
            written, failures = self._write({files[i]: runs[i] for i in runs})
            for i, run in runs.items():
                if failure := failures.get(files[i]):
                    yield i, run._replace(error=f"Scanned, but not recorded: {failure}")
                elif run.findings:
                    yield (
                        i,
                        run._replace(findings=with_statuses(run.findings, written[files[i]])),
                    )
                else:
                    yield i, run

    def _write(
        self, outcomes: Mapping[Path, FileOutcome]
    ) -> tuple[dict[Path, Statuses], dict[Path, str]]:
        """Record the runs that have findings. Return their statuses, and the errors."""
        statuses, errors = dict[Path, Statuses](), dict[Path, str]()
        renewed: dict[Path, list[str]] = {}
        for path, outcome in outcomes.items():
            try:
                if outcome.findings:
                    statuses[path] = Statuses.of(
                        path, _root_of(path), outcome.findings.ch_names
                    )
                    if self.copy is not None:
                        is_reviewed = bool(outcome.decision)
                        renewed[path] = statuses[path].start_afresh(
                            outcome.findings, is_reviewed
                        )
                    statuses[path].record(outcome.findings, outcome.decision)
            except (OSError, ValueError) as failure:
                statuses.pop(path, None)
                errors[path] = cause_of(failure)
        if not statuses:
            return statuses, errors
        others = _other_runs(list(statuses))
        runs = statuses | others
        in_task = defaultdict[str, set[str]](set)
        for run in runs.values():
            in_task[_task_of(run)].update(bads_to_share([_bads_of(run)])[0])
        in_session = set[str]().union(*in_task.values())
        # Nothing is written for a recording that failed.
        failed = [entities(path) for path in outcomes if path not in statuses]
        for path, run in list(runs.items()):
            try:
                if entities(path) not in failed:
                    run.share(in_task[_task_of(run)], in_session, self.same_bads)
                    self._write_run(run, outcomes.get(path))
            except (OSError, ValueError) as failure:
                errors[path if path in outcomes else next(iter(statuses))] = cause_of(failure)
                del runs[path]
        for path in renewed.keys() & runs.keys():
            if freed := [name for name in renewed[path] if name not in runs[path].bads]:
                logger.warning(
                    f"{listing(freed)} has an earlier mark of mne-flat in {shown(path.name)}, "
                    "but is good in the copy. To keep it bad, mark it as bad in the table of "
                    "--reviewed."
                )
        tasks = {task: [x for x in runs.values() if _task_of(x) == task] for task in in_task}
        for task, its_runs in tasks.items():
            self._warn_of_different_bads(its_runs, in_task[task])
        self._warn_of_different_tasks(tasks, in_task)
        for joined in [[*runs.values()]] if self.same_bads == "session" else tasks.values():
            for warning in bads_to_share([_bads_of(run) for run in joined])[1]:
                logger.warning(warning)
        return statuses, errors

    def _write_run(self, run: Statuses, outcome: FileOutcome | None) -> None:
        path, changes = run.recording, [run.change()]
        if outcome and (findings := outcome.findings):
            if self.write_events:
                changes.append(_plan_events(run, changes[0], findings, outcome))
            if problem := what_would_be_lost(path, findings.ch_names, changes):
                raise ValueError(f"{problem} Nothing was written.")
        elif changes[0].content is None:
            return
        if self.copy is None:
            self.say(shown("\n".join(carry_out(changes, dry_run=self.dry_run))))
        else:
            self.copy.update(item for change in changes for item in change.contents.items())
        for problem in blank_lines_in_the_way(path, changes):
            logger.warning(problem)

    def _warn_of_different_bads(self, runs: list[Statuses], faulty: set[str]) -> None:
        if names := sorted({x for x in faulty for run in runs if x not in run.bads}):
            remedy = "Add --same-bads (same_bads=True) to mark such a channel in all of them."
            if self.same_bads:
                remedy = (
                    "A reviewer kept it in one run, or that run failed. Make the same "
                    "decision for all runs."
                )
            logger.warning(
                f"{listing(names)} is bad in some runs of {shown(runs[0].recording.name)} and "
                f"not in others. MNE cannot join those, so mne-bids-pipeline would stop. "
                + remedy
            )

    def _warn_of_different_tasks(
        self, tasks: Mapping[str, list[Statuses]], faulty: Mapping[str, set[str]]
    ) -> None:
        anywhere = set[str]().union(*faulty.values())
        lacking = [
            (name, run)
            for task, runs in tasks.items()
            for run in runs
            for name in sorted(anywhere - faulty[task] - set(run.bads))
        ]
        if lacking:
            remedy = 'Add --session-bads (same_bads="session") to mark it in all of them.'
            if self.same_bads == "session":
                remedy = (
                    "A reviewer kept it in one task, or that task failed. Make the same "
                    "decision for all tasks."
                )
            logger.warning(
                f"Warning: {listing(sorted({name for name, _ in lacking}))} is bad in one task "
                f"of a session, but not in {shown(lacking[0][1].recording.name)}. "
                f"mne-bids-pipeline stops if it has to join those tasks. {remedy}"
            )


def write_status(findings: Findings, bids_path: object) -> None:
    """Record the bad channels of one recording, for ``FlatResult.to_bids``."""
    recording, root = locate(bids_path)
    statuses = Statuses.of(recording, root, findings.ch_names)
    statuses.record(findings)
    change = statuses.change()
    if problem := what_would_be_lost(recording, findings.ch_names, [change]):
        logger.warning(problem)
    logger.info("\n".join(carry_out([change])))
    for problem in blank_lines_in_the_way(recording, [change]):
        logger.warning(problem)


def _task_of(run: Statuses) -> str:
    return entities(run.recording).get("task", "")


def _bads_of(run: Statuses) -> RunBads:
    return RunBads(shown(run.recording.name), run.types, run.faulty, run.bads)


def _root_of(path: Path) -> Path:
    if (root := bids_root(path)) is None:
        raise ValueError("the file is not in a BIDS dataset.")
    return root


def _other_runs(paths: list[Path]) -> dict[Path, Statuses]:
    """Read the statuses of the recordings of this session that have no findings just now."""
    others, known = {}, [entities(path) for path in paths]
    for path in session_of(paths[0]):
        with suppress(OSError, ValueError):
            if entities(path) not in known:
                others[path] = Statuses.of(path, _root_of(path))
    return others


def _plan_events(
    run: Statuses, status: SidecarEdit, findings: Findings, outcome: FileOutcome
) -> SidecarEdit:
    channels = zip(findings.ch_names, findings.ch_types, strict=True)
    data = {name for name, ch_type in channels if is_data(ch_type)}
    saw_all = saw_all_segments(findings.method, len(findings.scanned & data), len(data))
    with silence, open_recording(path := run.recording) as raw:
        # A channel that is bad costs no time.
        bads = {*run.bads, *(raw.info["bads"] if status.content is None else ())}
        raw.info["bads"] = [name for name in raw.ch_names if name in bads]
        saw_all = outcome.decision.saw_all if outcome.decision else saw_all
        rows = outcome.rows or rows_for(findings, raw)
        return plan_events(rows, raw, path, _root_of(path), saw_all)
