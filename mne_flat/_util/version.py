"""The version, which results and tables record."""

__version__ = "0.2.0"
