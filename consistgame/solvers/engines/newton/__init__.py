"""Newton's method on the d2 distance, with the shocks eliminated."""
