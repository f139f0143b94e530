"""The version, which results and tables record."""

__version__ = "0.8.0"
