"""The methods, by the name that users type."""

from collections.abc import Mapping
from functools import cache

from .._findings.stored import plain
from .._text.methods_paragraph import MethodFacts
from .._util.checks import check_flags, suggest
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


def method_facts(method: str, in_epochs: bool) -> MethodFacts:
    """Describe a method, with its defaults in the form in which a result keeps its options."""
    if method not in METHODS:
        # A stored result or a table may name one that this installation lacks.
        return MethodFacts("", {}, finds_spans=False)
    kind = METHODS[method]
    defaults = plain(_defaults(kind)) | (
        {"bad_percent": BAD_EPOCH_PERCENT} if in_epochs else {}
    )
    return MethodFacts(kind.citation, defaults, kind.finds_spans)


@cache
def _defaults(kind: type[Method]) -> dict[str, object]:
    return kind.defaults()


def configure(method: str, options: Mapping[str, object]) -> Method:
    """Check a method's name and options, before any data is read."""
    known = option_names(method)
    for name in options:
        if name not in known:
            raise TypeError(
                f"Method {method!r} has no option {name!r}. Its options are "
                f"{', '.join(known)}. {suggest(name, known)}".strip()
            )
    defaults = _defaults(METHODS[method])
    check_flags(**{name: options[name] for name in options if isinstance(defaults[name], bool)})
    return METHODS[method].from_options(options)
