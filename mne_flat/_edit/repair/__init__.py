"""Reconstruct flat segments from the live channels, and ramp those that cannot be."""

from collections.abc import Sequence

import mne
import numpy as np

from ..._findings.findings import Findings
from .. import marking
from .epochs import repair_epochs
from .job import MAX_ERROR, RepairJob, check_repair_options
from .raw import repair_runs

__all__ = ["MAX_ERROR", "RepairJob", "check_repair_options", "run_repair"]


def run_repair(jobs: Sequence[RepairJob]) -> list[Findings]:
    """Repair some Raws, or one Epochs: wholly, or not at all. Return each Raw's findings."""
    instances = [job.inst for job in jobs]
    with marking.undone_on_error(instances) as on_error, np.errstate(all="ignore"):
        for job in jobs:
            on_error.callback(job.samples.undo)
        if isinstance(instances[0], mne.BaseEpochs):
            repair_epochs(jobs[0])
            return []
        repair_runs(jobs)
        return [final for job in jobs if (final := job.change.final_findings())]
