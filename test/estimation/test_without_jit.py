"""With NUMBA_DISABLE_JIT=1 the kernels run as Python, so that a debugger can step through them."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from single_dir_estimator import Estimator

SENSORS = {
    "sensors": ["sun", "star"],
    "sensor.sun": {"bound": 0.01, "reference": [1, 0, 0]},
    "sensor.star": {"bound": 0.01, "reference": [0, 1, 0]},
}
MODELS = {
    "gyro": {"model": "gyro", "gyro.bound": 0.002, "gyro.bias_bound": 0.01},
    "dynamics": {"body.inertia": [2, 3, 4], "wheels.bound": 1e-4, "wheels.torque_bound": 1e-3}
    | {"initial.attitude_bound": 0.1},  # The gyro's run is the one that searches, and has rivals.
}


def results(model):
    """Filter and smooth a body that turns about z."""
    times, names, vectors = [], [], []
    for time in 0.1 * np.arange(8):
        cosine, sine = np.cos(0.02 * time), np.sin(0.02 * time)
        times += [time] * 3
        names += ["gyro" if model == "gyro" else "wheels", "sun", "star"]
        vectors += [[0, 0, 0.02], [cosine, -sine, 0], [sine, cosine, 0]]
    estimator = Estimator(SENSORS | MODELS[model])
    runs = estimator.process(times, names, vectors), estimator.smooth(times, names, vectors)
    return [[*each.attitude, each.attitude_bound] for each in (runs[0][-1], runs[1][0])]


@pytest.mark.parametrize("model", MODELS)
def test_python_gives_what_the_compiled_code_does(model):
    output = subprocess.check_output(
        [sys.executable, __file__, model],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
    )
    np.testing.assert_allclose(json.loads(output), results(model), atol=1e-6)


if __name__ == "__main__":
    print(json.dumps(results(sys.argv[1])))
