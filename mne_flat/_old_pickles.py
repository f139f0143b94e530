"""Let pickles of the first release load. They name modules that have since moved."""

import sys
from types import ModuleType, SimpleNamespace
from typing import Any

from ._findings.findings import EpochSpan, Findings, Gauge, Origin, Outage, Span
from ._findings.rules import Cause
from ._findings.spans import Spans


class _OldFindings:
    """Turns into Findings as pickle fills it."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        spans = Spans.of(**vars(state.pop("stretches")))
        causes = {name: Cause(why, "", {}) for name, why in state.pop("reasons").items()}
        state |= {"scan_cautions": (), "origin": Origin("0.1.0", {}, None, {})}
        self.__class__ = Findings  # type: ignore[assignment]
        vars(self).update(vars(Findings(spans=spans, causes=causes, **state)))


_MOVED: dict[str, dict[str, type]] = {
    "_findings": {"Findings": _OldFindings, "Span": Span, "EpochSpan": EpochSpan},
    "_recording": {"Gauge": Gauge, "Outage": Outage},
    "_stretches": {"Stretches": SimpleNamespace},
}


def register() -> None:
    """Make the old names importable."""
    for name, members in _MOVED.items():
        full_name = f"{__package__}.{name}"
        vars(sys.modules.setdefault(full_name, ModuleType(full_name))).update(members)
