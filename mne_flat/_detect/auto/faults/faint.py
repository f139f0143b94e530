"""Sensors that are disconnected or shorted, under drift, line noise and pops."""

from collections.abc import Iterator

import numpy as np

from ...._findings import reasons
from ...._findings.rules import Bar, Rule, declare
from ...._read.channels import ELECTRODES, MEG
from ...._util.aliases import Bools, Floats, Ints
from ...measure.band import Band
from ...measure.content import BAND_FREQS, brain_bins
from ...measure.profile import row_quantile
from ...weakness import FAINT_DB, can_mark_low_power, db_below_median, lowest_group
from ..survey import Survey
from .base import Fault, Proposal, propose

# A first look takes 2 windows, and passes the sensors that lie this many dB down in either.
_SCREEN_WINDOWS, _SCREEN_DB = 2, 14.0
# An electrode must be faint in this fraction of the windows. Less is a matter of segments.
_SHARE_OF_TIME = 0.75
# In one or two windows, the taper may hide the start and the end of a live segment.
_FEWEST_WINDOWS = 3

_RULE = declare(
    Rule(
        "faint",
        reasons.WEAK,
        of_channel="{name} has {db:.0f} dB less power than the median electrode in the band "
        "from 2 to 40 Hz (threshold: {limit:.0f} dB). It is probably disconnected.",
        criterion="had at least {limit:.0f} dB less power than the median electrode from 2 to "
        "40 Hz",
        is_by_power=True,
        bar=Bar("db", "Power below the median electrode (dB)", is_always_shown=True),
        # The reference, too, holds nothing but the noise of its amplifier.
        spares_reference=True,
    )
)


class Faint(Fault):
    """Finds sensors whose spectrum, between drift and line noise, is far below the rest."""

    @staticmethod
    def find_channels(survey: Survey) -> Iterator[Proposal]:
        """Apply the rule "faint"."""
        for peers in survey.peers if survey.options.weak_ratio else ():
            rows, ch_type = peers[survey.live[peers]], survey.recording.types[peers[0]]
            if (
                ch_type not in ELECTRODES + MEG
                or len(rows) <= 2
                or not _may_be_low(survey, rows)
            ):
                continue
            band = survey.band(rows)
            moves = _moves(band)
            rows, db_below = rows[moves], db_below_median(band.power_at(_SHARE_OF_TIME)[moves])
            is_low = lowest_group(db_below)
            proposal = propose(rows, is_low, _RULE, db=db_below, limit=FAINT_DB)
            caution = "faint sensor" if ch_type in MEG else "faint"
            proposal = proposal.if_lifeless(caution, is_low[:, np.newaxis] & ~is_low)
            yield proposal._replace(can_mark=can_mark_low_power(ch_type, len(rows)))


def _moves(band: Band) -> Bools:
    """Flag the rows whose power can be measured, in the windows in which they are not constant.

    A sensor that mostly holds one and the same value is left to the rules for segments.
    """
    is_moving, values = np.isfinite(band.power[..., 0]), band.drift[..., 0]
    has_enough = is_moving.sum(axis=1) >= min(_FEWEST_WINDOWS, is_moving.shape[1])
    is_at_usual_value = ~is_moving & (values == row_quantile(values, 0.5)[:, np.newaxis])
    return np.asarray(has_enough & (is_at_usual_value.mean(axis=1) < 0.5))


def _may_be_low(survey: Survey, rows: Ints) -> bool:
    """Tell from a few windows whether any of the rows is worth measuring."""
    band = survey.band(rows, _SCREEN_WINDOWS)
    if not brain_bins(band.freqs, *survey.recording.passband).any():
        return False
    lowest = np.fmin.reduce(band.power, axis=1)
    is_constant = np.isnan(lowest[:, 0])
    return bool((is_constant | (db_below_median(lowest) > _SCREEN_DB)).any())


def power_scores(survey: Survey) -> Floats:
    """Return the power at BAND_FREQS, for the kinds of sensor of which this rule marks one."""
    scores = np.full((survey.source.n_rows, len(BAND_FREQS)), np.nan)
    marked = [row for row, cause in survey.dead.items() if cause.declaration is _RULE]
    for rows in (rows for rows in survey.peers if np.isin(rows, marked).any()):
        band = survey.band(rows)
        for row, power in zip(rows, band.power_at(_SHARE_OF_TIME), strict=True):
            scores[row] = np.exp(np.interp(BAND_FREQS, band.freqs, np.log(power)))
        is_outside = (
            np.abs(BAND_FREQS[:, np.newaxis] - band.freqs).min(axis=1) > band.resolution
        )
        scores[np.ix_(rows, is_outside)] = np.nan
    return scores
