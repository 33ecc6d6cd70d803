"""Engines that solve a Program, and the check that every answer must pass."""
