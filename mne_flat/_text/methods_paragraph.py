"""Put a log, a scan or a study into words, for the methods section of a paper."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._findings.findings import BY_HAND, Findings, Stretch
from .._findings.outcome import GIVEN, Outcome, recipe_of
from .._findings.reasons import reason_named
from .._util.log import count, listing
from .quantities import duration

Recipe = Mapping[str, Any]

# Beyond this, a paper gives a number and leaves the names to a supplement.
_MOST_NAMES = 20
_OTHER_STATES = {"partner": "same optodes as a bad channel", "noisy": "noisy"}
_NO_LOG = "This Raw holds no log of mne-flat. Files store none, so describe before you save."


class MethodFacts(NamedTuple):
    """What the paragraph needs to know of a method."""

    looks_for: str
    defaults: Mapping[str, Any]
    finds_spans: bool


# Gives the facts of a method by its name, on Epochs or not.
Lookup = Callable[[str, bool], MethodFacts]


def of_log(log: Sequence[Mapping[str, Any]], n_parts: int, lookup: Lookup) -> str:
    """Tell one step after another. The Raw is now made of ``n_parts`` runs or files."""
    sentences, recipe = list[str](), dict[str, Any]()
    later_parts = [max([n_parts, *(x["n_parts"] for x in log[i:])]) for i in range(len(log))]
    is_partial = [
        n > entry["n_parts_covered"] for entry, n in zip(log, later_parts, strict=True)
    ]
    for index, entry in enumerate(log):
        runs = [Outcome(**outcome) for outcome in entry["runs"]]
        is_new_search = bool(entry["recipe"]) and entry["recipe"] != recipe
        recipe = entry["recipe"] or recipe
        deeds = list(_deeds(runs, is_first=not index))
        step = _of_search(recipe, _scope(runs), lookup) if is_new_search else []
        if is_new_search and runs and not any(run.bads or run.shared_bads for run in runs):
            deeds.insert(0, "marked no channel as bad" if deeds else "marked nothing")
        for deed in deeds:
            step.append(f"It {deed}." if step else f"mne-flat {deed}.")
        step += _of_reviews([recipe] * is_new_search)
        sentences += [f"In a further step, {step[0]}", *step[1:]] if index and step else step
        if is_partial[index] and not any(is_partial[index + 1 : index + 2]):
            covered = f"these {len(runs)} runs" if len(runs) > 1 else "the first run"
            sentences.append(f"This covers {covered} alone, and none that was joined on later.")
    return " ".join(sentences) or _NO_LOG


def of_findings(findings: Findings, lookup: Lookup) -> str:
    """Say what looked, with which options, and what applying its result marks."""
    recipe, outcome = recipe_of(findings), Outcome.of(findings, findings.final_stretches())
    if findings.first_samp is not None:
        entry = {"recipe": recipe, "runs": [vars(outcome)], "n_parts": 1, "n_parts_covered": 1}
        return of_log([entry], 1, lookup)
    # Epochs and an Evoked get no annotations.
    spans = findings.on_good_channels().entries()
    timed = [Stretch(findings.ch_names[row], *times) for row, times, *_ in spans]
    timed += [Stretch(None, outage.start, outage.stop) for outage in findings.losses]
    deeds = [*_of_channels([outcome], is_first=True), *_of_blanks(outcome.n_blanks)]
    found = (
        f"found {_counted([Outcome.of(findings, timed)]) or 'no flat time on a good channel'}"
    )
    if findings.selection is not None:
        n_epochs = len({stretch.start // findings.epoch_length for stretch in timed})
        found += f", in {n_epochs} of {count(len(findings.selection), 'epoch')}"
    search = _of_search(recipe, _scope([outcome]), lookup, findings.selection is not None)
    return " ".join([*search, *(f"It {deed}." for deed in [*deeds, found])])


def of_study(scans: Sequence[Findings], n_failed: int, lookup: Lookup) -> str:
    """Sum up the findings of many recordings."""
    failed = [f"{count(n_failed, 'recording')} could not be processed."] if n_failed else []
    if not scans:
        return " ".join(["No recording was scanned.", *failed])
    recipes, alike = [recipe_of(scan) for scan in scans], defaultdict(list)
    for recipe in recipes:
        alike[tuple(_of_search(recipe, "", lookup))].append(recipe)
    sentences = []
    for group in alike.values():
        sentences += _of_search(group[0], count(len(group), "recording"), lookup)
    sentences += _of_reviews(recipes)
    outcomes = [Outcome.of(scan, ()) for scan in scans]
    n_bads = [len(scan.final_bads) for scan in scans]
    sentences.append(f"Channels were marked as bad in {_spread(n_bads, ' per recording')}.")
    if any(scan.method == BY_HAND or lookup(scan.method, False).finds_spans for scan in scans):
        percent = [100 * x.rejected_seconds / x.seconds for x in outcomes]
        sentences.append(
            f"Flat time was marked as bad in {_spread(percent, '% of their time')}."
        )
    if n_reconstructed := sum(len(scan.reconstructed) for scan in scans):
        sentences.append(f"{count(n_reconstructed, 'segment')} reconstructed.")
    return " ".join(sentences + failed)


def _scope(runs: Sequence[Outcome]) -> str:
    channels = count(max(x.n_channels for x in runs), "channel") if runs else "the recording"
    return f"{len(runs)} recordings of up to {channels}" if len(runs) > 1 else channels


def _of_search(
    recipe: Recipe, scope: str, lookup: Lookup, in_epochs: bool = False
) -> list[str]:
    """Name the version, the method and the options, and say what flat means."""
    name, options = recipe["method"], recipe.get("options", {})
    tool = f"mne-flat {recipe['version']}".strip()
    if name == BY_HAND:
        margins = [f"{key}={options[key]:g}" for key in ("pad", "min_gap") if key in options]
        if not (name := options.get("method")):
            return [f"{tool} took the flat channels and stretches from a table."]
        how = ", ".join([f'method "{name}"', *margins, "by way of its table of findings"])
        return [f"{tool} ({how}) searched {scope} for {lookup(name, False).looks_for}."]
    method = lookup(name, in_epochs)
    changed = [
        f"{key} given" if value == GIVEN else f"{key}={value!r}"
        for key, value in options.items()
        if (key, value) not in method.defaults.items()
    ]
    settings = f"{', '.join(changed)} and otherwise default" if changed else "default"
    how = f'method "{name}", with {settings} options'
    sentences = [f"{tool} ({how}) searched {scope} for {method.looks_for}."]
    if (limit := {**method.defaults, **options}.get("bad_percent")) is not None:
        share = f"in {limit:g}% of the epochs" if in_epochs else f"for {limit:g}% of the time"
        sentences.append(
            f"As a rule, it counts a channel as bad if that is flat {share} or more."
        )
    return sentences


def _of_reviews(recipes: Sequence[Recipe]) -> Iterator[str]:
    """Say how much of the tables a person has looked at."""
    tables = [x["options"] for x in recipes if "findings" in x.get("options", {})]
    n_findings, n_checked, n_overruled, n_added = (
        sum(table[key] for table in tables)
        for key in ("findings", "checked", "overruled", "added")
    )
    if n_findings:
        listed = count(n_findings, "finding")
        text = f"Of {listed} in the table, {_were(n_checked)} checked by a person"
        yield f"{text}, and {_were(n_overruled)} overruled." if n_checked else f"{text}."
    if n_added:
        yield f"{count(n_added, 'finding')} {_was(n_added)} added to the table by hand."


def _deeds(runs: Sequence[Outcome], is_first: bool) -> Iterator[str]:
    """Yield what a call did, as sentences without their subject."""
    yield from _of_channels(runs, is_first)
    if rebuilt := sum((Counter(run.rebuilt) for run in runs), Counter[str]()):
        what = f"{count(rebuilt.total(), 'stretch')} on {count(len(rebuilt), 'channel')}"
        fate = ", and rejected that time" if runs[0].rejects_rebuilt else ""
        seconds = duration(sum(run.rebuilt_seconds for run in runs))
        how = "by regression on the other channels"
        yield f"reconstructed {what}, in all {seconds}, {how}{fate}"
    if len(errors := np.array([x for run in runs for x in run.errors if np.isfinite(x)])):
        most = np.ceil(100 * errors.max() - 1e-9) / 100
        median = f" (median {np.median(errors):.2f})" if np.ptp(errors) else ""
        size = f"at most {most:.2f} of the signal's SD{median}"
        yield f"estimated the error, on clean time nearby, as {size}"
    if seconds_freed := sum(run.freed_seconds for run in runs):
        yield f"took back the rejection of {duration(seconds_freed)}"
    if seconds_lost := sum(run.rejected_seconds for run in runs):
        percent = 100 * seconds_lost / sum(run.seconds for run in runs)
        extent = f"{duration(seconds_lost)} or {percent:.3g}% of the time"
        what = _counted(runs)
        yield (
            f"annotated as bad {what}, in all {extent}"
            if what
            else f"rejected another {extent}"
        )
    if is_first and (confirmed := sum(run.already_rejected_seconds for run in runs)):
        yield f"confirmed {duration(confirmed)}, already annotated as bad, to be flat"
    if any(run.has_bridged for run in runs):
        yield "bridged the jumps into the rejected time by straight lines"
    yield from _of_blanks(is_first * sum(run.n_blanks for run in runs))


def _of_channels(runs: Sequence[Outcome], is_first: bool) -> Iterator[str]:
    """Name the bad channels by reason. Only a first step tells of those that it leaves."""

    def names_in(key: str) -> list[str]:
        return list(dict.fromkeys(name for run in runs for name in vars(run)[key]))

    by_reason = defaultdict(list)
    for name in (bads := names_in("bads")):
        reasons = [_state(run.bads[name]) for run in runs if name in run.bads]
        where = f" in {len(reasons)} of them" if len(reasons) < len(runs) else ""
        by_reason[" or ".join(dict.fromkeys(reasons)) + where].append(name)
    everywhere = " in every recording" if len(runs) > 1 else ""
    if bads:
        groups = "; ".join(f"{listing(x, _MOST_NAMES)} ({why})" for why, x in by_reason.items())
        yield f"marked {count(len(bads), 'channel')} as bad{everywhere}: {groups}"
    if is_first and (known := [x for x in names_in("already_bad") if x not in bads]):
        yield f"confirmed {listing(known, _MOST_NAMES)}, already marked as bad, to be flat"
    if shared := [x for x in names_in("shared_bads") if x not in bads]:
        yield f"marked {listing(shared, _MOST_NAMES)}, bad in one of them, as bad{everywhere}"
    if freed := names_in("freed_bads"):
        yield f"took back its mark on {listing(freed, _MOST_NAMES)}"
    if is_first and (references := names_in("references")):
        yield f"recognised {listing(references)} as the reference, which stayed good"


def _state(reason: str) -> str:
    return _OTHER_STATES.get(reason) or reason_named(reason).state


def _of_blanks(n_blanks: int) -> list[str]:
    return [f"kept {count(n_blanks, 'blank')} that followed the events"] * bool(n_blanks)


def _counted(runs: Sequence[Outcome]) -> str:
    stretches, parts = sum((Counter(run.stretches) for run in runs), Counter[str]()), []
    if stretches:
        channels = count(len(stretches), "channel")
        parts.append(f"{count(stretches.total(), 'flat stretch')} on {channels}")
    if n_outages := sum(run.n_outages for run in runs):
        parts.append(f"{count(n_outages, 'outage')} (channels flat together)")
    return " and ".join(parts)


def _spread(values: Sequence[float], unit: str) -> str:
    """Say in how many recordings a value is above zero, and how large it is in those."""
    if not (positive := [value for value in values if value]):
        return "none of them"
    size = f"median {np.median(positive):.3g}{unit}, range {min(positive):.3g} to "
    return f"{len(positive)} of them ({size}{max(positive):.3g})"


def _was(number: int) -> str:
    return "were" if number > 1 else "was"


def _were(number: int) -> str:
    return f"{number or 'none'} {_was(number)}"
