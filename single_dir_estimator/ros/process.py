"""A node's process, from its first line to a quiet exit."""

import importlib
import os
import signal
import sys
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import TypeVar

from ..errors import InputError, missing_explained

Result = TypeVar("Result")

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_POLL_PERIOD = 0.1  # s
_received: list[int] = []


class Stop(BaseException):
    """Ends the process with exit code 0."""


def run_node(target: str) -> int:
    """Run the node "module:Class" until a signal, and return the exit code.

    The node is imported only after the signals are caught, since that takes a while.
    """
    for number in _SIGNALS:
        signal.signal(number, lambda number, _: _received.append(number))
    try:
        with missing_explained():
            _run(target)
    except InputError as fault:
        print(f"{Path(sys.argv[0]).name}: {fault}", file=sys.stderr)
        return 2
    except Stop:
        if any(thread.name == __name__ for thread in threading.enumerate()):
            os._exit(0)  # The compiler can be neither interrupted nor torn down while it works.
    finally:
        for number in _SIGNALS:  # ros2 launch passes on the Ctrl-C that the terminal has sent already.
            signal.signal(number, signal.SIG_IGN)
    return 0


def run_aside(work: Callable[[], Result], meanwhile: Callable[[], object] = lambda: None) -> Result:
    """Do slow work on a thread, while this one calls `meanwhile` and watches for signals."""
    outcome: Future[Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except Exception as fault:
            outcome.set_exception(fault)

    thread = threading.Thread(target=run, name=__name__, daemon=True)
    thread.start()
    while thread.is_alive():
        _stop_if_signalled()
        meanwhile()
        thread.join(_POLL_PERIOD)
    return outcome.result()


def _stop_if_signalled() -> None:
    if _received:
        raise Stop


def _run(target: str) -> None:
    import rclpy
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.signals import SignalHandlerOptions

    from .arguments import mended
    from .clocks import steady_timer

    module, _, name = target.partition(":")
    node_class = getattr(importlib.import_module(module), name)
    with tempfile.TemporaryDirectory() as scratch:
        arguments = mended(sys.argv, Path(scratch))
        try:
            rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
        except RuntimeError as fault:
            raise InputError(f"ROS could not start: {' '.join(str(fault).split())}") from None
    node, executor = None, SingleThreadedExecutor()
    try:
        node = node_class()
        executor.add_node(node)
        steady_timer(node, _POLL_PERIOD, lambda: None)  # Python sees a signal only when the executor wakes.
        node.start()
        while not _received:
            executor.spin_once()
    finally:
        executor.shutdown()  # Left to the garbage collector, it may print a traceback.
        if node is not None:
            node.destroy_node()
        rclpy.shutdown()
