"""Say what the scan doubts and does not mark."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...._read.channels import PHYSIOLOGY, PREP_LIMIT
from ...._read.recording import Recording
from ...._read.views import by_rate
from ...._util.log import listing
from ...measure.runs import stays_near
from ..views import Surveys
from .references import Referencing


def write_cautions(surveys: Surveys, referencing: Referencing) -> tuple[str, ...]:
    """Return a sentence for each doubt."""
    recording, cautions = surveys.recording, []
    if side := recording.names[surveys.side].tolist():
        cautions.append(
            f"Typed as electrodes, but seeming to measure something else: {listing(side)}. "
            "These were only tested for a constant or NaN. Correct the types with "
            "set_channel_types, or pass side_channels=False."
        )
    cautions += [
        f"{listing(recording.names[twins].tolist())} are identical apart from an offset. "
        "They may be copies or bridged, or dead if the data was re-referenced; mark them if so."
        for twins in referencing.twins
    ]
    if referencing.is_averaged and not recording.info["custom_ref_applied"]:
        cautions.append(
            "The electrodes add up to zero, as after re-referencing to their average. A "
            "single dead one is then no longer flat, and may be missed."
        )
    if constant := _constant_physiology(recording):
        cautions.append(
            f"Not scanned, but constant: {listing(constant)}. Include such channels in picks "
            "to mark them."
        )
    return tuple(cautions)


def _constant_physiology(recording: Recording) -> list[str]:
    others = np.flatnonzero(np.isin(recording.info.get_channel_types(), PHYSIOLOGY))
    if not len(others := np.setdiff1d(others, recording.picks)):
        return []
    names = []
    for view in by_rate(replace(recording, picks=others)):
        rows = np.arange(len(view.rows))
        still = stays_near(view.recording.source, rows, np.full(len(rows), PREP_LIMIT))
        names += view.recording.names[still].tolist()
    return names
