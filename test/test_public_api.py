"""Programs rely on these names and signatures. They may be added to, but never changed."""

import dataclasses
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import single_dir_estimator as package

ROOT = Path(__file__).parents[1]
FIELDS = (
    "time status attitude rate attitude_bound rate_bound center_attitude center_rate shape "
    "attitude_sigma axis tilt_bound covariance estimate_status"
)
SIGNATURES = {
    "Estimator": "(parameters, *, potential=None, time_origin=0)",
    "Estimator.add_direction": "(self, time, sensor, direction, reference=None)",
    "Estimator.add_light": "(self, time, sensor, reading)",
    "Estimator.add_attitude": "(self, time, sensor, quaternion)",
    "Estimator.add_rate": "(self, time, rate)",
    "Estimator.add_torque": "(self, time, torque)",
    "Estimator.add_wheels": "(self, time, momentum)",
    "Estimator.add_dipole": "(self, time, dipole)",
    "Estimator.estimate": "(self, time=None)",
    "Estimator.process": "(self, times, sensors, vectors, references=None)",
    "Estimator.smooth": "(self, times, sensors, vectors, references=None, *, progress=None)",
    "Estimator.prepare": "(self)",
    "Estimator.reset": "(self, *, keep_calibration=False)",
    "Estimator.set_attitude": "(self, time, attitude, bound)",
    "Estimator.update": "(self, values)",
    "Estimator.warm_up": "(self)",
    "Parameters": "(values)",
    "Parameters.updated": "(self, values)",
    "Potential": "(torque, stiffness, bound)",
    "resume": "(estimator, path)",
    "save_state": "(estimator, path)",
    "load_parameters": "(*paths, overrides=None, node='attitude_estimator')",
}


def public(owner):
    return " ".join(sorted(name for name in vars(owner) if not name.startswith("_")))


def fields(owner):
    return " ".join(field.name for field in dataclasses.fields(owner))


def test_names():
    names = "Estimate EstimateStatus Estimates Estimator InputError Parameters Potential Status"
    names += " load_parameters resume save_state"
    assert " ".join(package.__all__) == names
    assert all(getattr(package, name).__name__ == name and name in dir(package) for name in package.__all__)
    assert not hasattr(package, "Estimatr")
    assert public(package.Estimator) == (
        "add_attitude add_dipole add_direction add_light add_rate add_torque add_wheels calibration counts "
        "estimate "
        "health prepare process reset set_attitude smooth update warm_up"
    )
    assert public(package.Parameters) == "given inertia updated warnings"
    assert fields(package.Estimate) == fields(package.Estimates) == FIELDS
    assert [f"{status}" for status in package.Status] == ["acquiring", "tracking", "rejected", "lost"]
    assert issubclass(package.InputError, ValueError)


def test_counts():
    values = {"method": "paper", "body.inertia": [1, 1, 1], "sensors": ["sun"], "sensor.sun.bound": 0.1}
    counts = package.Estimator(values).counts
    assert list(counts) == ["sun", "gyro", "torque"]
    assert fields(counts["sun"]) == "accepted rejected late invalid repeated last_fault"


@pytest.mark.parametrize("name", SIGNATURES)
def test_signatures(name):
    target = package
    for part in name.split("."):
        target = getattr(target, part)
    bare = [found.replace(annotation=found.empty) for found in inspect.signature(target).parameters.values()]
    assert str(inspect.Signature(bare)) == SIGNATURES[name]


def test_heavy_imports_wait():
    program = (
        "import sys, single_dir_estimator; print('numpy' in sys.modules);"
        "from single_dir_estimator import *;"
        "print(*{'numba', 'scipy', 'cvxpy', 'matplotlib', 'rosbags', 'rclpy'} & set(sys.modules))"
    )
    result = subprocess.run(
        [sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True, check=True
    )
    assert result.stdout.split() == ["False"]


def test_the_manuals_examples_run(capsys):
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    exec("\n".join(re.findall("```python\n(.*?)```", page, re.DOTALL)), {})
    assert "the direction is zero" in capsys.readouterr().out
    assert all(f"`{name}" in page for name in [*package.__all__, *public(package.Estimator).split()])
