"""The section that sets our runs beside Hale and Zhang (2006)."""
