"""A study from start to end: its runs, the replay of their worst points, and its outputs."""
