"""Repair one recording of the draft of a dataset. This is the job of a worker."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, cast

from mne.io import BaseRaw

from ..._edit import marking
from ..._edit.repair import MAX_ERROR, RepairJob, run_repair
from ..._findings.findings import Findings
from ..._findings.repairs import spans_of_repairs
from ..._findings.spans import NON_FINITE, Spans
from ..._provenance.record import last_findings
from ..._util.log import silence
from ..files.opening import open_recording
from ..job import FileOutcome, ScanJob, cause_of
from .writing import Renaming, rewrite


class Task(NamedTuple):
    """A copy of a recording, with what the scan or the review says of it."""

    path: Path
    outcome: FileOutcome
    job: ScanJob


class Repaired(NamedTuple):
    """A recording as it now lies in the draft."""

    path: Path
    outcome: FileOutcome
    renaming: Renaming  # empty if no sample has changed
    warnings: list[str]

    @classmethod
    def failure(cls, task: Task, cause: str) -> "Repaired":
        """Say that a recording could not be repaired."""
        outcome = task.outcome._replace(error=f"Scanned, but not repaired: {cause}")
        return cls(task.path, outcome, Renaming([], []), [])


def needs_repair(findings: Findings) -> bool:
    """Tell whether a repair could change any sample."""
    has_nan = findings.non_finite or NON_FINITE in findings.spans.reasons
    return bool(findings.segments() or has_nan)


def repair_recording(task: Task) -> Repaired:
    """Repair the recording, and replace its files if any sample has changed."""
    path, outcome, job = task
    renaming, warnings = Renaming([], []), list[str]()
    try:
        with silence, open_recording(path) as raw:
            events = raw.annotations.copy()
            findings, is_changed = _repair(raw.load_data(), outcome, job)
            if is_changed:
                renaming, warnings = rewrite(path, raw, events)
                path = path.with_name(renaming.new[0])
    except Exception as error:  # Readers and writers raise every kind.
        return Repaired.failure(task, cause_of(error))
    return Repaired(path, outcome._replace(findings=findings), renaming, warnings)


def _repair(raw: BaseRaw, outcome: FileOutcome, job: ScanJob) -> tuple[Findings, bool]:
    """Return the findings with what the repair did, and whether any sample has changed."""
    found = cast(Findings, outcome.findings)
    if outcome.decision:
        marking.mark_runs([raw], [found], ch_names=True)
    options = job.options_for(raw)[0]
    repair = RepairJob(raw, job.method, job.picks, options, MAX_ERROR, None, True, True, None)
    run_repair([repair])
    repairs = result.repairs if (result := last_findings(raw)) else ()
    # A channel that was bad for NaN alone is good again. A table has no rows for its segments.
    findings = found.with_good([name for name in found.causes if name not in raw.info["bads"]])
    spans = Spans.join(
        found.spans, spans_of_repairs(repairs, raw.ch_names).without(found.spans)
    )
    is_changed = repair.samples.n_writes > 0
    facts = found.file._replace(has_steps=found.file.has_steps and not is_changed)
    return replace(findings, spans=spans, repairs=repairs, file=facts), is_changed
