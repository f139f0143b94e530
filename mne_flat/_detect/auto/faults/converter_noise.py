"""Channels that carry the noise of their converter and nothing else."""

from __future__ import annotations

import numpy as np

from ...._findings.findings import Cause
from ...._read.channels import MEG, is_optical
from ...._util.aliases import Bools, Floats, Ints
from ...measure.content import correlations
from ...measure.profile import FEW_STEPS, ONE_STEP
from ...weakness import SIZEABLE_MINORITY, far_below, is_plausible, outvoted
from ..survey import Survey
from .base import Fault, causes
from .constant import WHITE

# Healthy MEG sensors of one kind differ by a factor of 4; dead Artemis ones by 13.
_FAINT_RATIO = 1 / 8
# Where no converter steps show, as after a filter, it takes a wider gap, and to most of
# the peers: some healthy gradiometers share next to nothing with the others.
_FAINTER_RATIO = 1 / 30
_MOST_PEERS = 0.5
# A clean electrode among noisy ones shares their background to within this factor.
_SAME_BACKGROUND = 1 / 2
# A channel that follows another this closely is connected to something.
_CONNECTED = 0.5
# The largest of some hundred chance correlations stays below this many standard errors.
_CHANCE_SDS = 6.0
# Three or more channels that are equally coarse point to the converter, not to death.
_ARRAY_SIZE = 3
# In steps per SD, live peers must be at least three times finer.
_EQUALLY_COARSE = 1 / 3


class ConverterNoise(Fault):
    """Three rules, for ever more noise, each asking more of the comparison with peers."""

    @staticmethod
    def find_channels(survey: Survey) -> dict[int, Cause]:
        """Apply the rules "bare noise", "faint noise" and "isolated"."""
        found: dict[int, Cause] = {}
        for rows in survey.peers if survey.options.converter_noise else ():
            group = _Group(survey, rows)
            bare = group.bare()
            found |= group.faint(bare) | bare
        return found


class _Group:
    """Sensors of one kind. A matrix ``[i, j]`` compares sensor i with peer j."""

    def __init__(self, survey: Survey, rows: Ints) -> None:
        profile = survey.profile
        self.survey, self.rows, self.ch_type = survey, rows, survey.recording.types[rows[0]]
        self.level = survey.levels[rows]
        self.steps = profile.std[rows] / profile.quantum[rows]
        self.whiteness = profile.step_rms[rows] / profile.std[rows]
        self.finer = far_below(self.steps, _EQUALLY_COARSE)

    def bare(self) -> dict[int, Cause]:
        """Find white noise of about one step, unless the whole array is that coarse."""
        bare = (self.steps < ONE_STEP) & (self.whiteness > WHITE)
        if len(self.rows) >= _ARRAY_SIZE:
            bare &= (self.finer.mean(axis=1) >= SIZEABLE_MINORITY) | self._outvoted(self.finer)
        return self._causes(bare, "bare noise", std_in_steps=self.steps, limit=ONE_STEP)

    def faint(self, known: dict[int, Cause]) -> dict[int, Cause]:
        """Find sensors that are well below their peers, and follow none of them."""
        louder = far_below(self.level, _FAINT_RATIO)
        is_new = self.survey.live[self.rows] & ~np.isin(self.rows, list(known))
        if self.ch_type not in MEG:
            # Electrodes beside the reference hold little more than noise, and are healthy.
            louder[is_plausible(self.level, self.ch_type)] = False
        if is_optical(self.ch_type) or not (self._outvoted(louder) & is_new).any():
            return {}
        floor = self.survey.backgrounds(self.rows)
        link = correlations(self.survey.profile, self.rows).max(axis=1)
        numbers = {"relative_level": self.level / np.median(self.level), "correlation": link}

        # MEG sensors all see the same room, so one that shares nothing at all is dead even
        # if its converter is as noisy as their background.
        chance = _CHANCE_SDS / np.sqrt(self.survey.profile.samples[0].size)
        deaf = (link < chance) & (self.ch_type in MEG)
        much_louder = louder & far_below(self.level, _FAINTER_RATIO)
        much_louder &= far_below(floor, _FAINTER_RATIO)
        louder &= (far_below(floor, _SAME_BACKGROUND) | deaf[:, np.newaxis]) & self.finer
        digital = (self.steps < FEW_STEPS) & (link < _CONNECTED) & self._outvoted(louder)

        isolated = link < _CONNECTED * np.quantile(link, 0.75)
        isolated &= (much_louder.mean(axis=1) >= _MOST_PEERS) & self._outvoted(much_louder)
        return self._causes(
            isolated, "isolated", **numbers, limit=_FAINTER_RATIO
        ) | self._causes(
            digital, "faint noise", **numbers, std_in_steps=self.steps, limit=_FAINT_RATIO
        )

    def _outvoted(self, louder: Bools) -> Bools:
        return outvoted(louder, self.level, self.ch_type)

    def _causes(self, flags: Bools, rule: str, **numbers: Floats | float) -> dict[int, Cause]:
        return causes(self.rows, flags, "weak", rule, **numbers)
