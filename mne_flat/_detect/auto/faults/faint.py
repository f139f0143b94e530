"""Electrodes that are disconnected, or shorted to the reference, under drift and mains."""

from collections.abc import Iterator

import numpy as np

from ...._read.channels import ELECTRODES
from ...._util.aliases import Floats
from ...measure.content import CONNECTED, brain_power, correlations
from ...measure.profile import row_quantile
from ...weakness import FAINT_DB, db_below_median, find_faint
from ..survey import Survey
from .base import Fault, Proposal, propose

# A first look takes one probe in so many, and passes the electrodes that lie half as far down.
_SCREEN_EVERY = 12
# An electrode must be faint in this share of the probes. Less is a matter of stretches.
_SHARE_OF_TIME = 0.8

FAINT = "faint"


class Faint(Fault):
    """Finds electrodes whose spectrum, between drift and mains, is far below the rest."""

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
            # An electrode that mostly holds one value is left to the rules for stretches.
            moves = np.isfinite(power[:, 0]).mean(axis=1) > 0.5
            rows, power = rows[moves], _usual_power(power[moves])
            # The correlations are costly, and only matter if some electrode is faint.
            if not (db_below_median(power) >= FAINT_DB).any():
                continue
            follows = correlations(profile, rows).max(axis=1, initial=0) > CONNECTED
            faint = find_faint(power, ch_type, follows)
            louder = faint.is_faint[:, np.newaxis] & ~faint.is_faint
            lacks_signal = faint.is_faint & ~faint.looks_live
            for flags, doubt in (
                (lacks_signal, "" if faint.can_mark else "faint"),
                (faint.looks_live, "small" if faint.can_mark else "faint"),
            ):
                proposal = propose(
                    rows, flags, "weak", FAINT, db=faint.db_below, limit=FAINT_DB
                )
                yield proposal._replace(louder=louder, doubt=doubt) if doubt else proposal


def _usual_power(power: Floats) -> Floats:
    """Reduce power by (row, frequency, probe) to a level that most probes stay below."""
    level = row_quantile(power.reshape(-1, power.shape[2]), _SHARE_OF_TIME)
    # For steady noise, this gives its mean power.
    return np.asarray(level.reshape(power.shape[:2]) / -np.log(1 - _SHARE_OF_TIME))
