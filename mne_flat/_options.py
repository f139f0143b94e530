"""The options of the methods, as type checkers and the public signatures need them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypedDict

from mne.io import BaseRaw

from ._detect.auto.options import BAD_PERCENT

MethodName = Literal["auto", "prep", "maxwell", "mce"]
Percent = float | Literal["auto"] | None
Reference = str | Sequence[str] | bool | None


class MethodOptions(TypedDict, total=False):
    """What ``**options`` may hold. :func:`mne_flat.scan` describes them."""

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


class AllOptions(MethodOptions, total=False):
    """These also hold the options that are keywords of ``scan`` and ``repair``."""

    bad_percent: float | None
    reference: Reference
    pad: float
    max_error: float
    label: str | None


def with_keywords(
    inst: object,
    options: Mapping[str, Any],
    bad_percent: Percent,
    reference: Reference,
    pad: float,
) -> dict[str, Any]:
    """Add the keywords that differ from their defaults, since not every method has them."""
    given: dict[str, Any] = {}
    is_default = isinstance(bad_percent, str) and bad_percent == "auto"
    is_default |= isinstance(inst, BaseRaw | list | tuple) and _is_number(
        bad_percent, BAD_PERCENT
    )
    if not is_default:
        given["bad_percent"] = bad_percent
    if reference is not None:
        given["reference"] = reference
    if not _is_number(pad, 0):
        given["pad"] = pad
    return given | dict(options)


def _is_number(value: object, number: float) -> bool:
    """Tell whether a value is this number, and not something that only compares equal."""
    return type(value) in (int, float) and value == number
