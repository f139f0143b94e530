"""Some rows of a block: few enough to stay in the processor's cache."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from ..._util.aliases import Floats
from .lines import window_bends

# Larger ones come from memory anew for each measure, and smaller ones cost more calls.
TILE_BYTES = 2 * 2**20


@dataclass(frozen=True)
class Tile:
    """Some rows of a block, with the measures that several kinds of fault share."""

    start: int
    rows: slice
    samples: Floats

    @cached_property
    def bends(self) -> Floats:
        """For each short window of samples, a number that is near zero on a straight line."""
        return window_bends(self.samples)


def cut_tiles(start: int, block: Floats) -> Iterator[Tile]:
    """Yield the tiles of a block."""
    step = max(TILE_BYTES // block[0].nbytes, 1)
    for first in range(0, len(block), step):
        yield Tile(start, slice(first, first + step), block[first : first + step])
