"""Channels that are orders of magnitude weaker than others of their kind."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ...._findings import reasons
from ...._findings.rules import Bar, Rule, declare
from ...weakness import WEAK_RATIO, is_suspect, larger_peers
from ..survey import Survey
from .base import Fault, Proposal, propose

_RULE = declare(
    Rule(
        "weak",
        reasons.WEAK,
        of_channel="{name} has {relative_level:fraction} of the typical amplitude of its "
        "channel type (threshold: {limit:fraction}).",
        criterion="had less than {limit:fraction} of the typical amplitude of the channel type",
        bar=Bar("relative_level", "Amplitude (% of the typical channel)", 100),
    )
)


class Weak(Fault):
    """Finds channels whose amplitude and spectral background are both far too low."""

    @staticmethod
    def find_channels(survey: Survey) -> Iterator[Proposal]:
        """Apply the rule "weak"."""
        ratio = survey.options.weak_ratio or 0
        for rows in survey.peers:
            level = survey.levels[rows]
            larger = larger_peers(level, partial(survey.backgrounds, rows), ratio)
            if (weak := is_suspect(larger)).any():
                relative = level / np.median(level[~weak])
                proposal = propose(rows, weak, _RULE, relative_level=relative, limit=ratio)
                checked = proposal.if_lifeless(
                    "small", larger, survey.without_jumps(rows, larger)
                )
                # A higher threshold is the user's own decision.
                yield proposal if ratio > WEAK_RATIO else checked
