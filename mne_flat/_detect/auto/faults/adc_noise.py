"""Channels that carry the noise of their ADC and nothing else."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...._findings import reasons
from ...._findings.rules import Bar, Rule, declare
from ...._read.channels import MEG, is_optical
from ...._util.aliases import Bools, Floats, Ints
from ...measure.content import CONNECTED, correlations
from ...measure.profile import FEW_STEPS, ONE_STEP, WHITE
from ...weakness import FAINT_RATIO, far_below, is_plausible, is_suspect
from ..options import SEVERAL_CHANNELS
from ..survey import Survey
from .base import Fault, Proposal, propose
from .constant import ADC_NOISE

# Where no quantization steps show, as after a filter, it takes a wider gap, and to most of
# the peers: some healthy gradiometers share next to nothing with the others.
_FAINTER_RATIO = 1 / 30
# A clean electrode among noisy ones shares their background to within this factor.
_SAME_BACKGROUND = 1 / 2
# The largest of some hundred chance correlations stays below this many standard errors.
_CHANCE_SDS = 6.0
# In steps per SD, live peers must be at least three times finer.
_EQUALLY_COARSE = 1 / 3
# White noise with an SD below this many steps holds no signal, however large a step is. Unused
# inputs have 0.5 to 0.7, and the common-mode channel of a headset has 1.2.
_FLICKER_STEPS = 1.0

_BARE_NOISE = declare(
    Rule(
        "bare noise",
        reasons.WEAK,
        of_channel="{name} contains only white noise, with an SD of {std_in_steps:steps} "
        "(threshold: {limit:steps}).",
        criterion="contained only white noise with an SD below {limit:steps}",
        option=ADC_NOISE,
        bar=Bar("std_in_steps", "SD (quantization steps)"),
    )
)
_FAINT_NOISE = declare(
    Rule(
        "faint noise",
        reasons.WEAK,
        of_channel="{name} contains only noise, with an SD of {std_in_steps:steps}. Its "
        "amplitude is below {limit:fraction} of that of many channels of its type, and its "
        "largest correlation with any of them is {correlation:.2f}.",
        criterion="contained only ADC noise, below {limit:fraction} of the amplitude of other "
        "channels,",
        option=ADC_NOISE,
    )
)
_ISOLATED = declare(
    Rule(
        "isolated",
        reasons.WEAK,
        of_channel="{name} has an amplitude below {limit:fraction} of that of most channels "
        "of its type, and its largest correlation with any of them is {correlation:.2f}.",
        criterion="had less than {limit:fraction} of the amplitude of most other channels, did "
        "not correlate with them,",
        option=ADC_NOISE,
    )
)


class AdcNoise(Fault):
    """Finds channels with ADC noise alone. More noise needs a clearer comparison."""

    rule = _BARE_NOISE

    @staticmethod
    def find_channels(survey: Survey) -> Iterator[Proposal]:
        """Apply the rules "bare noise", "faint noise" and "isolated"."""
        for rows in survey.peers:
            group = _Group(survey, rows)
            flicker, bare = group.bare_noise()
            yield from (flicker, bare)
            is_open = survey.live[rows] & ~np.isin(rows, list(bare.causes))
            if (is_suspect(group.larger) & is_open).any():
                yield group.faint_noise()
                yield group.isolated()


class _Group:
    """Sensors of one kind. A matrix ``[i, j]`` compares sensor i with peer j."""

    def __init__(self, survey: Survey, rows: Ints) -> None:
        profile = survey.profile
        self.survey, self.rows, self.ch_type = survey, rows, survey.recording.types[rows[0]]
        self.level = survey.levels[rows]
        self.steps = profile.std[rows] / profile.quantum[rows]
        self.is_white = profile.step_rms[rows] > WHITE * profile.std[rows]
        self.finer = far_below(self.steps, _EQUALLY_COARSE)
        self.larger = far_below(self.level, FAINT_RATIO) & (not is_optical(self.ch_type))
        if self.ch_type not in MEG:
            # Electrodes beside the reference hold little more than noise, and are healthy.
            self.larger[is_plausible(self.level, self.ch_type)] = False

    @cached_property
    def background(self) -> Floats:
        return self.survey.backgrounds(self.rows)

    @cached_property
    def link(self) -> Floats:
        """Each sensor's strongest correlation with another."""
        strongest: Floats = correlations(self.survey.profile, self.rows).max(axis=1)
        return strongest

    def bare_noise(self) -> Iterator[Proposal]:
        """Find white noise of about one step, unless the whole array is that coarse."""
        bare = (self.steps < ONE_STEP) & self.is_white
        if len(self.rows) >= SEVERAL_CHANNELS:
            bare &= is_suspect(self.finer)
        is_flicker = bare & (self.steps < _FLICKER_STEPS)
        numbers: dict[str, Floats | float] = {"std_in_steps": self.steps, "limit": ONE_STEP}
        yield propose(self.rows, is_flicker, _BARE_NOISE, **numbers)
        yield propose(self.rows, bare, _BARE_NOISE, **numbers).if_lifeless("coarse")

    def faint_noise(self) -> Proposal:
        """Find sensors of a few steps that are well below their peers, and follow none."""
        # MEG sensors all see the same room, so one that shares nothing at all is dead even
        # if its ADC is as noisy as their background.
        chance = _CHANCE_SDS / np.sqrt(self.survey.profile.samples[0].size)
        shares_nothing = (self.link < chance) & (self.ch_type in MEG)
        lacks_background = far_below(self.background, _SAME_BACKGROUND)
        larger = self.larger & self.finer & (lacks_background | shares_nothing[:, np.newaxis])
        flags = (self.steps < FEW_STEPS) & (self.link < CONNECTED)
        return self._propose(
            flags, _FAINT_NOISE, larger, std_in_steps=self.steps, limit=FAINT_RATIO
        )

    def isolated(self) -> Proposal:
        """Find sensors that are far below most peers, and hardly follow them."""
        larger = self.larger & far_below(self.level, _FAINTER_RATIO)
        larger &= far_below(self.background, _FAINTER_RATIO)
        flags = self.link < CONNECTED * np.quantile(self.link, 0.75)
        flags &= 2 * larger.sum(axis=1) >= len(self.rows)
        return self._propose(flags, _ISOLATED, larger, limit=_FAINTER_RATIO)

    def _propose(
        self, flags: Bools, rule: Rule, larger: Bools, **numbers: Floats | float
    ) -> Proposal:
        return propose(
            self.rows,
            flags & is_suspect(larger),
            rule,
            relative_level=self.level / np.median(self.level),
            correlation=self.link,
            **numbers,
        ).if_lifeless("small", larger, self.survey.without_jumps(self.rows, larger))
