"""Findings in words: summaries, tables, evidence and the methods paragraph."""
