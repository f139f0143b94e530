"""The methods, by the name that users type."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from functools import cache

from .._util.checks import suggest
from .auto import Auto
from .maxwell import Maxwell
from .mce import Mce
from .method import Method
from .prep import Prep

METHODS: dict[str, type[Method]] = {"auto": Auto, "prep": Prep, "maxwell": Maxwell, "mce": Mce}


def option_names(method: str) -> list[str]:
    """List the options of a method."""
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(
            f"Unknown method {method!r}. Choose from {', '.join(map(repr, METHODS))}."
        )
    return list(_options_of(METHODS[method]))


@cache
def _options_of(kind: type[Method]) -> tuple[str, ...]:
    return tuple(inspect.signature(kind).parameters)


def configure(method: str, options: Mapping[str, object]) -> Method:
    """Check a method's name and options, before any data is read."""
    known = option_names(method)
    for name in options:
        if name not in known:
            raise TypeError(
                f"Method {method!r} has no option {name!r}. Its options are "
                f"{', '.join(known)}. {suggest(name, known)}".strip()
            )
    return METHODS[method](**options)
