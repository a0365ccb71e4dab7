from single_dir_estimator.ros.isolation import isolate


def pytest_configure():
    isolate()
