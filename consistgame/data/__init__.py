"""Files and arrays become a validated, array-backed Dataset, and back."""
