import pytest


@pytest.fixture(scope="package")
def peer():
    """The tests' own node."""
    from ros_harness import Peer

    with Peer() as peer:
        yield peer


@pytest.fixture(scope="package")
def _shared(peer, tmp_path_factory):
    """One process serves most tests, since starting one takes seconds. One that dies is replaced."""
    from ros_harness import LiveEstimator

    started = []

    def current():
        if not started or started[-1].process.poll() is not None:
            folder = tmp_path_factory.mktemp("shared")
            started.append(LiveEstimator(peer, folder, "-p", "autostart:=false"))
        return started[-1]

    yield current
    for each in started:
        each.kill()


@pytest.fixture
def node(_shared):
    """An unconfigured estimator node in another process. It must survive the test."""
    node = _shared()
    yield node
    print(node.log())
    assert node.process.poll() is None
    node.clear()


@pytest.fixture
def spawn(peer, tmp_path):
    """Starts estimator nodes of the test's own, with these ROS arguments."""
    from ros_harness import LiveEstimator

    started = []

    def start(*arguments, **options):
        started.append(LiveEstimator(peer, tmp_path, *arguments, **options))
        return started[-1]

    yield start
    for each in started:
        print(each.log())
        each.kill()
