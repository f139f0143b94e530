"""The figure that shows which sensors fail across a study."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from .overview import COLORS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The table beside the figure has them all.
_MOST_SENSORS = 25


def plot_sensor_counts(
    names: Sequence[str], bad: Sequence[int], briefly: Sequence[int]
) -> Figure:
    """Draw in how many recordings each sensor is flat; the worst come first."""
    import matplotlib.pyplot as plt
    from matplotlib.ticker import MaxNLocator

    rows = range(min(len(names), _MOST_SENSORS))
    names, bad, briefly = names[: len(rows)], bad[: len(rows)], briefly[: len(rows)]
    figure, panel = plt.subplots(figsize=(8, 1.4 + 0.25 * len(rows)), layout="constrained")
    panel.barh(rows, bad, color=COLORS["saturated"], label="bad")
    panel.barh(rows, briefly, left=bad, color=COLORS["flat"], label="briefly flat")
    panel.set_yticks(rows, names, parse_math=False)
    panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    panel.set(xlabel="Recordings", ylim=(len(rows) - 0.5, -0.5))
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return figure
