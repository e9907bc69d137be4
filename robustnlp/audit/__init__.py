"""The judge of designs."""
