"""Electrodes that are disconnected, or shorted to the reference, under drift and line noise."""

from collections.abc import Iterator

import numpy as np

from ...._findings import reasons
from ...._findings.rules import Bar, Rule, declare
from ...._read.channels import ELECTRODES
from ...._util.aliases import Floats
from ...measure.content import brain_power
from ...measure.profile import row_quantile
from ...weakness import FAINT_DB, can_mark_low_power, db_below_median, lowest_group
from ..survey import Survey
from .base import Fault, Proposal, propose

# A first look takes one probe in so many, and passes the electrodes that lie half as far down.
_SCREEN_EVERY = 12
# An electrode must be faint in this fraction of the probes. Less is a matter of segments.
_SHARE_OF_TIME = 0.8

_RULE = declare(
    Rule(
        "faint",
        reasons.WEAK,
        of_channel="{name} has {db:.0f} dB less power than the median electrode in the band "
        "from 2 to 40 Hz (threshold: {limit:.0f} dB). It is probably disconnected.",
        bar=Bar("db", "Power below the median electrode (dB)", is_always_shown=True),
        # The reference, too, holds nothing but the noise of its amplifier.
        spares_reference=True,
    )
)


class Faint(Fault):
    """Finds electrodes whose spectrum, between drift and line noise, is far below the rest."""

    @staticmethod
    def find_channels(survey: Survey) -> Iterator[Proposal]:
        """Apply the rule "faint"."""
        profile, passband = survey.profile, survey.recording.passband
        for peers in survey.peers if survey.options.weak_ratio else ():
            rows, ch_type = peers[survey.live[peers]], survey.recording.types[peers[0]]
            if ch_type not in ELECTRODES or len(rows) <= 2:
                continue
            lowest = np.fmin.reduce(brain_power(profile, rows, passband, _SCREEN_EVERY), axis=2)
            if not (db_below_median(lowest) > FAINT_DB / 2).any():
                continue
            power = brain_power(profile, rows, passband)
            # An electrode that mostly holds one value is left to the rules for segments.
            moves = np.isfinite(power[:, 0]).mean(axis=1) > 0.5
            rows, power = rows[moves], _usual_power(power[moves])
            db_below = db_below_median(power)
            is_low = lowest_group(db_below)
            proposal = propose(rows, is_low, _RULE, db=db_below, limit=FAINT_DB)
            proposal = proposal.if_lifeless("faint", is_low[:, np.newaxis] & ~is_low)
            yield proposal._replace(can_mark=can_mark_low_power(ch_type, len(rows)))


def _usual_power(power: Floats) -> Floats:
    """Reduce power by (row, frequency, probe) to a level that most probes stay below."""
    level = row_quantile(power.reshape(-1, power.shape[2]), _SHARE_OF_TIME)
    # For steady noise, this gives its mean power.
    return np.asarray(level.reshape(power.shape[:2]) / -np.log(1 - _SHARE_OF_TIME))
