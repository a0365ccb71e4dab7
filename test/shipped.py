"""The shipped scenarios, for tests."""

from single_dir_estimator.io.parameter_files import read_parameter_file
from single_dir_estimator.simulation.scenarios import Scenario, path


def scenario(name, changes=None):
    return Scenario(read_parameter_file(path(name))).updated(changes or {})
