"""The note by which a panel names the channels that it leaves out."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from .._util.log import count, listing
from .lettering import legible

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FLAT, BAD, REFERENCE = "flat sensor", "bad channel", "reference"

_MOST_NAMES = 6
_NOTE_POINTS = 9
_NOTE_COLOR = "#9c2a00"
# In font sizes: the height of a line, and a generous width of a character.
_LINE_HEIGHT = 1.4
_CHARACTER_WIDTH = 0.6
_GAP_POINTS = 3


class Omission(NamedTuple):
    """A channel that is not drawn, as FLAT, BAD or REFERENCE."""

    name: str
    ch_type: str
    kind: str


def describe(left_out: Sequence[Omission]) -> list[str]:
    """Write a line for each kind of omission."""
    groups = {
        kind: [o.name for o in left_out if o.kind == kind] for kind in (FLAT, BAD, REFERENCE)
    }
    heads = {kind: f"{count(len(names), kind)} excluded" for kind, names in groups.items()}
    if groups[FLAT]:
        # It may be flat too: a spectrum does not show a channel that is so part of the time.
        heads[BAD] = f"{len(groups[BAD])} more marked bad and excluded"
    return [
        f"{heads[kind]}: {listing(names, _MOST_NAMES)}"
        for kind, names in groups.items()
        if names
    ]


def write_note(panel: Axes, lines: list[str]) -> None:
    """Write between the panel and its title, where no data can be."""
    for text in panel.texts:
        # MNE's hover label shows channel names.
        text.set_parse_math(False)
    if not lines:
        return
    points = panel.bbox.width / panel.figure.dpi * 72
    columns = max(int(points / (_CHARACTER_WIDTH * _NOTE_POINTS)), 1)
    wrapped = [part for line in lines for part in _wrap(legible(line), columns)]
    panel.annotate(
        "\n".join(wrapped),
        (0, 1),
        (0, _GAP_POINTS),
        xycoords="axes fraction",
        textcoords="offset points",
        va="bottom",
        color=_NOTE_COLOR,
        fontsize=_NOTE_POINTS,
        parse_math=False,
    )
    pad = 2 * _GAP_POINTS + len(wrapped) * _LINE_HEIGHT * _NOTE_POINTS
    panel.set_title(panel.get_title(), pad=pad)


def _wrap(line: str, columns: int) -> list[str]:
    """Break after punctuation if possible, so that a name stays in one piece."""
    parts = [""]
    for phrase in re.split(r"(?<=[,:;.]) ", line):
        if len(joined := f"{parts[-1]} {phrase}".strip()) <= columns:
            parts[-1] = joined
        else:
            parts += textwrap.wrap(phrase, columns)
    return list(filter(None, parts))
