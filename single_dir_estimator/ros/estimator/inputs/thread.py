"""The thread that waits on the inputs, in place of the executor, and does all work on the Estimator."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any

from rclpy.guard_condition import GuardCondition
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node

from ....errors import InputError

_TIMEOUT = 50_000_000  # ns

Job = Callable[[], object]


class InputThread:
    """Works in rounds: it calls `on_ready`, which must take the messages, and then the jobs that were posted.

    A round starts when a message or a job arrives, and at least every 50 ms. For each message, rclpy's
    executor builds a wait set of the whole node twice, and a task. That costs more than the estimate does.
    This uses the same wait set class, once and for the inputs alone.
    """

    def __init__(self, node: Node, subscriptions: Sequence[Any], on_ready: Job) -> None:
        self._node, self._on_ready = node, on_ready
        self._handles = [subscription.handle for subscription in subscriptions]
        self._jobs: dict[Job, threading.Event] = {}
        self._jobs_lock = threading.Lock()
        self._round_start = math.inf
        self._stopping = False
        self._fault: Exception | None = None
        self._bell = GuardCondition(None, None, context=node.context)
        self._alarm = node.create_guard_condition(self._raise_fault)
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def busy_for(self) -> float:
        """How long the present round has taken so far, in s."""
        return max(0.0, time.monotonic() - self._round_start)

    def post(self, job: Job) -> threading.Event:
        """Have a job done in the next round, once however often it is posted. The event tells when it is."""
        with self._jobs_lock:
            done = self._jobs.setdefault(job, threading.Event())
        self._bell.trigger()
        return done

    def call(self, job: Job, patience: float = math.inf) -> bool:
        """Post a job and wait for it. Return False once a round has taken longer than `patience` s."""
        done, deadline = self.post(job), time.monotonic() + patience - self.busy_for()
        while not done.wait(min(max(deadline - time.monotonic(), 0.0), 0.1)):
            if time.monotonic() >= deadline or not self._thread.is_alive():
                return False
        return True

    def ask(self, job: Job) -> None:
        """Have a job done, and raise here the InputError that it raises."""
        faults: list[InputError] = []

        def guarded() -> None:
            try:
                job()
            except InputError as fault:
                faults.append(fault)

        self.call(guarded)
        if faults:
            raise faults[0]

    def stop(self) -> None:
        if self._stopping:
            return
        self._stopping = True
        self._bell.trigger()
        self._thread.join()
        self._bell.destroy()
        self._node.destroy_guard_condition(self._alarm)

    def _run(self) -> None:
        try:
            wait_set = rclpy_implementation.WaitSet(
                len(self._handles), 1, 0, 0, 0, 0, self._node.context.handle
            )
            bell = self._bell.handle
            while not self._stopping:
                wait_set.clear_entities()
                wait_set.add_guard_condition(bell)
                for handle in self._handles:
                    wait_set.add_subscription(handle)
                wait_set.wait(0 if self._jobs else _TIMEOUT)
                self._round()
        except Exception as fault:
            self._fault = fault
            self._alarm.trigger()

    def _round(self) -> None:
        """The jobs are taken first, so that each sees all the messages that came before it was posted."""
        self._round_start, jobs = time.monotonic(), {}
        if self._jobs:
            with self._jobs_lock:
                jobs, self._jobs = self._jobs, {}
        self._on_ready()
        for job, done in jobs.items():
            job()
            done.set()
        self._round_start = math.inf

    def _raise_fault(self) -> None:
        """A node that has gone deaf must not look alive."""
        raise RuntimeError("the node can take no more input") from self._fault
