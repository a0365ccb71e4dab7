"""Diagnose a pickled Case from standard input, for a node that must not wait or share its interpreter."""

import os
import pickle
import sys

from . import explain

if __name__ == "__main__":
    os.nice(10)
    sys.stdout.buffer.write(explain(pickle.load(sys.stdin.buffer)).encode())
