"""Channels that hold one value, or flicker about it by a step of the ADC."""

from collections.abc import Iterator

import numpy as np

from ...._findings import reasons
from ...._findings.rules import Cause, Option, Rule, Variant, declare
from ...._read.auxiliary import has_marker_name
from ...._read.channels import DELAYS, prep_thresholds
from ...._util.aliases import Floats, Ints
from ...measure.profile import ONE_STEP, RESIDUE_RATIO, WHITE, row_quantile
from ..survey import Survey
from .base import Fault, Proposal, propose

# The range of three ADC levels, with room for rounding.
TWO_STEPS = ONE_STEP + 1
# Up to this fraction of the samples are blips on a constant. A snore or a grip fills far more.
BLIP_SHARE = 0.001
# In SDs of the live channels: wider than the step of any usable ADC.
_RAILS_APART = 2.0

ADC_NOISE = Option(
    "converter_noise", "Whether to detect channels and segments that contain only ADC noise."
)
_CONSTANT = declare(
    Rule(
        "constant",
        reasons.STUCK,
        of_channel="{name} is almost constant, with an SD of {std:size} (threshold: "
        "{limit:size}).",
        channel_variants=(
            Variant(
                lambda facts: facts.numbers.get("std") == 0, "{name} is {state} throughout."
            ),
        ),
    )
)
_BLIPS = declare(
    Rule(
        "blips",
        reasons.STUCK,
        of_channel="{name} is {state} in all but {blips:.0f} of its samples (threshold: "
        "{limit:.0f} samples).",
    )
)
_JITTER = declare(
    Rule(
        "jitter",
        reasons.STUCK,
        of_channel="{name} varies by only {range_in_steps:steps} (threshold: {limit:steps}). "
        "This is ADC noise, and not a signal.",
        criterion="varied by less than {limit:steps}",
        channel_variants=(
            # As results up to version 0.5 have it.
            Variant(
                lambda facts: facts.reason == "saturated",
                "{name} contains no signal. It only switches between constant values that "
                "are far apart.",
            ),
        ),
        option=ADC_NOISE,
    )
)
# A channel that also visits a rail is no reference.
_RESTING = declare(
    Rule(
        "resting",
        of_channel="{name} contains no signal. It only switches between two or three "
        "constant values that are far apart, and is mostly {state}.",
        may_be_reference=False,
    )
)


class Constant(Fault):
    """Finds constant channels without comparing them, so even if all of a type are."""

    @staticmethod
    def find_channels(survey: Survey) -> Iterator[Proposal]:
        """Apply the rules "constant", "blips" and "jitter"."""
        profile, rows = survey.profile, np.arange(survey.source.n_rows)
        # A filter turns a constant into itself plus rounding errors.
        residue = np.fmax(RESIDUE_RATIO * np.abs(profile.mean), np.finfo(float).tiny)
        floor = np.fmax(survey.std_thresholds, residue)
        is_low = (profile.std < floor) & ~survey.is_auxiliary
        # A threshold that the user has passed is applied as given.
        varies = (profile.std >= residue) & (profile.spread > 0)
        varies &= survey.std_thresholds == prep_thresholds(survey.recording.types)
        yield propose(rows, is_low & ~varies, _CONSTANT, std=profile.std, limit=floor)
        for group in survey.recording.coil_groups if (is_low & varies).any() else ():
            peers = group[varies[group]]
            numbers = {"std": profile.std[peers], "limit": floor[peers]}
            proposal = propose(peers, is_low[peers], _CONSTANT, **numbers)
            yield proposal.if_lifeless("unit")
        if survey.is_auxiliary.any():
            yield from _constant_auxiliary_channels(
                survey, rows[survey.is_auxiliary], floor[survey.is_auxiliary]
            )
        if not survey.options.allow(_JITTER):
            return
        steps = (profile.high - profile.low) / profile.quantum
        threshold = jitter_threshold(profile.step_rms, profile.std, profile.quantum)
        jitters = (
            (steps < threshold)
            & ~survey.is_auxiliary
            & ~np.isin(survey.recording.types, DELAYS)
        )
        yield propose(rows, jitters, _JITTER, range_in_steps=steps, limit=threshold)

    @staticmethod
    def refine(survey: Survey, row: int, cause: Cause) -> Cause:
        """Say "zero" or "saturated" instead of "stuck" where that fits."""
        if (rule := cause.declaration) not in (_CONSTANT, _BLIPS, _JITTER):
            return cause
        profile = survey.profile
        usual_value = row_quantile(profile.samples[row].reshape(1, -1), 0.5)[0]
        is_mostly_zero = abs(usual_value) <= survey.std_thresholds[row]
        # Two levels a whole signal apart are no flickering last bit.
        distance = profile.high[row] - profile.low[row]
        if rule is _JITTER and distance > _RAILS_APART * survey.usual_spread[row]:
            return _RESTING.cause(cause.numbers, "zero" if is_mostly_zero else "saturated")
        is_zero = rule is _BLIPS or profile.std[row] <= survey.std_thresholds[row]
        return cause._replace(reason="zero") if is_mostly_zero and is_zero else cause


def _constant_auxiliary_channels(
    survey: Survey, rows: Ints, floor: Floats
) -> Iterator[Proposal]:
    """Count the samples off the usual value, since an auxiliary channel may rarely change."""
    probes = survey.profile.samples[rows].reshape(len(rows), -1)
    usual = row_quantile(probes, 0.5)[:, np.newaxis]
    # A blip can fall into a probe, and so weigh more there than in the whole.
    rests = (np.abs(probes - usual) > floor[:, np.newaxis]).mean(axis=1) <= 10 * BLIP_SHARE
    if not rests.any():
        return
    rows, usual, floor = rows[rests], usual[rests], floor[rests]
    n_blips = np.zeros(len(rows))
    for _, block in survey.source.blocks(rows=rows):
        n_blips += (~(np.abs(block - usual) <= floor[:, np.newaxis])).sum(axis=1)
    std = survey.profile.std[rows]
    yield propose(rows, n_blips == 0, _CONSTANT, std=std, limit=floor)
    # A line of events consists of blips.
    is_marker = np.array([has_marker_name(name) for name in survey.recording.names[rows]])
    most = BLIP_SHARE * survey.source.n_times
    yield propose(rows, (n_blips <= most) & ~is_marker, _BLIPS, blips=n_blips, limit=most)


def jitter_threshold(step_rms: Floats, std: Floats, quantum: Floats) -> Floats:
    """Return the range, in quantization steps, within which samples are mere jitter.

    They may stray a step to either side of one level if they do so at random, or seldom.
    A signal that passes slowly through three levels does neither.
    """
    is_white = step_rms > WHITE * std
    keeps_one_level = std < quantum / 2
    return np.where(is_white | keeps_one_level, TWO_STEPS, ONE_STEP)
