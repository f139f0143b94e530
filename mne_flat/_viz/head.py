"""Show where on the head the affected sensors are."""

from __future__ import annotations

from typing import TYPE_CHECKING

import mne
import numpy as np

from .._findings.findings import Findings
from .._util.aliases import Floats, Ints
from .colors import COLORS, HEALTHY
from .lettering import legible

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# In head coordinates (m): the sphere that MNE assumes for a head that it cannot measure.
_SPHERE = (0.0, 0.0, 0.04, 0.095)
_MOST_LABELS = 12
# In metres on the map: closer than this, two names would overlap.
_NEAR = 0.03
_LABEL_POINTS = 7


def placed_sensors(findings: Findings) -> Ints:
    """Return the scanned channels that have a position."""
    placed: Ints = findings.picks[np.isfinite(findings.positions[findings.picks]).all(axis=1)]
    return placed


def draw_head(panel: Axes, findings: Findings, reasons: dict[str, str]) -> None:
    """Draw MNE's map of the sensors, and colour and name the affected ones."""
    picks = placed_sensors(findings)
    places = _draw_sensors(panel, findings.positions[picks])
    names = [findings.ch_names[pick] for pick in picks]
    hit = np.flatnonzero([name in reasons for name in names])
    panel.scatter(
        places[hit, 0],
        places[hit, 1],
        s=36,
        c=[COLORS[reasons[names[i]]] for i in hit],
        zorder=5,
        clip_on=False,
    )
    for number, index in enumerate(hit) if len(hit) <= _MOST_LABELS else ():
        # Sensors often share a place. The first name then goes above it, and the others below.
        n_near = (np.linalg.norm(places[hit[:number]] - places[index], axis=1) < _NEAR).sum()
        panel.annotate(
            legible(names[index]),
            places[index],
            (0, -4 - (_LABEL_POINTS + 1) * n_near if n_near else 5),
            textcoords="offset points",
            ha="center",
            fontsize=_LABEL_POINTS,
            parse_math=False,
            zorder=6,
            annotation_clip=False,
        )
    panel.set_title("Sensors")
    if len(hit) > 1:
        hint = "Neighbours that fail together\nmay share a cable or a board."
        panel.text(
            0.5,
            0,
            hint,
            transform=panel.transAxes,
            ha="center",
            va="top",
            fontsize=8,
            color="0.35",
        )


def _draw_sensors(panel: Axes, positions: Floats) -> Floats:
    """Let MNE draw the head, and return where it has put each sensor."""
    # A result keeps no Info, and the positions of all its types are in the head's frame.
    info = mne.create_info(len(positions), 1, "eeg")
    for channel, position in zip(info["chs"], positions, strict=True):
        channel["loc"][:3] = position
    mne.viz.plot_sensors(info, axes=panel, sphere=_SPHERE, show=False, verbose="error")
    dots = panel.collections[0]
    dots.set(sizes=[6], color=HEALTHY, linewidth=0)
    return np.asarray(dots.get_offsets(), float)
