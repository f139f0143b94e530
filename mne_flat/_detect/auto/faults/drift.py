"""Channels that only rise or only fall, as an amplifier does with nothing attached."""

from collections.abc import Iterator

import numpy as np

from ...._findings import reasons
from ...._findings.rules import Option, Rule, Variant, declare
from ...._read.channels import ELECTRODES, MEG
from ...._util.aliases import Floats
from ...measure.profile import row_quantile
from ...measure.shapes import one_way, pace
from ..options import QUIET_RATIO
from ..survey import Survey
from .base import Fault, Proposal, propose

# Below the fast activity of the quietest healthy electrodes, which is a fiftieth.
_BARE_RATIO = 0.015

RULE = declare(
    Rule(
        "drift",
        reasons.DRIFT,
        of_channel="{name} contains only drift. It rises or falls steadily, and has no other "
        "signal.",
        criterion="contained only drift",
        channel_variants=(
            Variant(
                lambda facts: facts.reason == "saturated",
                "{name} contains no signal. It is saturated for part of the time, and "
                "otherwise only drifts.",
            ),
        ),
        option=Option("drift", "Whether to detect channels that contain only drift."),
        picture="over a long time",
        is_saturated_at_rail=True,
    )
)


class Drift(Fault):
    """Finds channels that move one way with no signal on top, unlike a live one."""

    rule = RULE

    @staticmethod
    def find_channels(survey: Survey) -> Iterator[Proposal]:
        """Apply the rule "drift"."""
        profile = survey.profile
        for rows in survey.peers:
            if survey.recording.types[rows[0]] not in ELECTRODES + MEG:
                continue
            firsts = profile.samples[rows, :, :1]
            drifts, bare = one_way(firsts), one_way(firsts, fewest=0)
            # With no reversal from one sample to the next, it needs no comparison.
            bare[bare] = one_way(profile.samples[rows[bare]])
            if not (drifts | bare).any():
                continue
            activity = pace(profile, rows)[0]
            activity /= row_quantile(profile.roughness[np.newaxis, rows[~bare]], 0.5)
            numbers: dict[str, Floats | float] = {
                "relative_activity": activity,
                "limit": _BARE_RATIO,
            }
            yield propose(rows, bare, RULE, **numbers)
            if (has_noise := drifts & ~bare & (activity < _BARE_RATIO)).any():
                floor = survey.backgrounds(rows)
                has_noise &= floor < QUIET_RATIO * np.median(floor)
                proposal = propose(rows, has_noise, RULE, **numbers)
                yield proposal.if_lifeless("drifting", is_for_size=False)
