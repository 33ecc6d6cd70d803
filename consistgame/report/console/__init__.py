"""Results as sentences and tables in a terminal."""
