"""Dropouts in which the last bit of the ADC still flickers."""

from dataclasses import replace

import numpy as np

from ...._findings import reasons
from ...._findings.rules import Rule, declare
from ...._findings.spans import STUCK, Spans
from ...._util import intervals
from ...._util.aliases import Floats
from ...measure.lines import leading
from ...measure.profile import FEW_STEPS, ONE_STEP, grid_step, row_quantile
from ...measure.runs import FlagRuns
from ...measure.tile import Tile
from ..survey import Survey
from .base import Fault
from .constant import ADC_NOISE, TWO_STEPS, jitter_threshold
from .held import longest_rest

# The screen looks at so many samples of the shortest segment. In a live signal they differ.
_LOOKS = 12

_RULE = declare(
    Rule(
        "flicker",
        reasons.STUCK,
        of_segment="{name} varied by only {range_in_steps:steps} for {length} (threshold: "
        "{limit:steps}).",
        measure="range_in_steps",
        option=ADC_NOISE,
    )
)


class Flicker(Fault):
    """Jitter about one value, for longer than any live signal rests."""

    rule = _RULE
    absorbs = True

    def __init__(self, survey: Survey) -> None:
        super().__init__(survey)
        profile, sfreq = survey.profile, survey.source.sfreq
        self._rest = longest_rest(sfreq)
        self._stride = self._rest // _LOOKS
        has_room = survey.live & (profile.spread > FEW_STEPS * profile.quantum)
        self._band = np.where(has_room, TWO_STEPS * profile.quantum, np.nan)[:, np.newaxis]
        self._runs = FlagRuns(np.full(len(has_room), _LOOKS - 1), STUCK)
        self._taken: list[Floats] = []
        self._last = np.full_like(self._band, np.nan)

    @staticmethod
    def is_wanted(survey: Survey) -> bool:
        """Tell whether runs are looked for at all."""
        return survey.options.min_duration is not None

    def screen_tile(self, tile: Tile) -> None:
        """Take a few samples, far apart."""
        self._taken.append(tile.samples[:, -tile.start % self._stride :: self._stride].copy())

    def add_block(self, start: int, block: Floats) -> None:
        """Compare each of the screened samples with the one before."""
        firsts, self._taken = np.hstack([self._last, np.vstack(self._taken)]), []
        self._runs.add(np.abs(np.diff(firsts)) < self._band)
        self._last = firsts[:, -1:]

    def find_spans(self, earlier: Spans) -> Spans:
        """Apply the rule "flicker"."""
        if not len(runs := self._runs.finish()):
            return runs
        runs = replace(runs, times=(runs.times - 1) * self._stride)
        # Exact runs keep their exact edges.
        half = self._rest // 2
        inner = replace(runs, times=runs.times + np.array([half, -half]) // 2)
        runs = runs[inner.overlap(earlier) < inner.lengths]

        level, quantum, spread, threshold = self._measure_middles(runs)
        jitters = spread < threshold * quantum
        runs = runs.by(_RULE, spread / quantum, threshold)[jitters]
        runs = self._to_their_edges(runs, level[jitters], ONE_STEP * quantum[jitters])
        return runs[runs.lengths >= self._rest]

    def _measure_middles(self, runs: Spans) -> tuple[Floats, Floats, Floats, Floats]:
        """Return the level, the quantization step, the range and the threshold for jitter."""
        level, spread, threshold = np.empty((3, len(runs)))
        quantum, width = self.survey.profile.quantum[runs.rows], self._rest // 2
        starts = runs.times.sum(axis=1) // 2 - width // 2
        for which, values in self.survey.source.snippets(runs.rows, starts, width):
            level[which], spread[which] = row_quantile(values, 0.5), np.ptp(values, axis=1)
            quantum[which] = np.fmin(quantum[which], grid_step(values))
            step_rms = np.sqrt((np.diff(values) ** 2).mean(axis=1))
            threshold[which] = jitter_threshold(step_rms, values.std(axis=1), quantum[which])
        return level, quantum, spread, threshold

    def _to_their_edges(self, runs: Spans, level: Floats, reach: Floats) -> Spans:
        """Walk outward from well inside each end, while the samples stay near the level."""
        count, (starts, stops) = len(runs), runs.times.T
        half, stride = self._rest // 2, self._stride
        level = np.tile(level, 2)
        reach = np.tile(reach, 2)
        within = np.empty(2 * count, np.int64)
        for which, outward in self.survey.source.outward(
            runs.rows, starts - stride, stops - half, half + stride
        ):
            within[which] = leading((np.abs(outward.T - level[which]) < reach[which]).T)
        times = intervals.pairs(starts + half - within[:count], stops - half + within[count:])
        return replace(runs, times=times)
