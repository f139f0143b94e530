"""The methods, by the name that users type."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from functools import cache

from .._findings.findings import Findings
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


def changed_options(findings: Findings) -> dict[str, object]:
    """Return those of a result's options that are not the method's defaults."""
    method, given = findings.method, findings.origin.options
    defaults = plain(_defaults(METHODS[method])) if method in METHODS else {}
    if findings.selection is not None:
        defaults["bad_percent"] = BAD_EPOCH_PERCENT
    return {
        name: value for name, value in given.items() if (name, value) not in defaults.items()
    }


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
