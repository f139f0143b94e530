"""Make pickles name our classes as users do, since only the public names are sure to stay."""

import sys
from typing import Any, TypeVar

_Class = TypeVar("_Class", bound=type)
_PACKAGE = __name__.partition(".")[0]


def _unpickle(name: str, *fields: object) -> object:
    """Make an object of a public class. Pickles call this, so it must keep its name."""
    kind = getattr(sys.modules[_PACKAGE], name)
    return kind.__new__(kind, *fields)


# The package exports it under this name.
_unpickle.__module__ = _PACKAGE


def pickled_by_public_name(kind: _Class) -> _Class:
    """Decorate a public class or named tuple."""

    def reduce(self: Any) -> tuple[object, ...]:
        fields = self if isinstance(self, tuple) else ()
        has_own_state = "__getstate__" in vars(kind)
        state = self.__getstate__() if has_own_state else getattr(self, "__dict__", None)
        return _unpickle, (kind.__name__, *fields), state or None

    kind.__reduce__ = reduce  # type: ignore[assignment]
    return kind
