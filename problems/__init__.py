"""The library of problems, one file a family."""

from robustnlp.bundled import give_way

give_way(__name__)
