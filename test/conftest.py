import os

from single_dir_estimator.ros.isolation import isolate


def pytest_configure():
    """Take a free ROS domain. Workers that start together draw theirs from sets that do not meet."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    workers = int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", "1"))
    for _ in range(100 * workers):
        isolate()
        if int(os.environ["ROS_DOMAIN_ID"]) % workers == worker:
            return
    raise RuntimeError("no ROS domain is free for this worker: stop some nodes, or use fewer workers")
