"""What the probes show of each channel, before the pass over all samples."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._findings.rules import Cause
from ..._read.channels import DELAYS, LIGHT, prep_thresholds
from ..._read.recording import Recording
from ..._read.source import Source
from ..._read.views import View
from ..._util import intervals
from ..._util.aliases import Bools, Floats, Ints
from ..measure.band import Band, measure_band
from ..measure.content import background, typical_steps
from ..measure.profile import FEW_STEPS, N_PROBES, ONE_STEP, Profile, row_quantile
from ..measure.rails import piled_rails
from ..weakness import FAINT_RATIO, SIZEABLE_MINORITY, is_dwarfed
from .options import Options


class Doubt(NamedTuple):
    """Why a row was proposed as dead, although it is not marked."""

    kind: str  # of its caution
    larger_rows: Ints  # those that it was compared with


@dataclass(frozen=True)
class Survey:
    """What is known of each row before the sweep, and all that a kind of fault is given.

    ``live`` and ``dead`` include the decisions of the faults that come earlier in FAULTS.
    """

    view: View
    options: Options
    usable: Ints  # the time that was probed
    profile: Profile
    is_auxiliary: Bools  # typed as an electrode, but measures something else
    dead: Mapping[int, Cause] = field(default_factory=dict)  # the rows found so far
    doubts: Mapping[int, Doubt] = field(default_factory=dict)  # proposed, and not confirmed
    # What ``band`` has measured, since several rules may propose the same channel.
    bands: dict[bytes, Band] = field(default_factory=dict)

    @property
    def recording(self) -> Recording:
        """The rows of the view."""
        return self.view.recording

    @property
    def source(self) -> Source:
        """The samples."""
        return self.recording.source

    @cached_property
    def live(self) -> Bools:
        """The sensors that are not known to be dead."""
        return ~self._flags(self.dead) & ~self.is_auxiliary

    @cached_property
    def peers(self) -> list[Ints]:
        """The rows with any signal, in groups whose levels can be compared."""
        varies = (self.live | self.dead_as("weak")) & (self.profile.spread > 0)
        varies &= ~np.isin(self.recording.types, DELAYS)
        # Relative to its mean, the noise of a channel without light would pass for
        # high-amplitude.
        varies &= ~self._flags(
            row for row, why in self.dead.items() if why.declaration.is_no_peer
        )
        return [
            rows for group in self.recording.coil_groups if len(rows := group[varies[group]])
        ]

    @cached_property
    def std_thresholds(self) -> Floats:
        """The SD below which a row is constant."""
        return prep_thresholds(self.recording.types, self.options.flat_threshold)

    @cached_property
    def levels(self) -> Floats:
        """The amplitudes by which rows are compared; light is relative to its mean."""
        light = np.hypot(self.profile.mean, self.profile.std)
        return self.profile.spread / np.where(np.isin(self.recording.types, LIGHT), light, 1)

    @cached_property
    def calm_spread(self) -> Floats:
        """Each row's SD, or that of the calm sensors of its kind if it is noisier."""
        return np.minimum(
            self.profile.spread, self.usual(self.profile.spread, SIZEABLE_MINORITY)
        )

    @cached_property
    def usual_spread(self) -> Floats:
        """For each row, the median SD of the live sensors of its kind."""
        return self.usual(self.profile.spread)

    @cached_property
    def rails(self) -> Floats:
        """Each row's lower and upper rail, NaN where the probes show none."""
        return piled_rails(self.profile)

    def dead_as(self, *reasons: str) -> Bools:
        """Flag the rows that are dead for one of these reasons."""
        return self._flags(row for row, cause in self.dead.items() if cause.reason in reasons)

    def backgrounds(self, rows: Ints) -> Floats:
        """Measure levels that line noise does not lift. This is costly."""
        measured = background(self.profile, rows, *self.recording.passband)
        return measured * self.levels[rows] / self.profile.spread[rows]

    def band(self, rows: Ints, n_windows: int = N_PROBES) -> Band:
        """Measure the physiological band in the usable time. Each window costs a read."""
        if (key := np.r_[rows, n_windows].tobytes()) not in self.bands:
            # Epochs meet in a step, so no window may reach from one into the next.
            edges = np.linspace(0, self.source.n_times, max(self.recording.n_epochs, 1) + 1)
            epochs = intervals.pairs(edges[:-1].round(), edges[1:].round())
            parts, passband = (
                intervals.intersect(self.usable, epochs)[0],
                self.recording.passband,
            )
            self.bands[key] = measure_band(self.source, rows, parts, passband, n_windows)
        return self.bands[key]

    def without_jumps(self, rows: Ints, larger: Bools) -> Bools:
        """Take from a matrix of larger peers those that owe their amplitude to a few jumps."""
        profile, levels = self.profile, self.levels[rows]
        steps = typical_steps(profile, rows) * levels / profile.spread[rows]
        # ADC noise takes large steps for its size. But beside peers that are too large for a
        # live sensor, a few steps are more likely a signal on a coarse ADC.
        dwarfed = is_dwarfed(levels[:, np.newaxis], levels, self.recording.types[rows[0]])
        size_in_steps = (profile.spread[rows] / profile.quantum[rows])[:, np.newaxis]
        is_resolved = size_in_steps > np.where(dwarfed, ONE_STEP, FEW_STEPS)
        is_as_large = (steps[:, np.newaxis] > FAINT_RATIO * steps) & is_resolved
        return np.asarray(larger & ~is_as_large)

    def usual(self, values: Floats, quantile: float = 0.5) -> Floats:
        """Give each row the median, or another quantile, over the live sensors of its kind."""
        usual = np.where(self.live, values, np.nan)
        for rows in self.recording.coil_groups:
            usual[rows] = row_quantile(usual[np.newaxis, rows], quantile)
        return usual

    def _flags(self, rows: Iterable[int]) -> Bools:
        flags = np.zeros(self.source.n_rows, bool)
        flags[list(rows)] = True
        return flags
