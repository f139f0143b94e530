"""What every method provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar

from .._recording import Recording, Verdict


class Method(ABC):
    """A frozen dataclass whose fields are the options, checked in ``__post_init__``."""

    # Whether the method takes Epochs and Evoked as well as Raw.
    takes_epochs: ClassVar[bool] = True
    # Whether it says when a channel is flat. If not, it judges each epoch on its own.
    finds_stretches: ClassVar[bool] = False
    # Whether it is given all channels of the picked types, to compare the picked with.
    needs_whole_types: ClassVar[bool] = False
    # The channel types that it scans by default, besides the data channels.
    more_types: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def judge(self, recording: Recording) -> Verdict:
        """Scan the recording without changing it."""
