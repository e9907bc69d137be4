"""Uncertainty sets."""

from robustnlp.sets import base, intersection

# `a & b` is an operator of every set, but its result is made of the particular kinds.
base.UncertaintySet._intersect = staticmethod(intersection.intersect)
