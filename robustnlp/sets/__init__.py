"""Uncertainty sets."""
