"""What a method is given."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from .._util.aliases import Bools, Floats, Ints
from .._util.mne_internals import stored_rates
from .annotations import FLAT_LABEL, NAN_LABEL, bad_time, is_called
from .channels import group_by, sensor_kinds, types_of
from .source import Source

if TYPE_CHECKING:
    from mne import Info
    from mne.io import BaseRaw


@dataclass(frozen=True)
class Recording:
    """The picked channels of a Raw, an Evoked or epochs. A *row* counts those alone."""

    info: Info
    picks: Ints
    whole: Source  # of all channels
    tmin: float = 0.0
    raw: BaseRaw | None = None
    path: Path | None = None  # of the file, by which its BIDS sidecars are found
    selection: tuple[int, ...] | None = None  # of Epochs
    # Flags over the Raw's annotations. The time under those is scanned although they are BAD.
    ignored_annotations: Bools | None = None
    # Whether one NaN makes a channel bad. If not, NaN counts as any other flat time.
    nan_is_fatal: bool = True

    @classmethod
    def from_raw(cls, raw: BaseRaw, picks: Ints) -> Recording:
        """Open some channels of a Raw."""
        return cls(raw.info, picks, Source.from_raw(raw), raw=raw)

    @property
    def n_epochs(self) -> int:
        """The number of epochs, and 0 for a Raw or an Evoked."""
        return len(self.selection or ())

    @cached_property
    def source(self) -> Source:
        """The samples of the rows."""
        return self.whole.select(self.picks)

    @cached_property
    def rejected(self) -> Ints:
        """The time under BAD annotations, in which nothing is reported."""
        return bad_time(self.raw, self.ignored_annotations)

    @property
    def rejected_by_others(self) -> Ints:
        """The time under BAD annotations other than BAD_flat and BAD_NAN.

        A scan measures all other time, so that a second find learns what the first did.
        """
        if self.raw is None:
            return self.rejected
        ours = is_called(self.raw, FLAT_LABEL, NAN_LABEL)
        return bad_time(
            self.raw,
            ours if self.ignored_annotations is None else ours | self.ignored_annotations,
        )

    @cached_property
    def rates(self) -> Floats:
        """The rate at which each row was stored."""
        if self.raw is None:
            return np.full(len(self.picks), self.info["sfreq"])
        return stored_rates(self.raw)[self.picks]

    @property
    def passband(self) -> tuple[float, float]:
        """The frequencies that the samples can hold."""
        return self.info["highpass"], min(self.info["lowpass"], self.whole.sfreq / 2)

    @cached_property
    def names(self) -> NDArray[np.str_]:
        """The name of each row."""
        return np.array(self.info["ch_names"])[self.picks]

    @cached_property
    def types(self) -> list[str]:
        """The channel type of each row."""
        return [self.all_types[pick] for pick in self.picks]

    @cached_property
    def all_types(self) -> list[str]:
        """The type of each channel, picked or not."""
        return types_of(self.info)

    @cached_property
    def groups(self) -> list[Ints]:
        """The rows of each channel type."""
        return group_by(self.types)

    @cached_property
    def coil_groups(self) -> list[Ints]:
        """The rows of each kind of sensor, whose levels can be compared."""
        kinds = sensor_kinds(self.info)
        return group_by([kinds[pick] for pick in self.picks])
