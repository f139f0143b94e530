"""What follows from the faults: outages, references, and bad or annotated."""
