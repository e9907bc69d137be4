"""Checking the library's reference costs, and scoring the methods against them."""
