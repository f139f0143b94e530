"""Tell zero, stuck, saturated and weak channels and spans apart by where they rest."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._findings.findings import Cause
from ..._findings.spans import SATURATED, STUCK, WEAK, ZERO, Spans
from ..._util.aliases import Floats, Ints
from ..measure.profile import Profile
from ..measure.rails import at_edge
from .survey import Survey

# In SDs of the live channels: wider than the step of any usable converter.
_RAILS_APART = 2.0


def name_channels(survey: Survey) -> dict[int, Cause]:
    """Refine the reason "stuck" of dead channels."""
    if not survey.dead:
        return {}
    profile = survey.profile
    # Two levels a whole signal apart are the two rails, not a flickering last bit.
    railed = profile.high - profile.low > _RAILS_APART * survey.usual(profile.spread)
    zero = np.abs(profile.mean) + profile.std <= survey.std_limits
    names = np.select([zero, railed], ["zero", "saturated"], "stuck").tolist()
    return {
        row: cause._replace(reason=names[row]) if cause.reason == "stuck" else cause
        for row, cause in survey.dead.items()
    }


def name_spans(survey: Survey, found: Spans) -> Spans:
    """Refine the reasons STUCK and WEAK."""
    if not len(found):
        return found
    source, profile = survey.source, survey.profile
    values = source.values_at(found.rows, found.times.sum(axis=1) // 2)
    reasons = found.reasons.copy()
    for row in np.unique(found.rows):
        own = (found.rows == row) & np.isin(reasons, (STUCK, WEAK))
        reasons[own] = _name(profile, row, values[own], reasons[own])
    return replace(found, reasons=reasons)


def _name(profile: Profile, row: int, values: Floats, reasons: Ints) -> Ints:
    side, margin = at_edge(profile.samples[row], values)
    exact = reasons == STUCK
    # File formats with an offset store zero as the level nearest to it.
    is_zero = (values == 0) | (np.abs(values) < min(profile.quantum[row] / 2, margin))
    # A dropout on a channel with an offset is at the edge too, but it is no rail.
    is_rail = (side != 0) & (np.abs(values) > margin) & (margin > 0)
    return np.select([exact & is_zero, is_rail, exact], [ZERO, SATURATED, STUCK], WEAK)
