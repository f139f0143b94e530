"""Rebuild flat stretches from the live channels, and bridge those that cannot be."""

import mne
import numpy as np

from .. import marking
from .epochs import repair_epochs
from .job import MAX_ERROR, Job
from .raw import repair_raw

__all__ = ["MAX_ERROR", "Job", "run_repair"]


def run_repair(job: Job) -> None:
    """Repair wholly, or not at all."""
    with marking.undone_on_error(job.inst), np.errstate(all="ignore"):
        try:
            (repair_raw if isinstance(job.inst, mne.io.BaseRaw) else repair_epochs)(job)
        except BaseException:
            job.samples.undo()
            raise
