"""Turn samples into numbers, with no use of MNE. Nothing here decides."""
