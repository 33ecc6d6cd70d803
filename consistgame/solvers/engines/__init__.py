"""The engines. Each solves a scaled Program, and none is trusted."""
