"""The runs of a list or of a study: the arguments for each, and the bad channels they share."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import mne
import numpy as np

from .._read.channels import NO_PICKS, is_data, pick, types_of
from .._read.source import file_of
from .._util.aliases import Picks
from .._util.checks import check_strings
from .._util.files import shown
from .._util.log import count

# If more than this fraction of a type is bad, the cause is not in the single sensors. The EEG
# inputs of an empty room are unplugged, and some of them pick up noise.
_WHOLE_TYPE = 0.5


def name_of_run(raws: Sequence[mne.io.BaseRaw], index: int) -> str:
    """Name a run by its place in the list, and by its file if it has one."""
    file = file_of(raws[index])
    return f"item {index} of the list" + (f" ({shown(file.name)})" if file else "")


@contextmanager
def naming_the_run(raws: Sequence[mne.io.BaseRaw], index: int) -> Iterator[None]:
    """Add the name of a run to the errors of a block."""
    try:
        yield
    except (OSError, TypeError, ValueError) as error:
        if len(raws) > 1:
            error.args = (f"In {name_of_run(raws, index)}: {error}",)
        raise


def arguments_of_each(
    raws: Sequence[mne.io.BaseRaw], picks: Picks, options: Mapping[str, Any]
) -> list[tuple[Picks, Mapping[str, Any]]]:
    """Return the picks and the options for each run of a list."""
    unknown = names_that_all_lack(raws, [*named_picks(picks), *named_references(options)])
    return [arguments_for(raw, picks, options, unknown) for raw in raws]


def arguments_for(
    raw: mne.io.BaseRaw, picks: Picks, options: Mapping[str, Any], unknown: Collection[str] = ()
) -> tuple[Picks, Mapping[str, Any]]:
    """Leave out the picks and the references that one run of a list or of a study lacks.

    The ``unknown`` names stay, so that a name which no run has is refused as usual.
    """
    named = named_picks(picks)
    if (present := [x for x in named if x in unknown or _can_pick(raw, x)]) != named:
        picks = present or NO_PICKS
    named = named_references(options)
    if (present := [x for x in named if x in unknown or x in raw.ch_names]) != named:
        options = {**options, "reference": present or None}
    return picks, options


def named_picks(picks: Picks) -> list[str]:
    """Return the channels and types of ``picks``, unless it is given in another way."""
    items = list(picks) if isinstance(picks, list | tuple | np.ndarray) else [picks]
    return list(map(str, items)) if all(isinstance(item, str) for item in items) else []


def named_references(options: Mapping[str, Any]) -> list[str]:
    """Return the channels that the option ``reference`` names."""
    return check_strings("reference", options.get("reference") or None)


def names_that_all_lack(raws: Iterable[mne.io.BaseRaw], names: list[str]) -> list[str]:
    """Return the channels and types that no run has. This takes no more runs than it needs."""
    for raw in raws if names else ():
        if not (names := [name for name in names if not _can_pick(raw, name)]):
            break
    return names


def annotations_of_each(raws: Sequence[mne.io.BaseRaw], annotations: object) -> list[list[str]]:
    """Leave out the descriptions that a run lacks and another run has."""
    labels = check_strings("annotations", annotations)
    present = [set(raw.annotations.description) for raw in raws]
    unknown = set(labels).difference(*present)
    return [[x for x in labels if x in each or x in unknown] for each in present]


def _can_pick(raw: mne.io.BaseRaw, item: Any) -> bool:
    if item in raw.ch_names:
        return True
    try:
        pick(raw.info, item)
    except ValueError:
        return False
    return True


class RunBads(NamedTuple):
    """The bad channels of one run, whether it is a Raw or a channels.tsv."""

    name: str  # for messages
    types: Mapping[str, str]  # by channel
    faulty: Sequence[str]  # the bad channels that it offers to the others
    bads: Sequence[str]


def bads_of_raws(raws: Sequence[mne.io.BaseRaw]) -> list[RunBads]:
    """Describe the runs of a list, which share a bad channel whoever has marked it."""
    return [
        RunBads(
            name_of_run(raws, index),
            dict(zip(raw.ch_names, types_of(raw.info), strict=True)),
            raw.info["bads"],
            raw.info["bads"],
        )
        for index, raw in enumerate(raws)
    ]


def bads_to_share(runs: Sequence[RunBads]) -> tuple[list[str], list[str]]:
    """Return the channels that are to be bad in all runs, and a warning for each exception."""
    whole = [_wholly_bad_types(run) for run in runs]
    shared = [
        name
        for run, by_type in zip(runs, whole, strict=True)
        for name in run.faulty
        if run.types.get(name) not in by_type
    ]
    spared = {name for run in runs for name in run.types.keys() - run.bads} - {*shared}
    warnings = [
        f"Most or all {ch_type.upper()} channels are bad in {run.name} "
        f"({count(len(names), 'channel')}), as when they are unplugged. They were not marked "
        "in the other runs. To join the runs, leave out that run, or drop those channels."
        for run, by_type in zip(runs, whole, strict=True)
        for ch_type, names in by_type.items()
        if not spared.isdisjoint(names)
    ]
    return shared, warnings


def _wholly_bad_types(run: RunBads) -> dict[str, list[str]]:
    """Return the faulty channels of each type that is flat as a whole."""
    found = {}
    for ch_type in filter(is_data, dict.fromkeys(run.types.values())):
        names = [name for name in run.types if run.types[name] == ch_type]
        if len(bad := [name for name in names if name in run.faulty]) > _WHOLE_TYPE * len(
            names
        ):
            found[ch_type] = bad
    return found
