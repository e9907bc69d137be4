"""The harness and the command line."""

from robustnlp.bundled import give_way

give_way(__name__)
