"""Mark channels and time, wholly or not at all."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import mne
import numpy as np

from .._findings.findings import Findings
from .._findings.plan import Plan, flat_epochs, plan_annotations
from .._read.annotations import FLAT_LABEL
from .._read.fingerprint import agree, take_fingerprint
from .._read.recording import Recording
from .._read.source import Source
from .._util.aliases import Instance
from .._util.checks import check_channels, check_flags, check_instance
from .._util.log import count, warn
from .._util.mne_internals import logger
from .side_effects import side_effects

# Epochs compare unrounded times, and would drop an epoch that merely touches an exact
# edge. Moved inward by this part of a sample, edges still round to the same samples.
_INSET = 0.25


def check_drop(inst: Instance, drop: bool) -> None:
    """Refuse ``drop=True`` where there is nothing to drop."""
    check_flags(drop=drop)
    if drop and not isinstance(inst, mne.BaseEpochs):
        raise ValueError("drop=True drops epochs, and applies to Epochs alone. Leave it out.")


def apply(findings: Findings, inst: Instance, *, drop: bool = False) -> None:
    """Mark bad channels, then annotate a Raw or drop epochs."""
    check_instance(inst)
    check_drop(inst, drop)
    bads = check_channels("The result", findings.marked, inst.ch_names)
    plan = plan_annotations(findings, inst) if isinstance(inst, mne.io.BaseRaw) else {}
    doomed = flat_epochs(findings, inst) if drop else []
    # Before any change, since a warning may be set to raise.
    for message in side_effects(findings, inst, plan):
        warn(message)
    with _undone_on_error(inst):
        add_bads(inst, bads)
        if plan:
            annotate(inst, plan)
            logger.info(f"Added {count(len(plan), 'annotation')}")
        if doomed:
            inst.drop(doomed, reason=FLAT_LABEL)


def warn_if_other_recording(findings: Findings, inst: Instance) -> None:
    """Compare the date and the fingerprint of a Raw with those of what was scanned."""
    if not isinstance(inst, mne.io.BaseRaw) or findings.first_samp is None:
        return
    origin, date = findings.origin, inst.info["meas_date"]
    is_other = bool(date and origin.meas_date) and date.isoformat() != origin.meas_date
    names = [name for name in inst.ch_names if name in origin.fingerprint]
    if names and inst.n_times == findings.n_times:
        picks = np.flatnonzero(np.isin(inst.ch_names, names))
        recording = Recording(inst.info, picks, Source.from_raw(inst), raw=inst)
        is_other |= not agree(origin.fingerprint, take_fingerprint(recording))
    if is_other:
        warn(
            "The result seems to be of another recording: the date or the samples differ. "
            "Check that it is the right file, or scan this recording."
        )


def add_bads(inst: Instance, names: Sequence[str]) -> None:
    """Extend ``info["bads"]``, keeping what is there."""
    earlier = list(inst.info["bads"])
    if new := [name for name in dict.fromkeys(names) if name not in earlier]:
        inst.info["bads"] = earlier + new
        logger.info(f"Marked {count(len(new), 'channel')} as bad")


@contextmanager
def _undone_on_error(inst: Instance) -> Iterator[None]:
    bads = list(inst.info["bads"])
    notes = inst.annotations if isinstance(inst, mne.io.BaseRaw) else None
    state = {} if notes is None else vars(notes.copy())
    try:
        yield
    except BaseException:
        inst.info["bads"] = bads
        if notes is not None:
            vars(notes).update(state)
        raise


def annotate(raw: mne.io.BaseRaw, plan: Plan) -> None:
    """Add annotations over exactly the planned samples."""
    labels, starts, stops = (np.array(column) for column in zip(*plan, strict=True))
    sfreq = raw.info["sfreq"]
    # HEDAnnotations want a tag for each, which may be empty.
    tags = {"hed_string": [""] * len(plan)} if hasattr(raw.annotations, "hed_string") else {}
    # Not set_annotations, which moves the earlier ones when there is no meas_date.
    raw.annotations.append(
        onset=raw.first_time + (starts + _INSET) / sfreq,
        duration=(stops - starts - 2 * _INSET) / sfreq,
        description=labels,
        ch_names=list(plan.values()),
        **tags,
    )
