"""Tell the EEG reference, which is zero and healthy, from a dead electrode."""

from __future__ import annotations

import numpy as np

from ...._read.channels import may_be_reference
from ...._read.recording import Recording
from ...._read.sidecars import declared_references
from ...._util.aliases import Bools
from ...._util.checks import check_channels
from ..survey import Survey

# Export to EDF turns zero into a constant this small beside the live channels.
_NEARLY_ZERO = 0.01


def reference_candidates(recording: Recording, reference: object) -> Bools:
    """Flag the rows that the user, a name, a position or a sidecar calls the reference."""
    if reference is False:
        return np.zeros(recording.source.n_rows, bool)
    named = check_channels("reference", reference, recording.info["ch_names"])
    if recording.path is not None:
        named += declared_references(recording.path, recording.info["ch_names"])
    return may_be_reference(recording.info, named)[recording.picks]


def is_zero(survey: Survey) -> Bools:
    """Flag the rows that are zero, as nearly as their file format can say it."""
    small = np.abs(survey.profile.mean) < _NEARLY_ZERO * survey.usual(survey.profile.spread)
    zero: Bools = survey.dead_as("zero") | (survey.dead_as("stuck") & small)
    return zero
