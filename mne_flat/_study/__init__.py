"""Many files: finding, opening, scheduling, the table and BIDS."""
