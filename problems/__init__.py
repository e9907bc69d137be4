"""The library of problems, one file a family."""
