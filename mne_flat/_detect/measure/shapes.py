"""Recognize shapes in the probes that no electrode records."""

import numpy as np

from ..._util.aliases import Bools, Floats, Ints
from .profile import FEW_SAMPLES, Profile, row_quantile
from .roughness import CELL_POINTS, cell_samples

# A live signal rises or falls through so many probes in a row once in 20,000 tries.
_FEWEST_PROBES = 8
# A bump is this many times the usual wander, which noise and drift never are.
_BUMP = 20
# More digits than this are as fine as an ADC.
_MOST_DIGITS = 5


def pace(profile: Profile, rows: Ints) -> tuple[Floats, Floats]:
    """Return the most fast activity in a probe, as roughness, and a large SD in one."""
    samples = profile.samples[rows]
    points = samples[..., :: cell_samples(profile.sample_rate) // CELL_POINTS]
    differences = np.abs(np.diff(points, 3))
    mean = np.nansum(differences, axis=2) / np.isfinite(differences).sum(axis=2)
    # Not the largest, which may hold one transient.
    widest = row_quantile(samples.std(axis=2), 0.95)
    return row_quantile(mean, 1) * (CELL_POINTS - 3), widest


def one_way(probes: Floats, fewest: int = _FEWEST_PROBES - 1) -> Bools:
    """Flag the rows that move only one way, within probes and from each to the next."""
    within = np.diff(probes).reshape(len(probes), probes.shape[1] * (probes.shape[2] - 1))
    steps = np.c_[within, np.diff(probes[..., 0])]
    rises, falls = (steps > 0).sum(axis=1), (steps < 0).sum(axis=1)
    flags: Bools = (rises + falls >= fewest) & (rises * falls == 0)
    return flags


def has_bumps(profile: Profile, rows: Ints) -> Bools:
    """Flag the rows that leave a steady level and come back, more than once."""
    means = profile.samples[rows].mean(axis=2)
    away = np.abs(means - row_quantile(means, 0.5)[:, np.newaxis])
    steady = row_quantile(away, 0.5) + profile.spread[rows]
    is_away = away > _BUMP * steady[:, np.newaxis]
    flags: Bools = (is_away[:, :-1] & ~is_away[:, 1:]).sum(axis=1) > 1
    return flags


def is_staircase(samples: Floats) -> bool:
    """Tell whether probes rest on three or more levels of one sign, and never pass one."""
    changes = np.abs(np.diff(samples)) > 0
    levels = np.unique(samples[np.isfinite(samples)])
    passes = (changes[:, 1:] & changes[:, :-1]).any()
    return len(levels) > 2 and levels[0] * levels[-1] > 0 and not passes


def last_digit(profile: Profile, rows: Ints, values: Floats) -> Floats:
    """Return the step at each value if its row has few significant digits, or else 0."""
    steps = np.zeros(len(rows))
    for row in np.unique(rows[values != 0]):
        samples = np.abs(profile.samples[row, :, :FEW_SAMPLES])
        mantissas = (samples / _decade(samples))[samples > 0]
        for scale in 10 ** np.arange(_MOST_DIGITS if len(mantissas) else 0):
            scaled = mantissas * scale
            if np.allclose(scaled, np.round(scaled), rtol=np.finfo(np.float32).eps, atol=0):
                steps[rows == row] = _decade(np.abs(values[rows == row])) / scale
                break
    return steps


def _decade(sizes: Floats) -> Floats:
    # In single precision, so that 0.99999999 counts as 1.
    return np.asarray(10.0 ** np.floor(np.log10(sizes).astype(np.float32)).astype(float))
