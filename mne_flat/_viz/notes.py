"""Write notes between a panel and its title, where no data can be."""

from __future__ import annotations

import re
import textwrap
from typing import TYPE_CHECKING, Any

from .style import legible

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# By this, a later call knows the notes of a panel and the room that was made for them.
_GROUP = "mne-flat-note"
_COLOR = "#9c2a00"
# In font sizes: the height of a line, a generous width of a letter, and the gap to the panel.
_LINE_HEIGHT, _CHARACTER_WIDTH, _GAP = 1.4, 0.6, 0.3
_POINTS_PER_INCH = 72


def write_note(panel: Axes, lines: list[str], color: Any = None) -> None:
    """Add a note below any earlier ones, in the font that Matplotlib's settings give."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.text import Annotation

    small = FontProperties(size="small").get_size_in_points()
    size = min(small, panel.title.get_fontproperties().get_size_in_points())
    width = panel.bbox.width / panel.figure.dpi * _POINTS_PER_INCH
    columns = max(int(width / (_CHARACTER_WIDTH * size)), 1)
    panel.annotate(
        "\n".join(part for line in lines for part in _wrap(legible(line), columns)),
        (0, 1),
        (0, 0),
        xycoords="axes fraction",
        textcoords="offset points",
        va="bottom",
        color=_COLOR if color is None else color,
        fontsize=size,
        parse_math=False,
        gid=_GROUP,
    )
    height = _GAP * size
    for note in reversed(list(panel.texts)):
        if isinstance(note, Annotation) and note.get_gid() == _GROUP:
            note.xyann = (0, height)
            n_lines = note.get_text().count("\n") + 1
            height += n_lines * _LINE_HEIGHT * note.get_fontproperties().get_size_in_points()
    _make_room(panel, height)


def _make_room(panel: Axes, points: float) -> None:
    """Add an empty inset, above which Matplotlib keeps the title, even one set later."""
    from matplotlib.transforms import ScaledTranslation

    lift = ScaledTranslation(0, points / _POINTS_PER_INCH, panel.figure.dpi_scale_trans)
    inset = panel.inset_axes((0, 0.99, 1, 0.01), transform=panel.transAxes + lift, gid=_GROUP)
    inset.set(navigate=False, xticks=[], yticks=[], frame_on=False)
    inset.xaxis.set_ticks_position("bottom")


def _wrap(line: str, columns: int) -> list[str]:
    """Break after punctuation if possible, so that a name stays in one piece."""
    parts = [""]
    for phrase in re.split(r"(?<=[,:;.]) ", line):
        if len(joined := f"{parts[-1]} {phrase}".strip()) <= columns:
            parts[-1] = joined
        else:
            parts += textwrap.wrap(phrase, columns)
    return list(filter(None, parts))
