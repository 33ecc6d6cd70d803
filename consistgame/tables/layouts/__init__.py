"""How rows and columns stand for rounds, players and observations."""
