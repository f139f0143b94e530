"""The methods, by the name that users type."""

import inspect
from collections.abc import Mapping
from functools import cache

from .._findings.stored import plain
from .._util.checks import suggest
from .auto import Auto
from .epochs import BAD_EPOCH_PERCENT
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
    return list(_defaults(METHODS[method]))


def default_options(method: str, in_epochs: bool) -> dict[str, object]:
    """Return the defaults of a method, in the form in which a result keeps its options."""
    defaults: dict[str, object] = plain(_defaults(METHODS[method]))
    return defaults | {"bad_percent": BAD_EPOCH_PERCENT} if in_epochs else defaults


@cache
def _defaults(kind: type[Method]) -> dict[str, object]:
    return {name: option.default for name, option in inspect.signature(kind).parameters.items()}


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
