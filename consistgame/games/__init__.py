"""Play and a model become equilibrium rows. Nothing here knows of a solver."""
