"""The finite programs that several methods share."""
