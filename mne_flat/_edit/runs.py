"""Handle a list of runs: the arguments that apply to each, and the bad channels they share."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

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


def picks_of_each(raws: Sequence[mne.io.BaseRaw], picks: Picks) -> list[Picks]:
    """Leave out the names and types that a run lacks and another run has."""
    items = list(picks) if isinstance(picks, list | tuple | np.ndarray) else [picks]
    if not items or not all(isinstance(item, str) for item in items):
        return [picks] * len(raws)
    present = [[item for item in items if _can_pick(raw, item)] for raw in raws]
    each = _without_absent([str(item) for item in items], present)
    return [picks if names == items else names or NO_PICKS for names in each]


def options_of_each(
    raws: Sequence[mne.io.BaseRaw], options: Mapping[str, Any]
) -> list[Mapping[str, Any]]:
    """Leave out a reference that a run lacks and another run has."""
    if not (named := check_strings("reference", options.get("reference") or None)):
        return [options] * len(raws)
    each = _without_absent(named, [raw.ch_names for raw in raws])
    return [
        options if names == named else {**options, "reference": names or None} for names in each
    ]


def annotations_of_each(raws: Sequence[mne.io.BaseRaw], annotations: object) -> list[list[str]]:
    """Leave out the descriptions that a run lacks and another run has."""
    present = [raw.annotations.description.tolist() for raw in raws]
    return _without_absent(check_strings("annotations", annotations), present)


def _without_absent(names: list[str], present: Sequence[Collection[Any]]) -> list[list[str]]:
    """Keep a name that no run has, so that it is refused as usual."""
    unknown = {name for name in names if not any(name in each for each in present)}
    return [[name for name in names if name in each or name in unknown] for each in present]


def _can_pick(raw: mne.io.BaseRaw, item: Any) -> bool:
    if item in raw.ch_names:
        return True
    try:
        pick(raw.info, item)
    except ValueError:
        return False
    return True


def wholly_bad_types(types: Mapping[str, str], bads: Collection[str]) -> dict[str, list[str]]:
    """Return the bad channels of each type that is flat as a whole. ``types`` is by name."""
    found = {}
    for ch_type in filter(is_data, dict.fromkeys(types.values())):
        names = [name for name in types if types[name] == ch_type]
        if len(bad := [name for name in names if name in bads]) > _WHOLE_TYPE * len(names):
            found[ch_type] = bad
    return found


def bads_to_share(raws: Sequence[mne.io.BaseRaw]) -> tuple[list[str], list[str]]:
    """Return the channels that are to be bad in all runs, and a warning for each exception."""
    whole = [
        wholly_bad_types(dict(zip(x.ch_names, types_of(x.info), strict=True)), x.info["bads"])
        for x in raws
    ]
    shared = [
        name
        for raw, by_type in zip(raws, whole, strict=True)
        for name in raw.info["bads"]
        if not any(name in names for names in by_type.values())
    ]
    spared = {x for raw in raws for x in raw.ch_names if x not in raw.info["bads"]} - {*shared}
    warnings = [
        not_shared_warning(ch_type, len(names), name_of_run(raws, index))
        for index, by_type in enumerate(whole)
        for ch_type, names in by_type.items()
        if not spared.isdisjoint(names)
    ]
    return shared, warnings


def not_shared_warning(ch_type: str, n_bads: int, run: str) -> str:
    """Say why the bad channels of a type stay good in the other runs."""
    return (
        f"Most or all {ch_type.upper()} channels are bad in {run} "
        f"({count(n_bads, 'channel')}), as when they are unplugged. They were not marked in "
        "the other runs. To join the runs, leave out that run, or drop those channels."
    )
