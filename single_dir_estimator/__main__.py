"""What the executables run, and `python -m single_dir_estimator`."""

import gc
import os
import sys


def prepare_process() -> None:
    """Settings for a process that is all ours. They must come before NumPy is imported."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The matrices are small, so more would only spin.
    gc.set_threshold(20_000)  # Importing the libraries makes many objects, and hardly any garbage.


def main() -> int:
    """The command line."""
    prepare_process()
    from . import cli

    return cli.main()


def node(target: str) -> int:
    """Run the ROS node "module:Class"."""
    prepare_process()
    from .ros.process import run_node

    return run_node(target)


if __name__ == "__main__":
    sys.exit(main())
