"""Mark channels and time, wholly or not at all."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import mne
import numpy as np

from .._findings.findings import BY_HAND, Findings
from .._findings.plan import Plan, flat_epochs, plan_annotations
from .._read.annotations import EDGE_LABEL, FLAT_LABEL, in_seconds
from .._read.channels import with_partners
from .._util.aliases import Instance
from .._util.checks import check_channels, check_flags, check_instance
from .._util.log import count, warn
from .._util.mne_internals import event_times, logger
from .filter_edges import Edges, plan_edges
from .side_effects import side_effects

# The channels that find marked for NaN alone, which repair may give back. It is an attribute
# because nothing in Info tells them from those that the user marked.
_MARKED_FOR_NAN = "_flat_marked_for_nan"
# The seconds whose marks are those of a person's table, which repair must not overturn.
_REVIEWED = "_flat_reviewed"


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
    plan, edges = Plan(), Edges({}, [])
    if isinstance(inst, mne.io.BaseRaw):
        plan = plan_annotations(findings, inst)
        edges = plan_edges(findings, inst, plan)
    doomed = flat_epochs(findings, inst) if drop else []
    # Before any change, since a warning may be set to raise.
    for message in (*side_effects(findings, inst, plan, drop), *edges.warnings):
        warn(message)
    with undone_on_error(inst):
        broken = with_partners(findings.non_finite, findings.ch_names, findings.ch_types)
        new = [name for name in broken if name not in inst.info["bads"]]
        set_marked_for_nan(inst, marked_for_nan(inst) + new)
        add_bads(inst, bads)
        if plan := plan | edges.plan:
            annotate(inst, plan)
            logger.info(f"Added {count(len(plan), 'annotation')}")
        if edges.plan:
            logger.info(
                f"A filter leaves the samples under {EDGE_LABEL} as they are, on all channels. "
                "If you resample or take envelopes after it, call raw.flat.repair() first."
            )
        if doomed:
            inst.drop(doomed, reason=FLAT_LABEL)
    vars(inst).pop(_REVIEWED, None)
    if findings.method == BY_HAND:
        setattr(inst, _REVIEWED, _extent(inst))


def is_reviewed(inst: Instance) -> bool:
    """Tell whether a table was applied, and no scan since."""
    if (reviewed := vars(inst).get(_REVIEWED)) is None:
        return False
    # Cropping is fine, and resampling can add up to a sample.
    (start, stop), slack = _extent(inst), 2 / inst.info["sfreq"]
    if start < reviewed[0] - slack or stop > reviewed[1] + slack:
        raise ValueError(
            "A table was applied to this Raw, which has since been joined to another. Repair "
            "each run before joining them, or call find to set the review aside."
        )
    return True


def _extent(raw: mne.io.BaseRaw) -> tuple[float, float]:
    return raw.first_time, raw.first_time + raw.n_times / raw.info["sfreq"]


def warn_if_other_recording(findings: Findings, inst: Instance) -> None:
    """Compare the date and the fingerprint of a Raw with those of what was scanned."""
    if isinstance(inst, mne.io.BaseRaw) and findings.is_of_other(inst):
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


def mark_by_hand(inst: Instance, names: Sequence[str]) -> None:
    """Mark channels on the user's word, which repair does not overrule."""
    add_bads(inst, names)
    set_marked_for_nan(inst, [name for name in marked_for_nan(inst) if name not in names])


def marked_for_nan(inst: Instance) -> list[str]:
    """List the channels that are bad only because find saw NaN or Inf."""
    # One that is there twice was added by the user too.
    bads = inst.info["bads"]
    return [name for name in vars(inst).get(_MARKED_FOR_NAN, ()) if bads.count(name) == 1]


def set_marked_for_nan(inst: Instance, names: Sequence[str]) -> None:
    """Replace that list."""
    vars(inst).pop(_MARKED_FOR_NAN, None)
    if names:
        setattr(inst, _MARKED_FOR_NAN, tuple(names))


@contextmanager
def undone_on_error(inst: Instance) -> Iterator[None]:
    """Put the bad channels and the annotations back if the block fails."""
    bads, for_nan = list(inst.info["bads"]), marked_for_nan(inst)
    notes = getattr(inst, "annotations", None)
    state = {} if notes is None else vars(notes.copy())
    try:
        yield
    except BaseException:
        inst.info["bads"] = bads
        set_marked_for_nan(inst, for_nan)
        if notes is not None:
            vars(notes).update(state)
        elif isinstance(inst, mne.BaseEpochs):
            inst.set_annotations(None)
        raise


def annotate(inst: mne.io.BaseRaw | mne.BaseEpochs, plan: Plan) -> None:
    """Add annotations over exactly the planned samples."""
    if not plan:
        return
    labels, starts, stops = (np.array(column) for column in zip(*plan, strict=True))
    if isinstance(inst, mne.BaseEpochs):
        epoch = starts // len(inst.times)
        starts, stops = (edge - epoch * len(inst.times) for edge in (starts, stops))
        first_time = event_times(inst)[epoch] + inst.tmin
        if inst.annotations is None:
            inst.set_annotations(mne.Annotations([], [], []), verbose="error")
    else:
        first_time = inst.first_time
    onsets, durations = in_seconds(starts, stops, inst.info["sfreq"])
    # HEDAnnotations want a tag for each, which may be empty.
    tags = {"hed_string": [""] * len(plan)} if hasattr(inst.annotations, "hed_string") else {}
    # Not set_annotations, which moves the earlier ones when there is no meas_date.
    inst.annotations.append(
        onset=first_time + onsets,
        duration=durations,
        description=labels,
        ch_names=list(plan.values()),
        **tags,
    )
