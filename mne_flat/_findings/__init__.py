"""What a scan found: as data, in words, and stored."""
