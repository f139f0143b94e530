"""The sentences of the methods paragraph that say what one call did to its recordings."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from .._findings.outcome import Outcome
from .._findings.reasons import MANUAL, NON_FINITE, UNSPECIFIED, WEAK
from .._findings.repairs import LONG_SECONDS
from .._findings.rules import rule_named
from .._util.log import count
from .quantities import Quantity, duration, rounded

# Beyond this, a paper gives a number and leaves the names to a supplement.
_MOST_NAMES = 20
# A sentence does not begin with a digit.
_NUMBER_WORDS = ("No", "One", "Two", "Three", "Four", "Five", "Six", "Seven", "Eight", "Nine")
# Why channels that are not flat were marked.
_OTHER_CAUSES = {
    NON_FINITE.name: "contained non-finite values (NaN or Inf)",
    "noisy": "{was} noisy",
    MANUAL.name: "{was} identified manually",
    "partner": "had the same optodes as a bad channel",
}
_PREDICTORS = {"mag": "magnetometers", "grad": "gradiometers", "eeg": "EEG channels"}


def opening(number: int, noun: str) -> str:
    """Write "Two channels" or "A total of 12 channels"."""
    if number >= len(_NUMBER_WORDS):
        return f"A total of {count(number, noun)}"
    return f"{_NUMBER_WORDS[number]} {count(number, noun).partition(' ')[2]}"


def was(number: int) -> str:
    """Return the verb that agrees with a number."""
    return "were" if number > 1 else "was"


def of_call(
    runs: Sequence[Outcome], criterion: str, is_first: bool, are_flat: bool
) -> Iterator[str]:
    """Say what a call did. Only the first call also says what it found and left as it was.

    ``are_flat`` is False if a person has added findings, which need not be flat.
    """
    yield from of_channels(runs, criterion, is_first)
    if seconds := sum(run.rejected_seconds for run in runs):
        percent = 100 * seconds / sum(run.seconds for run in runs)
        whole = "recordings" if len(runs) > 1 else "recording"
        share = f"{rounded(percent, 2)}% of the {whole}"
        number = sum(run.n_outages + sum(run.segments.values()) for run in runs)
        extent = f"{duration(seconds)}{' in total' * (number > 1)}, {share}"
        if number:
            yield f"{flat_time(runs, are_flat)} ({extent}) {was(number)} annotated as bad."
        else:
            yield f"Another {duration(seconds)} ({share}) was annotated as bad."
    if is_first and (seconds := sum(run.already_rejected_seconds for run in runs)):
        yield f"A total of {duration(seconds)} of flat data had already been annotated as bad."
    yield from of_reconstruction(runs)
    if seconds := sum(run.freed_seconds for run in runs):
        yield (
            f"A total of {duration(seconds)} that had been annotated as bad was no longer "
            "rejected."
        )
    if any(run.has_ramped for run in runs):
        yield (
            "In the segments that remained annotated as bad, a linear ramp was added to remove "
            "the steps at their edges."
        )
    yield from of_blanks(is_first * sum(run.n_blanks for run in runs))


def of_channels(runs: Sequence[Outcome], criterion: str, is_first: bool) -> Iterator[str]:
    """Name the channels whose status has changed. ``criterion`` follows "were flat"."""
    bads = _once_each(run.bads for run in runs)
    by_cause = defaultdict[str, dict[str, str]](dict)
    for name in bads:
        reasons = [run.bads[name] for run in runs if name in run.bads]
        flat = [x for x in dict.fromkeys(reasons) if x not in _OTHER_CAUSES]
        known = [reason for reason in flat if reason != UNSPECIFIED.name]
        details = [" or ".join(known)] if known else []
        if len(reasons) < len(runs):
            details.append(f"in {len(reasons)} of the {len(runs)} recordings")
        cause = _criterion_of(name, runs, criterion) if flat else _OTHER_CAUSES[reasons[0]]
        by_cause[cause][name] = " ".join(details)
    for cause in sorted(by_cause, key=lambda cause: cause in _OTHER_CAUSES.values()):
        number, names = len(by_cause[cause]), _with_details(by_cause[cause])
        why = cause.format(was=was(number))
        yield f"{opening(number, 'channel')} {why} and {was(number)} marked as bad: {names}."
    if shared := _once_each(run.shared_bads for run in runs):
        subject = "Channels" if len(shared) > 1 else "One channel"
        yield (
            f"{subject} that {was(len(shared))} bad in one recording {was(len(shared))} also "
            f"marked as bad in the other recordings that contained "
            f"{'them' if len(shared) > 1 else 'it'}: {_series(shared)}."
        )
    known = [x for x in _once_each(run.already_bad for run in runs) if x not in bads]
    if is_first and known:
        yield (
            f"{opening(len(known), 'flat channel')} had already been marked as bad: "
            f"{_series(known)}."
        )
    if freed := _once_each(run.freed_bads for run in runs):
        yield (
            f"{opening(len(freed), 'channel')} {was(len(freed))} no longer marked as bad: "
            f"{_series(freed)}."
        )
    if is_first and (references := _once_each(run.references for run in runs)):
        subject = "The reference channel" + "s" * (len(references) > 1)
        verb = was(len(references))
        yield f"{subject} ({_series(references)}) {verb} zero and {verb} not marked as bad."


def _criterion_of(name: str, runs: Sequence[Outcome], of_flat_time: str) -> str:
    """Return what has decided that a flat channel is bad, in the runs in which it is."""
    criteria = []
    for run in (run for run in runs if run.bads.get(name, "noisy") not in _OTHER_CAUSES):
        rule, limit = run.rules.get(name, ("", 0))
        text = rule_named(rule).criterion.format(limit=Quantity(limit, None, ""))
        # An old log does not say by which rule a weak channel was found.
        is_known = rule or run.bads[name] != WEAK.name
        criteria.append(text or "{was} flat" + of_flat_time * bool(is_known))
    return " or ".join(dict.fromkeys(criteria))


def of_reconstruction(runs: Sequence[Outcome], where: str = "") -> Iterator[str]:
    """Say what was reconstructed, and how well. ``where`` replaces the channels."""
    if not (by_channel := sum((Counter(run.reconstructed) for run in runs), Counter[str]())):
        return
    number, length = by_channel.total(), duration(sum(x.reconstructed_seconds for x in runs))
    where = where or f"on {_channels(by_channel)}"
    what = f"of {length} {where}" if number == 1 else f"{where} ({length} in total)"
    types = _once_each(run.reconstructed_types for run in runs)
    predictors = _PREDICTORS.get("".join(types), "channels of the same type")
    text = (
        f"{opening(number, 'segment')} {what} {was(number)} reconstructed from the other "
        f"{predictors} by linear regression"
    )
    if len(errors := [x for run in runs for x in run.errors if np.isfinite(x)]):
        size = f"{errors[0]:.2f} SD"
        if number > 1:
            # Rounded up, or "at most" would be untrue.
            most = np.ceil(100 * max(errors) - 1e-9) / 100
            median = f"median {np.median(errors):.2f} SD, " * bool(np.ptp(errors))
            size = f"{median}at most {most:.2f} SD"
        text += f" (estimated error: {size})"
    yield f"{text}."
    if any(run.longest_reconstructed_seconds > LONG_SECONDS for run in runs):
        yield (
            f"In segments of more than {LONG_SECONDS:g} s, this error may not include the "
            "offset and slow drift, which cannot be reconstructed. It holds for the original "
            "reference and over the whole frequency band, and can be larger after "
            "re-referencing or in a narrow band. For ICA, for comparing early with late "
            "trials, or if the sensor was noisy before it failed, interpolating the whole "
            "channel (interpolate_bads) is more suitable."
        )
    if runs[0].rejects_reconstructed:
        yield "The reconstructed data was also annotated as bad."


def of_blanks(n_blanks: int) -> list[str]:
    """Say how many blanks were found and kept."""
    what = opening(n_blanks, "segment")
    text = f"{what} that had been blanked at an event {was(n_blanks)} not marked."
    return [text] * bool(n_blanks)


def flat_time(runs: Sequence[Outcome], are_flat: bool = True) -> str:
    """Count the flat segments and the outages, as the subject of a sentence."""
    by_channel, parts = sum((Counter(run.segments) for run in runs), Counter[str]()), []
    if by_channel:
        noun = "flat segment" if are_flat else "segment"
        parts.append(f"{opening(by_channel.total(), noun)} on {_channels(by_channel)}")
    if n_outages := sum(run.n_outages for run in runs):
        is_total = all(run.are_outages_total for run in runs if run.n_outages)
        dropouts = opening(n_outages, "dropout")
        if parts:
            dropouts = dropouts.removeprefix("A total of ").lower()
        parts.append(f"{dropouts} on {'all channels' if is_total else 'many channels at once'}")
    return " and ".join(parts)


def _with_details(details: Mapping[str, str]) -> str:
    """Name channels with their details, and give a detail that all share only once."""
    first, *others = details.values()
    if first and others and all(text == first for text in others):
        return f"{_series([*details])} ({'both' if len(details) == 2 else 'all'} {first})"
    return _series([f"{name} ({text})" if text else name for name, text in details.items()])


def _channels(names: Counter[str]) -> str:
    return next(iter(names)) if len(names) == 1 else count(len(names), "channel")


def _once_each(groups: Iterable[Iterable[str]]) -> list[str]:
    return list(dict.fromkeys(name for group in groups for name in group))


def _series(items: Sequence[str]) -> str:
    """Write "A, B and C", and shorten a long list."""
    if len(items) > _MOST_NAMES:
        items = [*items[:_MOST_NAMES], f"{len(items) - _MOST_NAMES} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
