"""What a scan found, as data, and its stored form."""
