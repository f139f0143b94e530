"""Write the table of findings, and read it back after a person has corrected it."""
