"""Show the options of the scan to type checkers, to ``help`` and to completion."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypedDict, TypeVar

from ._detect.registry import METHODS

MethodName = Literal["auto", "prep", "maxwell", "mce"]
HEADING = "Other Parameters\n----------------\n"

_Function = TypeVar("_Function", bound=Callable[..., Any])


class ScanOptions(TypedDict, total=False):
    """Of all methods. :func:`mne_flat.scan` describes them, and a test keeps them complete."""

    bad_percent: float | None
    min_duration: float | Literal["auto"] | None
    quiet_ratio: float | None
    weak_ratio: float | None
    flat_threshold: float | Mapping[str, float] | None
    converter_noise: bool
    non_finite: bool
    outages: bool
    blanks: bool
    lines: bool
    drift: bool
    twins: bool
    side_channels: bool
    reference: str | Sequence[str] | bool | None
    pad: float
    min_gap: float
    duration: float
    min_count: int
    h_freq: float | None
    skip_by_annotation: str | Sequence[str]
    flat_limit: float | Mapping[str, float] | None
    flat_window: float | None
    noisy: bool
    baseline: tuple[float | None, float | None] | None
    flat_ratio: float
    noisy_ratio: float
    limit: float
    origin: Any
    int_order: int
    ext_order: int
    calibration: Any
    cross_talk: Any
    coord_frame: str
    regularize: str | None
    ignore_ref: bool
    bad_condition: str
    head_pos: Any
    mag_scale: float | str
    extended_proj: Any
    mc_interp: str | None


_DEFAULTS = {name: x for method in METHODS.values() for name, x in method.defaults().items()}
_KEYWORDS = [
    inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=_DEFAULTS[name])
    for name in ScanOptions.__annotations__
]


def with_options(
    described_in: Callable[..., Any] | None = None,
) -> Callable[[_Function], _Function]:
    """Spell out ``**options`` in a signature, and copy their description from a function."""

    def decorate(function: _Function) -> _Function:
        signature = inspect.signature(function)
        named = list(signature.parameters.values())[:-1]
        vars(function)["__signature__"] = signature.replace(parameters=named + _KEYWORDS)
        if described_in and (text := inspect.getdoc(described_in)):
            section = text.partition(HEADING)[2].partition("\n\n")[0]
            function.__doc__ = f"{inspect.getdoc(function)}\n\n{HEADING}{section}"
        return function

    return decorate
