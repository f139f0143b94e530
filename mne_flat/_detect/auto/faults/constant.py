"""Channels that hold one value, or flicker about it by a step of the converter."""

from collections.abc import Iterator

import numpy as np

from ...._read.channels import DELAYS
from ...._util.aliases import Floats
from ...measure.profile import ONE_STEP, RESIDUE_RATIO, WHITE
from ...measure.runs import stays_near
from ..survey import Survey
from .base import Fault, Proposal, propose

# The range of three converter levels, with room for rounding.
TWO_STEPS = ONE_STEP + 1


class Constant(Fault):
    """Needs no peers, so it finds a whole type that is dead."""

    @staticmethod
    def find_channels(survey: Survey) -> Iterator[Proposal]:
        """Apply the rules "constant" and "jitter"."""
        profile, rows = survey.profile, np.arange(survey.source.n_rows)
        # A filter turns a constant into itself plus rounding errors.
        floor = np.fmax(survey.std_limits, RESIDUE_RATIO * np.abs(profile.mean))
        still = profile.std < np.fmax(floor, np.finfo(float).tiny)
        # A side channel may well rest whenever it is probed.
        side = rows[still & survey.side]
        still[side] = stays_near(survey.source, side, floor[side])
        yield propose(rows, still, "stuck", "constant", std=profile.std, limit=floor)
        if not survey.options.converter_noise:
            return
        steps = (profile.high - profile.low) / profile.quantum
        limit = jitter_limit(profile.step_rms, profile.std, profile.quantum)
        jitters = (steps < limit) & ~survey.side & ~np.isin(survey.recording.types, DELAYS)
        yield propose(rows, jitters, "stuck", "jitter", range_in_steps=steps, limit=limit)


def jitter_limit(step_rms: Floats, std: Floats, quantum: Floats) -> Floats:
    """Return the range, in converter steps, within which samples are mere jitter.

    They may stray a step to either side of one level if they do so at random, or seldom.
    A signal that passes slowly through three levels does neither.
    """
    is_white = step_rms > WHITE * std
    keeps_one_level = std < quantum / 2
    return np.where(is_white | keeps_one_level, TWO_STEPS, ONE_STEP)
