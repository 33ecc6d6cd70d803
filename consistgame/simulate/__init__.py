"""Seeded datasets whose true game is known."""
