"""The library of methods, one file a method."""
