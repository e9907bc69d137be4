"""What decides the result of a run, and when a stored record may stand in for it."""
