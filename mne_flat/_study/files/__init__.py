"""Find the recordings of a study, and open them with their sidecars."""
