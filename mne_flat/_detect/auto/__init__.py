"""The default method, which needs no units and no thresholds."""

from .method import Auto

__all__ = ["Auto"]
