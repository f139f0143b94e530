"""The version, which results and tables record."""

__version__ = "0.7.0"
