"""What every package may use: arrays, rows, stacks, errors and limits."""
