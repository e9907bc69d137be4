"""Finding problems and methods by name or path, and setting their options."""
