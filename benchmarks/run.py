"""The main job: `python -m benchmarks.run`, which is also `robustnlp run`."""

from robustnlp.__main__ import main

if __name__ == "__main__":
    main("benchmarks.cli.run")
