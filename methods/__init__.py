"""The library of methods, one file a method."""

from robustnlp.bundled import give_way

give_way(__name__)
