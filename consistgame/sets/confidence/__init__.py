"""The games that no bet against the data has discredited, under a known law of shocks."""
