"""Signals, the deadline, and the exit code when the command cannot choose it."""
