"""Solving F(y, u, s) = 0 for the states, many points at a time."""
