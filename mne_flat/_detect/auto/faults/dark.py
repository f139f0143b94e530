"""fNIRS channels without light: throughout, or for a while, as when the cap comes off."""

from collections.abc import Iterator

import numpy as np

from ...._findings import reasons
from ...._findings.rules import Bar, Rule, declare
from ...._findings.spans import WEAK, Spans
from ...._read.channels import LIGHT
from ...._util.aliases import Bools, Floats
from ...measure.content import has_peak, typical_steps
from ...measure.profile import Profile, row_quantile
from ...measure.runs import FlagRuns
from ..options import QUORUM
from ..survey import Survey
from .base import Fault, Proposal, propose
from .held import SHORTEST_RUN

# Light lies at least so many of its SDs above zero. A detector's noise alone reaches 2.3, and
# a channel at 5 can still show a pulse.
_LIT = 3.0
# Of the usual light. A movement leaves a tenth or more, and a loose optode a thousandth.
_DARK = 0.01
# The SD of white noise, over its median step from one sample to the next.
_SD_PER_STEP = 1.05
# In SDs of the noise, above zero: a dark channel stays below, unless stray light falls on it.
_FLASH = 2.5 * _LIT
# An intensity that is present for most of the time has a mean above this fraction of it.
_STEADY_LEVEL = 0.5

_RULE = declare(
    Rule(
        "dark",
        reasons.WEAK,
        of_channel="{name} is dark for most of the recording. Its intensity is "
        "{level_in_sds:number} times the SD of its noise (threshold: {limit:number}), and it "
        "shows no pulse.",
        criterion="had no pulse and an intensity below {limit:number} times the SD of "
        "the noise,",
        of_segment="{name} fell to {relative_light:fraction} of its usual intensity for "
        "{length} (threshold: {limit:fraction}).",
        measure="relative_light",
        bar=Bar("level_in_sds", "Intensity / SD of the noise", is_always_shown=True),
        picture="from zero",
        advice_if_all_bad="No light reached the detectors. Check the cap and the sources.",
        is_no_peer=True,
    )
)


class Dark(Fault):
    """Finds channels whose light is no more than the noise of their detector."""

    def __init__(self, survey: Survey) -> None:
        super().__init__(survey)
        profile, is_light = survey.profile, np.isin(survey.recording.types, LIGHT)
        self._rows = np.flatnonzero(survey.live & is_light & _is_lit(profile))
        self._runs = FlagRuns(np.full(len(is_light), SHORTEST_RUN), WEAK)

    @staticmethod
    def is_wanted(survey: Survey) -> bool:
        """Follow the option ``quiet_ratio``."""
        has_light = not set(LIGHT).isdisjoint(survey.recording.types)
        return has_light and bool(survey.options.quiet_ratio)

    @staticmethod
    def find_channels(survey: Survey) -> Iterator[Proposal]:
        """Propose the channels that hold noise alone in most probes."""
        if not Dark.is_wanted(survey):
            return
        recording, profile = survey.recording, survey.profile
        # The late gates of a healthy time-domain channel count hardly any photons.
        is_light = np.isin(recording.types, [x for x in LIGHT if "gated" not in x])
        # A high-pass or a baseline takes the level away, and leaves negative values.
        is_as_recorded = recording.raw is not None and not recording.passband[0]
        has_level = is_as_recorded | (profile.low >= 0)
        is_dim = profile.offset < _LIT * profile.step_rms
        evaluated = np.flatnonzero(survey.live & is_light & has_level)
        if not len(rows := evaluated[is_dim[evaluated]]):
            return
        noise = _SD_PER_STEP * typical_steps(profile, rows)
        levels = (
            np.abs([row_quantile(profile.samples[row], 0.5) for row in rows]) / noise[:, None]
        )
        level = row_quantile(levels, 0.5)
        is_dark = level < _LIT
        for index in np.flatnonzero(is_dark):
            is_dark[index] = _is_bare_noise(survey, rows[index], noise[index])
        if is_dark.sum() >= QUORUM * len(evaluated):
            # The cap may have been taken off early, and then the lit time is the experiment.
            is_dark &= row_quantile(levels, 1) < _LIT
        if not _is_lit(profile)[evaluated].any() and is_dark.sum() < QUORUM * len(evaluated):
            # Live channels have no level either, so the mean has been subtracted.
            is_dark &= profile.low[rows] >= 0
        in_sds = np.full(survey.source.n_rows, np.inf)
        in_sds[rows[is_dark]] = level[is_dark]
        for peers in survey.peers:
            numbers: dict[str, Floats | float] = {"level_in_sds": in_sds[peers], "limit": _LIT}
            proposal = propose(peers, in_sds[peers] < _LIT, _RULE, **numbers)
            yield proposal.if_lifeless("dim", is_for_size=False)

    def add_block(self, start: int, block: Floats) -> None:
        """Take the next block. Devices write NaN where there is too little light."""
        thresholds = _DARK * self.survey.profile.offset[self._rows, np.newaxis]
        self._runs.add(~(np.abs(block[self._rows]) >= thresholds), self._rows)

    def find_spans(self, earlier: Spans) -> Spans:
        """Return the time in which a lit channel has lost its light."""
        runs = self._runs.finish().without(earlier)
        light = np.abs(self.survey.source.values_at(runs.rows, runs.times.sum(axis=1) // 2))
        return runs.by(_RULE, light / self.survey.profile.offset[runs.rows], _DARK)


def _is_lit(profile: Profile) -> Bools:
    """Flag the rows that lie well above zero. A demeaned drift lies as often below."""
    is_far_from_zero = profile.offset > _LIT * profile.spread
    return is_far_from_zero & (np.abs(profile.mean) > _STEADY_LEVEL * profile.offset)


def _is_bare_noise(survey: Survey, row: int, noise: float) -> bool:
    """Tell whether a row shows no pulse or other wave, in the probes without a flash."""
    probes = survey.profile.samples[row]
    probes = probes[np.fmax.reduce(np.abs(probes), axis=1) < _FLASH * noise]
    return len(probes) > 0 and not has_peak(probes, survey.source.n_times)
