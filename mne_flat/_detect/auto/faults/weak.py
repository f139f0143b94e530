"""Channels that are orders of magnitude weaker than others of their kind."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...._findings.findings import Cause
from ...weakness import find_weak
from ..survey import Survey
from .base import Fault, causes


class Weak(Fault):
    """Both the amplitude and the spectral background must be far too low."""

    @staticmethod
    def find_channels(survey: Survey) -> dict[int, Cause]:
        """Apply the rule "weak"."""
        found: dict[int, Cause] = {}
        ratio = survey.options.weak_ratio or 0
        for rows in survey.peers:
            ch_type, level = survey.recording.types[rows[0]], survey.levels[rows]
            weak = find_weak(level, partial(survey.backgrounds, rows), ch_type, ratio)
            relative = level / np.median(level[~weak])
            found |= causes(rows, weak, "weak", "weak", relative_level=relative, limit=ratio)
        return found
