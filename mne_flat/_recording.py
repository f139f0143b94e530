"""What a method is given, and what it gives back."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _intervals
from ._channels import group_by, sensor_kinds
from ._source import Source
from ._stretches import Stretches
from ._types import Bools, Ints

if TYPE_CHECKING:
    from mne import Info
    from mne.io import BaseRaw

FLAT_LABEL = "BAD_flat"
NAN_LABEL = "BAD_NAN"


@dataclass(frozen=True)
class Recording:
    """The picked channels of a Raw, an Evoked or epochs. A *row* counts those alone."""

    info: Info
    picks: Ints
    source: Source
    tmin: float = 0.0
    raw: BaseRaw | None = None
    path: Path | None = None  # of the file, by which its BIDS sidecars are found

    @cached_property
    def names(self) -> NDArray[np.str_]:
        """The name of each row."""
        return np.array(self.info["ch_names"])[self.picks]

    @cached_property
    def types(self) -> list[str]:
        """The channel type of each row."""
        return list(self.info.get_channel_types(self.picks))

    @cached_property
    def groups(self) -> list[Ints]:
        """The rows of each channel type."""
        return group_by(self.types)

    @cached_property
    def coil_groups(self) -> list[Ints]:
        """The rows of each kind of sensor, whose levels can be compared."""
        kinds = sensor_kinds(self.info)
        return group_by([kinds[pick] for pick in self.picks])


def bad_time(raw: BaseRaw | None, *, ignore: Iterable[str] = ()) -> Ints:
    """Return the merged samples under BAD annotations."""
    return _intervals.merge(annotated(raw, ["bad"], ignore))


def annotated(raw: BaseRaw | None, prefixes: Iterable[str], ignore: Iterable[str] = ()) -> Ints:
    """Return the samples of the annotations with these prefixes, rounded as by MNE."""
    if raw is None:
        return _intervals.pairs()
    prefixes, ignore = tuple(prefix.lower() for prefix in prefixes), tuple(ignore)
    notes = raw.annotations
    wanted = [
        index
        for index, label in enumerate(notes.description)
        if label.lower().startswith(prefixes) and label not in ignore
    ]
    onsets = notes.onset[wanted] - raw.first_time
    edges = np.round(np.array([onsets, onsets + notes.duration[wanted]]) * raw.info["sfreq"])
    return _intervals.pairs(*edges.clip(0, raw.n_times))


class Outage(NamedTuple):
    """A stretch in which the live channels of some types are flat together."""

    start: int
    stop: int
    reason: int
    ch_types: tuple[str, ...]


class Gauge(NamedTuple):
    """The keys of a score and its limit, and how to draw them."""

    label: str
    score: str
    limit: str
    log: bool = False


@dataclass(frozen=True)
class Verdict:
    """A method's findings, by row."""

    reasons: dict[int, str]
    scores: dict[str, NDArray[Any]]
    gauges: tuple[Gauge, ...]
    stretches: Stretches = field(default_factory=Stretches)
    outages: tuple[Outage, ...] = ()
    references: tuple[int, ...] = ()
    noisy: tuple[int, ...] = ()
    # What could not be judged, and doubts that are not marked.
    cautions: tuple[str, ...] = ()
    # How stretches become annotations, in samples.
    pad: int = 0
    min_gap: int = 0

    def restrict(self, keep: Bools) -> Verdict:
        """Keep some rows, and number them anew. All scores must be by row."""
        new = (np.cumsum(keep) - 1).tolist()
        stretches = self.stretches[keep[self.stretches.rows]]
        return replace(
            self,
            reasons={new[row]: why for row, why in self.reasons.items() if keep[row]},
            scores={key: values[keep] for key, values in self.scores.items()},
            stretches=replace(stretches, rows=np.array(new)[stretches.rows]),
            references=tuple(new[row] for row in self.references if keep[row]),
            noisy=tuple(new[row] for row in self.noisy if keep[row]),
        )
