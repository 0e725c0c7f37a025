"""Models that users have fitted with other libraries, read as curves."""
