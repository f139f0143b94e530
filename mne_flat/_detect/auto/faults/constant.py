"""Channels that hold one value, or flicker about it by a step of the converter."""

from __future__ import annotations

import numpy as np

from ...._findings.findings import Cause
from ...measure.profile import ONE_STEP
from ..survey import Survey
from .base import Fault, causes

# A filter turns a constant into itself plus rounding errors of about this size.
_ROUNDING_RATIO = 1e-13
# RMS step over SD: 1.41 for white noise, and far less for what a body produces.
WHITE = 1.2
# The range of three converter levels, with room for rounding.
_TWO_STEPS = 2.5


class Constant(Fault):
    """Needs no peers, so it finds a whole type that is dead."""

    @staticmethod
    def find_channels(survey: Survey) -> dict[int, Cause]:
        """Apply the rules "constant" and "jitter"."""
        profile, floor = survey.profile, survey.std_limits
        rounding = _ROUNDING_RATIO * np.abs(profile.mean)
        rows, still = np.arange(len(floor)), (profile.std < floor) | (profile.std <= rounding)
        found = causes(
            rows, still, "stuck", "constant", std=profile.std, limit=np.fmax(floor, rounding)
        )
        if not survey.options.converter_noise:
            return found
        steps = (profile.high - profile.low) / profile.quantum
        limit = np.where(profile.step_rms > WHITE * profile.std, _TWO_STEPS, ONE_STEP)
        return (
            causes(rows, steps < limit, "stuck", "jitter", range_in_steps=steps, limit=limit)
            | found
        )
