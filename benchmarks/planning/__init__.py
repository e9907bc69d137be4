"""What a command asks for: the suites, and the grid of problems by methods."""
