"""How the signal moves just before and just after a run."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._findings.spans import Spans
from ..._read.source import Source
from ..._util.aliases import Floats
from .profile import grid_step


class Sides(NamedTuple):
    """Each is shaped (side, run): before the run, and after it."""

    first_step: Floats  # into or out of the run
    resting: Floats  # the share of repeats
    n_changes: Floats
    grid: Floats  # the smallest gap between any two values, or Inf
    largest_step: Floats
    near_turns: Floats  # whether it both rises and falls
    mean_step: Floats  # the lowest over the widths


def measure_sides(source: Source, runs: Spans, widths: Sequence[int]) -> Sides:
    """Look at some numbers of samples on each side."""
    count, width = len(runs), max(widths)
    sides = Sides(*np.empty((len(Sides._fields), 2 * count)))
    starts, stops = runs.times.T
    for which, outward in source.outward(runs.rows, starts - width, stops - 1, width + 1):
        steps = np.abs(np.diff(outward, axis=1))
        sides.first_step[which] = steps[:, 0]
        sides.resting[which] = (steps == 0).mean(axis=1)
        sides.n_changes[which] = (steps > 0).sum(axis=1)
        sides.grid[which] = np.nan_to_num(grid_step(outward), nan=np.inf)
        sides.largest_step[which] = np.fmax.reduce(steps, axis=1)
        near = np.diff(outward[:, : min(widths) + 1])
        sides.near_turns[which] = (near > 0).any(axis=1) & (near < 0).any(axis=1)
        sides.mean_step[which] = np.fmin.reduce([steps[:, :n].mean(axis=1) for n in widths])
    return Sides(*(values.reshape(2, count) for values in sides))
