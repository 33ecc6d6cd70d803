"""Find every game that could have produced observed play."""
