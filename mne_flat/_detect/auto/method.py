"""Weigh dead channels, flat stretches and outages into one verdict."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ..._findings.findings import Gauge, Outage
from ..._findings.spans import NON_FINITE, REASONS, SATURATED, Spans
from ..._read.annotations import FLAT_LABEL, NAN_LABEL, bad_time
from ..._read.channels import all_types, may_be_reference, prep_limits
from ..._read.recording import Recording
from ..._read.sidecars import declared_references
from ..._util import intervals
from ..._util.aliases import Bools, Floats, Ints
from ..._util.checks import check_by_type, check_channels, check_flags, check_number
from ..measure.profile import Profile, measure_profile
from ..method import Method, RowFindings
from ..weakness import WEAK_RATIO
from .dead import ALIVE, find_dead, is_zero, relative_levels
from .outages import find_outages, not_annotated, outage_times, trim
from .quiet import QUIET_RATIO
from .sweep import Sweep, sweep

# As in MNE's annotate_amplitude: beyond this, losing the channel is the smaller loss.
BAD_PERCENT = 5.0

_GAUGES = (
    Gauge("% of time flat", "flat_percent", "flat_percent_limit"),
    Gauge("Amplitude / median of its type", "relative_level", "relative_level_limit", log=True),
)


@dataclass(frozen=True)
class Auto(Method):
    """The options of ``method="auto"``, which :func:`mne_flat.scan` describes."""

    finds_spans: ClassVar[bool] = True
    needs_whole_types: ClassVar[bool] = True

    bad_percent: float | None = BAD_PERCENT
    min_duration: float | str | None = "auto"
    quiet_ratio: float | None = QUIET_RATIO
    weak_ratio: float | None = WEAK_RATIO
    flat_threshold: float | Mapping[str, float] | None = None
    converter_noise: bool = True
    non_finite: bool = True
    outages: bool = True
    reference: str | Sequence[str] | bool | None = None
    pad: float = 0.0
    min_gap: float = 0.0

    def __post_init__(self) -> None:
        for name, most in ("bad_percent", 100), ("quiet_ratio", 1), ("weak_ratio", 1):
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name), most=most)
        if self.min_duration not in ("auto", None):
            check_number('min_duration, unless "auto" or None,', self.min_duration)
        check_by_type("flat_threshold", self.flat_threshold, all_types())
        check_number("pad", self.pad)
        check_number("min_gap", self.min_gap)
        check_flags(
            converter_noise=self.converter_noise,
            non_finite=self.non_finite,
            outages=self.outages,
        )

    def judge(self, recording: Recording) -> RowFindings:
        """Scan the recording."""
        source = recording.source
        candidates = self._reference_candidates(recording)
        annotated = bad_time(recording.raw)
        if intervals.lengths(annotated).sum() == source.n_times:
            return RowFindings({}, {"ch_names": recording.names}, ())
        # Measuring as if our own annotations were absent makes a second find see what
        # the first saw. They only hide findings, further down.
        foreign = bad_time(recording.raw, ignore=(FLAT_LABEL, NAN_LABEL))
        usable = intervals.complement(foreign, source.n_times)
        profile, dead = self._probe(recording, usable)
        swept = self._sweep(recording, profile, dead == ALIVE, foreign)

        outages = self._outages(recording, swept, dead, foreign, usable)
        if len(rest := intervals.subtract(usable, outage_times(outages))[0]) and outages:
            # The jump into an outage can make a dead channel look alive.
            profile, dead = self._probe(recording, rest)
        live_types = set(np.array(recording.types)[dead == ALIVE])
        outages = [outage for outage in outages if live_types & set(outage.ch_types)]
        down = outage_times(outages)
        found = trim(
            swept.spans,
            intervals.merge(np.r_[down, annotated]),
            swept.shortest,
            source.sfreq,
        )

        usable_samples = intervals.lengths(usable).sum() - intervals.lengths(down).sum()
        railed = swept.railed - intervals.lengths(down).sum()
        reasons, percent = self._condemn(dead, found, railed, usable_samples)
        relative = relative_levels(recording, profile, dead)
        references = candidates & is_zero(recording, profile, dead) & (reasons == ALIVE).any()
        reasons[references] = ALIVE
        percent[references] = relative[references] = np.nan
        # A channel that is dead throughout is one finding, not a list of scraps.
        whole = np.flatnonzero((dead != ALIVE) & (reasons == dead))
        found = Spans.join(
            found[~np.isin(found.rows, whole) & ~references[found.rows]],
            Spans.of(whole, [0, source.n_times], reasons[whole]),
        )
        return RowFindings(
            reasons={
                int(row): REASONS[reasons[row]] for row in np.flatnonzero(reasons != ALIVE)
            },
            scores=self._scores(recording, profile, swept, percent, relative),
            gauges=_GAUGES,
            spans=found,
            outages=not_annotated(outages, annotated),
            references=tuple(np.flatnonzero(references).tolist()),
            pad=round(self.pad * source.sfreq),
            min_gap=round(self.min_gap * source.sfreq),
        )

    def _reference_candidates(self, recording: Recording) -> Bools:
        if self.reference is False:
            return np.zeros(recording.source.n_rows, bool)
        named = check_channels("reference", self.reference, recording.info["ch_names"])
        if recording.path is not None:
            named += declared_references(recording.path, recording.info["ch_names"])
        return may_be_reference(recording.info, named)[recording.picks]

    def _limits(self, recording: Recording) -> Floats:
        return prep_limits(recording.types, self.flat_threshold)

    def _probe(self, recording: Recording, usable: Ints) -> tuple[Profile, Ints]:
        profile = measure_profile(recording.source, usable)
        limits, ratio = self._limits(recording), self.weak_ratio or 0
        return profile, find_dead(recording, profile, limits, ratio, self.converter_noise)

    def _sweep(
        self, recording: Recording, profile: Profile, live: Bools, unusable: Ints
    ) -> Sweep:
        duration = np.inf if self.min_duration is None else self.min_duration
        fixed = None if isinstance(duration, str) else duration
        swept = sweep(recording, profile, live, unusable, fixed, self.quiet_ratio or 0)
        wanted = (swept.spans.reasons != NON_FINITE) | self.non_finite
        return replace(swept, spans=swept.spans[wanted])

    def _outages(
        self, recording: Recording, swept: Sweep, dead: Ints, foreign: Ints, usable: Ints
    ) -> list[Outage]:
        if not self.outages:
            return []
        found = swept.spans.outside(foreign)
        # A channel that the user marked may run on through a pause with its own noise.
        # One that is ever flat stays a witness, or our own marks would change the answer.
        never_flat = found.totals(len(dead)) + swept.railed == 0
        ignored = never_flat & np.isin(recording.names, recording.info["bads"])
        return find_outages(recording, found, (dead == ALIVE) & ~ignored, usable)

    def _condemn(
        self, dead: Ints, found: Spans, railed: Ints, usable_samples: int
    ) -> tuple[Ints, Floats]:
        """Return each row's reason, or ALIVE, and the percentage of time it is flat."""
        samples = np.zeros((len(dead), len(REASONS)))
        np.add.at(samples, (found.rows, found.reasons), found.lengths)
        # Touches of a rail that are too brief to be stretches count too, but only once.
        samples[:, SATURATED] += np.maximum(railed - samples.sum(axis=1), 0)
        percent = 100 * samples.sum(axis=1) / max(usable_samples, 1)
        limit = np.inf if self.bad_percent is None else self.bad_percent
        reasons = np.select(
            [samples[:, NON_FINITE] > 0, dead != ALIVE, (percent >= limit) & (percent > 0)],
            [NON_FINITE, dead, samples.argmax(axis=1)],
            ALIVE,
        )
        return reasons, np.where(dead == ALIVE, percent, 100.0)

    def _scores(
        self,
        recording: Recording,
        profile: Profile,
        swept: Sweep,
        percent: Floats,
        relative: Floats,
    ) -> dict[str, NDArray[Any]]:
        return {
            "ch_names": recording.names,
            "flat_percent": percent,
            "flat_percent_limit": np.full(len(percent), self.bad_percent, float),
            "relative_level": relative,
            "relative_level_limit": np.full(len(percent), self.weak_ratio, float),
            "std": profile.std,
            "std_limit": self._limits(recording),
            "converter_steps": profile.std / profile.quantum,
            "min_duration": swept.shortest / recording.source.sfreq,
        }
