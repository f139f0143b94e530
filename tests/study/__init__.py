"""Tests of many files: finding, opening, the table and BIDS."""
