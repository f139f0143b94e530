"""Decide what is flat: one module or folder a method, above ``measure``."""
