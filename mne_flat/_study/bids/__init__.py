"""Record findings in the sidecars of a BIDS dataset."""
