"""Pack the samples around a finding small enough for thousands to fit into a page."""

from __future__ import annotations

import base64
from typing import Any

import numpy as np

from ..._util.aliases import Floats
from ..exhibits import Trace

# Two for each pixel that a plot is wide, near enough.
_MOST_POINTS = 480
# A byte for each point is finer than a plot is high. The last value stands for NaN.
_TOP_LEVEL = 254


def pack_trace(trace: Trace) -> dict[str, Any]:
    """Return a trace as levels between its lowest and its highest value."""
    values = _thinned(trace.values)
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 0.0)
    levels = np.round(_TOP_LEVEL * ((values - low) / (high - low or 1)))
    codes = np.where(np.isfinite(levels), levels, _TOP_LEVEL + 1).astype(np.uint8)
    return {
        "name": trace.name,
        "unit": trace.unit,
        "low": low,
        "high": high,
        "levels": base64.b64encode(codes.tobytes()).decode(),
    }


def _thinned(values: Floats) -> Floats:
    """Keep the extremes of each piece, so that no spike and no NaN is lost."""
    if len(values) <= _MOST_POINTS:
        return values
    starts = np.linspace(0, len(values), _MOST_POINTS // 2, endpoint=False).astype(np.int64)
    extremes = np.c_[np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)]
    return np.asarray(extremes.ravel(), float)
