"""Put a log, a scan or a study into words, for the methods section of a paper."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._findings.findings import Findings, Segment
from .._findings.outcome import GIVEN, Outcome, Recipe, recipe_of
from .._util.log import count
from . import outcome_sentences as told
from .outcome_sentences import opening, was

_NO_LOG = (
    "This Raw has no log of mne-flat. The log is not stored in files, so call describe before "
    "you save the recording."
)
_NOISY_BY_SSS = (
    "Noisy channels were detected by signal space separation (Taulu and Kajola, 2005)."
)


class MethodFacts(NamedTuple):
    """What the paragraph needs to know of a method."""

    citation: str
    defaults: Mapping[str, Any]
    finds_spans: bool


# Gives the facts of a method by its name, on Epochs or not.
Lookup = Callable[[str, bool], MethodFacts]


def of_log(log: Sequence[Mapping[str, Any]], lookup: Lookup) -> str:
    """Describe one call after another."""
    steps = [[Outcome.from_stored(outcome) for outcome in entry["runs"]] for entry in log]
    marked = {x for runs in steps for run in runs for x in (*run.bads, *run.shared_bads)}
    sentences, recipe = list[str](), Recipe("", "", {}, None)
    for index, (entry, runs) in enumerate(zip(log, steps, strict=True)):
        # A channel that any call has marked was not kept as the reference.
        runs = [
            replace(run, references=[name for name in run.references if name not in marked])
            for run in runs
        ]
        earlier, recipe = (
            recipe,
            Recipe.from_stored(entry["recipe"]) if entry["recipe"] else recipe,
        )
        is_new_search, are_flat = recipe != earlier, not (recipe.review and recipe.review.added)
        step = list(told.of_call(runs, _criterion(recipe, lookup, runs), not index, are_flat))
        if is_new_search:
            if runs and not any(run.bads or run.shared_bads or run.already_bad for run in runs):
                is_empty = not step and _finds_spans(recipe, lookup)
                what = "further " * bool(index) + "channel" + " or segment" * is_empty
                step.insert(0, f"No {what} was marked as bad.")
            step = [*_of_search(recipe, _scope(runs), lookup), *_of_reviews([recipe]), *step]
        if index and step:
            step[0] = f"In a further step, {step[0][0].lower()}{step[0][1:]}"
        sentences += step
        if entry["is_partial"] and not any(x["is_partial"] for x in log[index + 1 : index + 2]):
            covered = f"these {len(runs)} recordings" if len(runs) > 1 else "the first run"
            sentences.append(
                f"The description so far applies only to {covered}, and not to the other runs "
                "that were concatenated later."
            )
    return " ".join(sentences) or _NO_LOG


def of_findings(findings: Findings, lookup: Lookup) -> str:
    """Name the method and its options, and say what applying its result marks."""
    stored, outcome = recipe_of(findings), Outcome.of(findings, findings.final_segments())
    if findings.first_samp is not None:
        entry = {"recipe": stored, "runs": [outcome.to_stored()], "is_partial": False}
        return of_log([entry], lookup)
    # Epochs and an Evoked get no annotations.
    recipe, in_epochs = Recipe.from_stored(stored), findings.selection is not None
    sentences = _of_search(recipe, _scope([outcome]), lookup, in_epochs)
    criterion = _criterion(recipe, lookup, [outcome], in_epochs)
    sentences += [*told.of_channels([outcome], criterion, is_first=True)]
    if not outcome.bads:
        sentences.append("No channel was marked as bad.")
    spans = findings.on_good_channels().entries()
    timed = [Segment(findings.ch_names[row], *times) for row, times, *_ in spans]
    timed += [Segment(None, outage.start, outage.stop) for outage in findings.losses]
    if what := told.flat_time([Outcome.of(findings, timed)]):
        where = ""
        if findings.selection is not None:
            n_epochs = len({segment.start // findings.epoch_length for segment in timed})
            where = f" in {n_epochs} of the {count(len(findings.selection), 'epoch')}"
        sentences.append(f"{what} {was(len(timed))} found{where}.")
    return " ".join([*sentences, *told.of_blanks(outcome.n_blanks)])


def of_study(scans: Sequence[Findings], n_failed: int, n_disputed: int, lookup: Lookup) -> str:
    """Sum up the findings of many recordings."""
    failed = [f"{opening(n_failed, 'recording')} could not be processed."] if n_failed else []
    if n_disputed:
        failed.append(
            f"{opening(n_disputed, 'recording')} {was(n_disputed)} left unmarked, because the "
            "reviewers disagreed."
        )
    if not scans:
        return " ".join(["No recording was scanned.", *failed])
    recipes, alike = [Recipe.from_stored(recipe_of(scan)) for scan in scans], defaultdict(list)
    for recipe in recipes:
        alike[tuple(_of_search(recipe, "", lookup))].append(recipe)
    sentences = []
    for group in alike.values():
        sentences += _of_search(group[0], count(len(group), "recording"), lookup)
    thresholds = {_threshold(recipe, lookup) for recipe in recipes}
    if len(thresholds) == 1 and (threshold := thresholds.pop()):
        sentences.append(
            f"The threshold for marking a channel as bad was {threshold:g}% flat time."
        )
    sentences += [*_of_reviews(recipes), *_of_sharing(scans)]
    outcomes = [Outcome.of(scan, ()) for scan in scans]
    n_bads = [len(scan.final_bads) for scan in scans]
    if any(n_bads):
        spread = _spread(n_bads, lambda x: "channel" if x == 1 else "channels", "")
        sentences.append(f"Channels were marked as bad in {spread}.")
    else:
        sentences.append("No channel was marked as bad.")
    if any(percent := [100 * x.rejected_seconds / x.seconds for x in outcomes]):
        spread = _spread(percent, lambda _: "of the recording", "%")
        sentences.append(f"Segments were annotated as bad in {spread}.")
    elif any(_finds_spans(recipe, lookup) for recipe in recipes):
        sentences.append("No segment was annotated as bad.")
    repaired = [outcome for outcome in outcomes if outcome.reconstructed]
    where = f"in {count(len(repaired), 'recording')}"
    return " ".join([*sentences, *told.of_reconstruction(repaired, where), *failed])


def _scope(runs: Sequence[Outcome]) -> str:
    if not runs:
        return "the recording"
    fewest, most = min(x.n_channels for x in runs), max(x.n_channels for x in runs)
    channels = f"{fewest} to " * (fewest < most) + count(most, "channel")
    return f"{len(runs)} recordings of {channels}" if len(runs) > 1 else channels


def _finds_spans(recipe: Recipe, lookup: Lookup) -> bool:
    return recipe.review is not None or lookup(recipe.method, False).finds_spans


def _threshold(recipe: Recipe, lookup: Lookup, in_epochs: bool = False) -> float | None:
    """Return the ``bad_percent`` of a scan, if it has one and that is known."""
    if recipe.review and not recipe.review.has_options:
        return None
    return {**lookup(recipe.method, in_epochs).defaults, **recipe.options}.get("bad_percent")


def _criterion(
    recipe: Recipe, lookup: Lookup, runs: Sequence[Outcome], in_epochs: bool = False
) -> str:
    """Return the words that follow "Two channels were flat"."""
    # A reviewer may have marked a channel that does not reach the threshold.
    if recipe.review or not (threshold := _threshold(recipe, lookup, in_epochs)):
        return ""
    if in_epochs:
        return f" in at least {threshold:g}% of the epochs"
    return f" for at least {threshold:g}% of {'a' if len(runs) > 1 else 'the'} recording"


def _of_search(
    recipe: Recipe, scope: str, lookup: Lookup, in_epochs: bool = False
) -> list[str]:
    """Name the version, the method and the options, and cite a published method."""
    name, options, tool = recipe.method, recipe.options, f"mne-flat {recipe.version}".strip()
    if not name:
        return [f"Flat channels and segments were taken from a table, using {tool}."]
    method = lookup(name, in_epochs)
    changed = [
        f"{key} given" if value == GIVEN else f"{key}={value!r}"
        for key, value in options.items()
        if (key, value) not in method.defaults.items()
    ]
    # An older table does not say which options it was made with.
    if not recipe.review or recipe.review.has_options:
        changed.append("otherwise default settings" if changed else "default settings")
    is_noisy_too = options.get("noisy") is True
    what = "Flat channels and segments" if method.finds_spans else "Flat channels"
    what = "Flat and noisy channels" if is_noisy_too else what
    how = ", ".join([f'method "{name}"', *changed])
    sentences = [f"{what} were detected in {scope} with {tool} ({how}).", method.citation]
    sentences.append(_NOISY_BY_SSS if is_noisy_too and name == "maxwell" else "")
    return [sentence for sentence in sentences if sentence]


def _of_reviews(recipes: Sequence[Recipe]) -> Iterator[str]:
    """Say how much of the tables a person has looked at."""
    tallies = [recipe.review for recipe in recipes if recipe.review]
    n_findings = sum(tally.findings for tally in tallies)
    if n_checked := sum(tally.checked for tally in tallies):
        n_overruled = sum(tally.overruled for tally in tallies)
        yield (
            f"Of {count(n_findings, 'finding')}, {n_checked} {was(n_checked)} reviewed "
            f"manually, and {n_overruled or 'none'} of these {was(n_overruled)} overruled."
        )
        if any(tally.joined for tally in tallies):
            yield (
                "The segments of one channel, or the dropouts of one recording, were counted "
                "as one finding."
            )
    elif n_findings:
        yield "The automatic findings were not reviewed manually."
    if n_added := sum(tally.added for tally in tallies):
        yield f"{opening(n_added, 'finding')} {was(n_added)} added manually."


def _of_sharing(scans: Sequence[Findings]) -> Iterator[str]:
    """Say that recordings got the bad channels of others, if any did."""
    if scopes := [scan.file.shared_within for scan in scans if scan.file.shared_within]:
        others = "recordings of that session" if "session" in scopes else "runs of that task"
        yield (
            "A channel that was bad in one recording was also marked as bad in the other "
            f"{others}, which added bad channels to {count(len(scopes), 'recording')}."
        )


def _spread(values: Sequence[float], noun: Callable[[float], str], unit: str) -> str:
    """Say in how many recordings a value is above zero, and how large it is in those."""
    positive = [value for value in values if value]
    median, low, high = float(np.median(positive)), min(positive), max(positive)
    size = f"{median:.3g}{unit} {noun(median)}"
    if f"{low:.3g}" != f"{high:.3g}":
        size = f"median among these: {size}; range: {low:.3g}{unit} to {high:.3g}{unit}"
    elif len(positive) > 1:
        size += " in each"
    which = "all" if len(positive) == len(values) > 1 else f"{len(positive)} of"
    return f"{which} {count(len(values), 'recording')} ({size})"
