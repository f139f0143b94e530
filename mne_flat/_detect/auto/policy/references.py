"""What follows from the EEG reference: a zero that is healthy, and copies that are dead."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...._findings import reasons
from ...._findings.rules import Cause, Rule, declare
from ...._read.channels import (
    ELECTRODES,
    ends_in_reference,
    may_be_reference,
    new_reference,
    was_added_reference,
)
from ...._read.recording import Recording
from ...._read.sidecars import declared_references
from ...._util.aliases import Bools, Ints
from ...._util.checks import check_channels
from ...measure.content import copies, sums_to_zero
from ...measure.profile import FEW_STEPS
from ..options import QUIET_RATIO
from ..survey import Survey
from ..views import Surveys

_DUPLICATES = declare(
    Rule(
        "twins",
        reasons.DUPLICATE,
        of_channel="{name} is one of {channels:.0f} identical electrodes. Dead electrodes "
        "become identical when the data is re-referenced.",
        criterion="had the same signal as another electrode in re-referenced data",
    )
)


class Referencing(NamedTuple):
    """What the referencing says of each row."""

    references: Bools  # zero, and healthy
    dead: dict[int, Cause]  # each is minus the reference
    duplicates: list[Ints]  # identical, and not marked
    may_be_reference: Bools  # now, or before re-referencing
    is_averaged: bool  # as the samples show


def reference_candidates(recording: Recording, reference: object) -> Bools:
    """Flag the rows that the user, a name, a position or a sidecar calls the reference."""
    if reference is False:
        return np.zeros(recording.source.n_rows, bool)
    named = check_channels("reference", reference, recording.info["ch_names"])
    if recording.path is not None:
        named += declared_references(recording.path, recording.info["ch_names"])
    return may_be_reference(recording.info, named)[recording.picks]


def evaluate_referencing(surveys: Surveys, candidates: Bools) -> Referencing:
    """Find the reference, and the dead electrodes that re-referencing has disguised."""
    recording, info = surveys.recording, surveys.recording.info
    groups = [
        (part, rows)
        for part in surveys.parts
        for group in part.recording.groups
        if part.recording.types[group[0]] in ELECTRODES and len(rows := group[part.live[group]])
    ]
    is_averaged = any(_is_averaged(part, rows) for part, rows in groups)
    zero = np.zeros(len(info["ch_names"]), bool)
    zero[recording.picks] = surveys.by_row(_is_zero)
    references = candidates & zero[recording.picks]
    if surveys.options.reference is not False and not is_averaged:
        references |= new_reference(info, zero)[recording.picks]

    only_added = ends_in_reference(info, recording.names[references].tolist())
    is_rereferenced = is_averaged or (info["custom_ref_applied"] and not only_added)
    is_rereferenced |= any(p["active"] and "Average" in p["desc"] for p in info["projs"])
    # After re-referencing, the old reference is minus the new one, just like a dead electrode.
    spared = candidates | was_added_reference(info)[recording.picks]
    dead, doubted = dict[int, Cause](), []
    for duplicates, n_live in _duplicates(groups) if surveys.options.twins else ():
        # If most are alike, it is as likely that one signal was copied to them.
        are_few = 2 * len(duplicates) <= max(n_live, 4) and len(duplicates) < n_live
        if is_rereferenced and are_few:
            cause = _DUPLICATES.cause({"channels": len(duplicates), "limit": 2})
            dead |= dict.fromkeys(duplicates[~spared[duplicates]].tolist(), cause)
        else:
            doubted.append(duplicates)
    return Referencing(references, dead, doubted, spared, is_averaged)


def _duplicates(groups: list[tuple[Survey, Ints]]) -> Iterator[tuple[Ints, int]]:
    """Yield each set of identical electrodes, and how many live ones their type has."""
    for survey, rows in groups:
        profile = survey.profile
        # Channels of a few quantization steps are alike by chance.
        resolved = rows[profile.spread[rows] > FEW_STEPS * profile.quantum[rows]]
        for duplicates in copies(profile, resolved) if len(resolved) else ():
            yield survey.view.rows[duplicates], len(rows)


def _is_averaged(survey: Survey, rows: Ints) -> bool:
    """Tell whether the electrodes add up to zero. MNE leaves bad ones out of the average."""
    profile = survey.profile
    if not np.median(profile.spread[rows] / profile.quantum[rows]) > FEW_STEPS:
        return False
    good = rows[~np.isin(survey.recording.names[rows], survey.recording.info["bads"])]
    return sums_to_zero(profile, rows) or (
        len(good) < len(rows) and sums_to_zero(profile, good)
    )


def _is_zero(survey: Survey) -> Bools:
    """Flag the rows that are zero, or the small constant into which EDF turns zero."""
    if not survey.dead:
        return np.zeros(survey.source.n_rows, bool)
    small = np.abs(survey.profile.mean) < QUIET_RATIO * survey.usual(survey.profile.spread)
    zero: Bools = survey.dead_as("zero") | (survey.dead_as("stuck") & small)
    for row, cause in survey.dead.items():
        zero[row] &= cause.declaration.may_be_reference
    return zero & ~survey.is_auxiliary
