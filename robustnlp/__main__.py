"""`python -m robustnlp`, and the installed command `robustnlp`."""

import os
import sys

from robustnlp import bundled


def main(command: str = "benchmarks.cli") -> None:
    """Run the `main` of one of our command modules."""
    # `python -m` puts the working folder first, where a user's `rich.py` would hide a library.
    if not sys.flags.safe_path and sys.path[0] == os.getcwd() != str(bundled.ROOT):
        del sys.path[0]
    bundled.load(command).main()


if __name__ == "__main__":
    main()
