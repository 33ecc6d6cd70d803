"""Linear programs, solved over a working set of blocks."""
