"""The figure that shows when each sensor failed in a study."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._findings.findings import Findings
from .colors import COLORS
from .lettering import legible

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The table beside the figure has them all.
MOST_SENSORS = 40
# What fits along the axis. With more recordings than that, only some are named.
_MOST_LABELS, _LABEL_LETTERS = 30, 32
_STATES = {
    "not scanned": "white",
    "live": "#e4e4e4",
    "briefly flat": COLORS["flat"],
    "bad": COLORS["saturated"],
}


def plot_sensor_history(names: Sequence[str], scans: Mapping[str, Findings]) -> Figure:
    """Draw sensors against recordings: in order of date, and those without one last."""
    import matplotlib.pyplot as plt
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    dates = {label: scan.origin.meas_date or "no date" for label, scan in scans.items()}
    order, names = sorted(scans, key=dates.__getitem__), names[:MOST_SENSORS]
    states = np.zeros((len(names), len(order)))
    for column, scan in enumerate(scans[label] for label in order):
        briefly = [scan.ch_names[row] for row in np.unique(scan.spans.rows)]
        for state, own in enumerate(
            (list(scan.scores["ch_names"]), briefly, list(scan.reasons)), 1
        ):
            states[np.isin(names, own), column] = state

    is_few = len(order) <= _MOST_LABELS
    figure, panel = plt.subplots(figsize=(10, 3 + 0.2 * len(names)), layout="constrained")
    colors = ListedColormap(list(_STATES.values()))
    panel.pcolormesh(
        states, cmap=colors, vmin=-0.5, vmax=len(_STATES) - 0.5, edgecolor="w", lw=0.5 * is_few
    )
    # An outline keeps one recording visible among thousands.
    rows, columns = np.nonzero(states > 1)
    tints = colors(states[rows, columns].astype(int))
    panel.vlines(columns + 0.5, rows + 0.05, rows + 0.95, colors=tints, lw=0.6)
    ticks = np.unique(np.linspace(0, len(order) - 1, _MOST_LABELS).round().astype(int))
    labels = [f"{_shortened(legible(order[i]))}, {dates[order[i]][:10]}" for i in ticks]
    panel.set_xticks(ticks + 0.5, labels, rotation=45, ha="right", fontsize=7, parse_math=False)
    panel.set_yticks(
        np.arange(len(names)) + 0.5, [*map(legible, names)], fontsize=8, parse_math=False
    )
    panel.set(xlabel="Recordings, in order of date", ylim=(len(names), 0))
    keys = [
        Patch(facecolor=color, edgecolor="0.6", label=key) for key, color in _STATES.items()
    ]
    figure.legend(handles=keys, loc="outside upper center", ncols=len(keys), frameon=False)
    return figure


def _shortened(label: str) -> str:
    """Keep the start of a name, which has the subject, and a little of its end."""
    if len(label) <= _LABEL_LETTERS:
        return label
    return f"{label[: _LABEL_LETTERS * 2 // 3]}…{label[-_LABEL_LETTERS // 3 :]}"
